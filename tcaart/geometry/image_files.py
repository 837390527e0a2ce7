"""The user's own image, opened and checked."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from tcaart.geometry import svg
from tcaart.machine import files
from tcaart.machine.errors import InputError

MOST_PIXELS = 100_000_000
LONGEST_SIDE = 1_000_000  # Each row takes memory of its own.

_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "PPM", "AVIF")
# By how their files begin.
_UNREADABLE = {
    "a HEIC image": rb"....ftyp(?:he[iv][cxms]|m[is]f1(?!.{,32}avi[fs]))",
    "a video": rb"....ftyp(?:isom|mp4|qt|M4V)|\x1aE\xdf\xa3",
    "a PDF document": rb"%PDF",
    "a PostScript or EPS drawing": rb"%!PS|\xc5\xd0\xd3\xc6",
    "a Photoshop document": rb"8BPS",
    "a GIMP document": rb"gimp xcf",
    "a JPEG XL image": rb"\xff\n|....JXL ",
    "a JPEG 2000 image": rb"\xffO\xffQ|....jP  ",
    "an OpenEXR image": rb"v/1\x01",
    "an icon file": rb"\0\0\x01\0|icns",
    "a DXF drawing": rb"\s*0\s+SECTION|AutoCAD Binary DXF",
    "a gzip file, such as SVGZ": rb"\x1f\x8b",
    "a web page": rb"(?i)\s*<(?:!doctype )?html",
}


@contextmanager
def opened(path: Path) -> Iterator[Image.Image]:
    """The image, not yet decoded. Damage that shows only on decoding is reported too."""
    with files.reading(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # The limit is ours.
        start = file.read(65536)
        file.seek(0)
        kind = next((k for k, sign in _UNREADABLE.items() if re.match(sign, start, re.S)), None)
        if kind:
            raise InputError(f"{path} is {kind}, which cannot be read. Export it as a PNG.")
        try:
            if svg.is_svg(start):
                yield _checked(path, svg.drawn(path, file, lambda inner: _checked(path, inner)))
            else:
                yield _checked(path, file)
        except InputError:
            raise
        except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
            raise InputError(f"{path} is damaged or not an image. Save it as a PNG.") from None


def _checked(path: Path, file: BinaryIO) -> Image.Image:
    too_large = InputError(
        f"{path} has too many pixels: the limit is {MOST_PIXELS:,}, "
        f"and {LONGEST_SIDE:,} along a side. Scale it down."
    )
    try:
        image = Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise too_large from None
    if image.width * image.height > MOST_PIXELS or max(image.size) > LONGEST_SIDE:
        raise too_large
    return image
