"""Mesh files, written a piece at a time so that memory stays low and Ctrl-C is heard."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from tcaart import progress
from tcaart.arrays import Array
from tcaart.meshes.surface import Surface, normals

STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])

_PIECE = 1 << 15  # rows


def write_stl(surface: Surface, file: BinaryIO) -> None:
    file.write(b"Made with tcaart. Units: millimetres.".ljust(80))
    file.write(len(surface.faces).to_bytes(4, "little"))
    for faces in _pieces(surface.faces):
        records = np.zeros(len(faces), STL_RECORD)
        records["corners"] = corners = surface.vertices.take(faces, axis=0)
        normal = normals(corners.astype(np.float64))
        records["normal"] = normal / np.sqrt(np.einsum("ij,ij->i", normal, normal))[:, None]
        file.write(records.data)


def write_obj(surface: Surface, file: BinaryIO) -> None:
    file.write(b"# Made with tcaart. Units: millimetres, z up.\n")
    write_rows(file, "v %.9g %.9g %.9g\n", surface.vertices)  # Nine digits hold a float32.
    write_rows(file, "f %d %d %d\n", surface.faces + 1)


def write_rows(file: BinaryIO, template: str, rows: Array) -> None:
    for piece in _pieces(rows):
        file.write((template * len(piece) % tuple(piece.ravel().tolist())).encode())


def _pieces(rows: Array) -> Iterator[Array]:
    for start in range(0, len(rows), _PIECE):
        progress.report("writing", start, len(rows))
        yield rows[start : start + _PIECE]
