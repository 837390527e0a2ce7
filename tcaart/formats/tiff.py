"""The field as a float32 TIFF stack for ImageJ: a page for each z, and a row for each y."""

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks
from tcaart.machine.errors import InputError

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume

_DIRECTORY = 256  # bytes for each page, at most
_ROOM = (1 << 32) - 4096  # bytes, less the header and the description


def write(volume: "Volume", file: BinaryIO) -> None:
    import tifffile

    stack = volume.field.reshape((*volume.field.shape, 1, 1)[:3]).T
    # Past this, tifffile would warn and write a file in which only ImageJ finds every page.
    if 4 * stack.size + _DIRECTORY * len(stack) >= _ROOM:
        raise InputError("A TIFF file holds at most 4 GB. Write this volume as .vti or .npy.")
    # Given the whole stack, tifffile would copy it. Given arrays, it would write them through
    # NumPy, whose error for a full disk does not name the cause.
    pages = (np.ascontiguousarray(p, "<f4").tobytes() for chunk in chunks(stack) for p in chunk)
    tifffile.imwrite(
        file,
        pages,
        shape=(*stack.shape, 1),  # Or a width of 1 would be taken for the samples in a pixel.
        dtype="<f4",
        byteorder="<",
        imagej=True,
        photometric="minisblack",
        metadata={"axes": "ZYXS", "min": float(stack.min()), "max": float(stack.max())},
    )
