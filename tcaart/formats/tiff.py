"""The field as a float32 TIFF stack for ImageJ: a page for each z, and a row for each y."""

import struct
from typing import TYPE_CHECKING, BinaryIO

from tcaart.formats.streaming import write_numbers
from tcaart.machine.errors import InputError

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume

_TEXT, _SHORT, _LONG, _RATIO = 2, 3, 4, 5
_ONE, _NOTE = 8, 16  # Offsets: of the ratio 1/1, and of the description.
_DIRECTORY = 2 + 14 * 12 + 4  # bytes


def write(volume: "Volume", file: BinaryIO) -> None:
    width, height, pages = (*volume.field.shape, 1, 1)[:3]
    low, high = volume.field.min(), volume.field.max()
    note = f"ImageJ=1.11a\nimages={pages}\nslices={pages}\nmin={low:.9g}\nmax={high:.9g}\n\0"
    pixels = _NOTE + len(note) + -len(note) % 4
    page_size = 4 * width * height
    directories = pixels + pages * page_size
    if directories + pages * _DIRECTORY >= 1 << 32:
        raise InputError("A TIFF file holds at most 4 GB. Write this volume as .vti or .npy.")
    file.write((struct.pack("<2sHIII", b"II", 42, directories, 1, 1) + note.encode()).ljust(pixels))
    write_numbers(file, "<f4", volume.field.T)
    for page in range(pages):
        tags = [
            (256, _LONG, 1, width),
            (257, _LONG, 1, height),
            (258, _SHORT, 1, 32),  # bits in a sample
            (259, _SHORT, 1, 1),  # not compressed
            (262, _SHORT, 1, 1),  # black is least
            (270, _TEXT, len(note), _NOTE),
            (273, _LONG, 1, pixels + page * page_size),
            (277, _SHORT, 1, 1),  # samples in a pixel
            (278, _LONG, 1, height),  # rows in a strip
            (279, _LONG, 1, page_size),
            (282, _RATIO, 1, _ONE),  # resolution in x
            (283, _RATIO, 1, _ONE),  # and in y
            (296, _SHORT, 1, 1),  # which has no unit
            (339, _SHORT, 1, 3),  # floating point
        ]
        following = directories + (page + 1) * _DIRECTORY if page + 1 < pages else 0
        entries = b"".join(struct.pack("<HHII", *tag) for tag in tags)
        file.write(struct.pack("<H", len(tags)) + entries + struct.pack("<I", following))
