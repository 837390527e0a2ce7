"""Animation files, written a frame at a time: GIF, WebP, and MP4 through ffmpeg."""

import io
import itertools
import struct
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import BinaryIO

from PIL import Image

from tcaart.formats import ffmpeg

Frames = Iterator[Image.Image]

# Browsers show a frame of 10 ms or less for 100 ms. GIF counts in steps of 10 ms.
_SHORTEST_MS = {".gif": 20, ".webp": 11}
_LONGEST_GIF_DELAY = 65535
# Untagged, ffmpeg converts by BT.601 and players convert back by BT.709, which shifts colours.
_BT709 = (
    "scale=out_color_matrix=bt709:out_range=tv:flags=accurate_rnd,format=yuv420p,"
    "setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709:range=tv"
)
_TAGS = "-colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv"
_MP4_RATE = 30


def check(suffix: str) -> None:
    if suffix == ".mp4":
        ffmpeg.find()


def most_frames(suffix: str, seconds: float) -> int:
    """How many frames can be played in that time."""
    if suffix not in _SHORTEST_MS:
        return sys.maxsize
    return max(round(1000 * seconds) // _SHORTEST_MS[suffix], 1)


def _delays(ticks_a_frame: float, least: int) -> Iterator[int]:
    """Whole ticks for each frame, whose rounding does not add up."""
    for index in itertools.count():
        yield max(round((index + 1) * ticks_a_frame) - round(index * ticks_a_frame), least)


def write_gif(frames: Frames, seconds_a_frame: float, file: BinaryIO) -> None:
    delays = _delays(100 * seconds_a_frame, _SHORTEST_MS[".gif"] // 10)
    for index, frame in enumerate(frames):
        if index == 0:
            file.write(b"GIF89a" + struct.pack("<HHBBB", *frame.size, 0x70, 0, 0))
            file.write(b"!\xff\x0bNETSCAPE2.0\x03\x01\x00\x00\x00")
        colours = frame.convert("RGB")
        indexed = colours.quantize(palette=colours.quantize(255, Image.Quantize.MEDIANCUT))
        palette = bytes(indexed.getpalette() or []).ljust(768, b"\0")
        indexed.putpalette(palette)
        if clear := frame.mode == "RGBA":
            indexed.paste(255, mask=frame.getchannel("A").point(lambda alpha: 255 * (alpha < 128)))
        still = _encoded(indexed, "GIF", optimize=False, interlace=False)
        # After the header and its 256 colours come the descriptor, the pixels and a trailer.
        pixels = still[still.index(b",\0\0\0\0", 13 + 768) + 10 : -1]
        for left in range(next(delays), 0, -_LONGEST_GIF_DELAY):
            flags, delay = 2 << 2 | 1 if clear else 0, min(left, _LONGEST_GIF_DELAY)
            file.write(b"!\xf9\x04" + struct.pack("<BHBB", flags, delay, 255, 0))
            file.write(b"," + struct.pack("<HHHHB", 0, 0, *frame.size, 0x87) + palette + pixels)
    file.write(b";")


def write_webp(frames: Frames, seconds_a_frame: float, file: BinaryIO, xmp: bytes = b"") -> None:
    delays = _delays(1000 * seconds_a_frame, _SHORTEST_MS[".webp"])
    for index, frame in enumerate(frames):
        size = b"".join((side - 1).to_bytes(3, "little") for side in frame.size)
        if index == 0:
            flags = 0x02 | 0x04 * bool(xmp) | (0x10 if frame.mode == "RGBA" else 0)
            file.write(b"RIFF\0\0\0\0WEBP" + _chunk(b"VP8X", bytes([flags, 0, 0, 0]) + size))
            file.write(_chunk(b"ANIM", bytes(6)))
        still = _encoded(frame, "WEBP", quality=88)[12:]
        still = still[18:] if still.startswith(b"VP8X") else still
        delay = next(delays).to_bytes(3, "little")
        file.write(_chunk(b"ANMF", bytes(6) + size + delay + b"\x02" + still))  # 2: replace
    file.write(_chunk(b"XMP ", xmp) if xmp else b"")
    length = file.tell()
    file.seek(4)
    file.write(struct.pack("<I", length - 8))


def write_mp4(frames: Frames, seconds_a_frame: float, file: BinaryIO) -> None:
    first = next(frames)
    width, height = (max(side - side % 2, 2) for side in first.size)  # H.264 needs even sides.
    rate = Fraction(1 / seconds_a_frame).limit_denominator(100_000)
    options = (
        f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -framerate {rate} -i - "
        f"-vf {_BT709},fps={_MP4_RATE}:eof_action=pass {_TAGS} "
        "-c:v libx264 -crf 10 -movflags +faststart -f mp4"
    )
    whole = itertools.chain([first], frames)
    pixels = (frame.convert("RGB").crop((0, 0, width, height)).tobytes() for frame in whole)
    ffmpeg.run([*options.split(), f"file:{file.name}"], pixels)


WRITERS: dict[str, Callable[[Frames, float, BinaryIO], None]] = {
    ".gif": write_gif,
    ".webp": write_webp,
    ".mp4": write_mp4,
}


def _encoded(image: Image.Image, kind: str, **options: object) -> bytes:
    image.save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
