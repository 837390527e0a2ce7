"""The field as a NumPy file, with axes x, y, z."""

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from tcaart.formats.streaming import write_numbers

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume


def write(volume: "Volume", file: BinaryIO) -> None:
    header = {"descr": "<f4", "fortran_order": False, "shape": volume.field.shape}
    np.lib.format.write_array_header_1_0(file, header)
    write_numbers(file, "<f4", volume.field)
