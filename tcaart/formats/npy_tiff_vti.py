"""A volume's field for other programs: NumPy, ImageJ and ParaView."""

from typing import BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks, write_numbers
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume

_DIRECTORY = 256  # bytes for each page, at most
_ROOM = (1 << 32) - 4096  # bytes, less the header and the description


def write_npy(volume: Volume, file: BinaryIO) -> None:
    """The field, with axes x, y, z."""
    header = {"descr": "<f4", "fortran_order": False, "shape": volume.field.shape}
    np.lib.format.write_array_header_1_0(file, header)
    write_numbers(file, "<f4", volume.field)


def write_tiff(volume: Volume, file: BinaryIO) -> None:
    """The field as a float32 stack: a page for each z, and a row for each y."""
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


def write_vti(volume: Volume, file: BinaryIO) -> None:
    """The field and the model's own arrays, one cell apart."""
    shape = volume.field.shape
    arrays = {"field": volume.field} | {
        name: volume.arrays[name]
        for name in (*volume.recipe.model.species, "state")
        if name in volume.arrays and volume.arrays[name].shape == shape
    }
    extent = " ".join(f"0 {side - 1}" for side in (*shape, 1, 1)[:3])
    size = 4 * volume.field.size
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="1 1 1">',
        f'<Piece Extent="{extent}">\n<PointData Scalars="field">',
        *(
            f'<DataArray type="Float32" Name="{name}" format="appended" offset="{n * (8 + size)}"/>'
            for n, name in enumerate(arrays)
        ),
        '</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding="raw">\n_',
    ]
    file.write("\n".join(lines).encode())
    for values in arrays.values():
        file.write(size.to_bytes(8, "little"))
        write_numbers(file, "<f4", values.T)  # VTK wants x fastest.
    file.write(b"\n</AppendedData>\n</VTKFile>\n")
