"""Animation files, written a frame at a time.

Pillow holds all of an animation's frames in memory. So it encodes each as a still here, and the
stills' data are put into the animation's container as they come. GIF and WebP loop for ever.
"""

import importlib.util
import io
import itertools
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO

from PIL import Image

from tcaart.machine.errors import InputError

Frames = Iterator[Image.Image]


def check(suffix: str) -> None:
    if suffix == ".mp4" and not importlib.util.find_spec("imageio_ffmpeg"):
        raise InputError(
            'MP4 needs the video extra. Run pip install ".[video]" in tcaart\'s folder, '
            "or write a .webp or a .gif."
        )


def write_gif(frames: Frames, seconds_a_frame: float, file: BinaryIO) -> None:
    delay = min(max(round(100 * seconds_a_frame), 2), 65535)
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
        file.write(b"!\xf9\x04" + struct.pack("<BHBB", 2 << 2 | 1 if clear else 0, delay, 255, 0))
        file.write(b"," + struct.pack("<HHHHB", 0, 0, *frame.size, 0x87) + palette + pixels)
    file.write(b";")


def write_webp(frames: Frames, seconds_a_frame: float, file: BinaryIO) -> None:
    delay = max(round(1000 * seconds_a_frame), 1).to_bytes(3, "little")
    for index, frame in enumerate(frames):
        size = b"".join((side - 1).to_bytes(3, "little") for side in frame.size)
        if index == 0:
            flags = 0x02 | (0x10 if frame.mode == "RGBA" else 0)
            file.write(b"RIFF\0\0\0\0WEBP" + _chunk(b"VP8X", bytes([flags, 0, 0, 0]) + size))
            file.write(_chunk(b"ANIM", bytes(6)))
        still = _encoded(frame, "WEBP", quality=88)[12:]
        still = still[18:] if still.startswith(b"VP8X") else still
        file.write(_chunk(b"ANMF", bytes(6) + size + delay + b"\x02" + still))  # 2: replace
    length = file.tell()
    file.seek(4)
    file.write(struct.pack("<I", length - 8))


def write_mp4(frames: Frames, seconds_a_frame: float, file: BinaryIO) -> None:
    import imageio_ffmpeg

    first = next(frames)
    width, height = (max(side - side % 2, 2) for side in first.size)  # H.264 needs even sides.
    encoder = imageio_ffmpeg.write_frames(
        f"file:{file.name}",
        (width, height),
        fps=max(1 / seconds_a_frame, 0.01),
        quality=8,
        macro_block_size=2,
        output_params=["-f", "mp4", "-r", "30", "-movflags", "+faststart"],
    )
    encoder.send(None)
    try:
        for frame in itertools.chain([first], frames):
            encoder.send(frame.convert("RGB").crop((0, 0, width, height)).tobytes())
    finally:
        encoder.close()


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
