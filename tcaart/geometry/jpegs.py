"""A JPEG without its metadata. It is not encoded again, which would change its pixels."""

import re

from PIL import ExifTags, Image

_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_END_OF_IMAGE = b"\xff\xd9"
_COLOUR_SEGMENT = re.compile(rb"\xff\xe2..ICC_PROFILE\0|\xff\xee..Adobe", re.S)


def stripped(data: bytes, orientation: int = 1) -> bytes:
    """Without comments, applications' segments, or what phones append after the image's end."""
    (exif := Image.Exif())[ExifTags.Base.Orientation] = orientation
    kept, at = [b"\xff\xd8\xff\xe1", (len(exif.tobytes()) + 2).to_bytes(2), exif.tobytes()], 2
    while (marker := _MARKER.search(data, at)) and marker[0] != _END_OF_IMAGE:
        start = marker.start()
        end = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        is_kept = marker[0][1] < 0xE0 or _COLOUR_SEGMENT.match(data, start)
        kept.append(data[at : end if is_kept else start])
        at = end
    return b"".join([*kept, data[at : marker.start() if marker else None], _END_OF_IMAGE])
