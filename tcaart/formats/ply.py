"""Binary PLY, with each part's colour on its vertices."""

from typing import BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks
from tcaart.meshes.parts import Assembly

_VERTEX = np.dtype([("place", "<f4", 3), ("colour", "u1", 3)])
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
_HEADER = """ply
format binary_little_endian 1.0
comment Made with tcaart. Units: millimetres, z up.
element vertex {}
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
element face {}
property list uchar int vertex_indices
end_header
"""


def write(assembly: Assembly, file: BinaryIO) -> None:
    whole = assembly.joined()
    file.write(_HEADER.format(len(whole.vertices), len(whole.faces)).encode())
    for part in assembly.parts:
        for vertices in chunks(part.surface.vertices):
            records = np.empty(len(vertices), _VERTEX)
            records["place"], records["colour"] = vertices, list(bytes.fromhex(part.colour[1:]))
            file.write(records.data)
    for faces in chunks(whole.faces):
        records = np.empty(len(faces), _FACE)
        records["count"], records["corners"] = 3, faces
        file.write(records.data)
