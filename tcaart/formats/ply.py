"""Binary PLY, with a colour for each vertex, and a normal if the parts have them."""

from typing import BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks
from tcaart.meshes.parts import Assembly

_NORMAL = "property float nx\nproperty float ny\nproperty float nz\n"
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
_HEADER = """ply
format binary_little_endian 1.0
comment Made with tcaart. Units: millimetres, z up.
element vertex {}
property float x
property float y
property float z
{}property uchar red
property uchar green
property uchar blue
element face {}
property list uchar int vertex_indices
end_header
"""


def write(assembly: Assembly, file: BinaryIO) -> None:
    whole = assembly.joined()
    has_normals = assembly.parts[0].normals is not None
    normal = [("normal", "<f4", 3)] * has_normals
    vertex = np.dtype([("place", "<f4", 3), *normal, ("colour", "u1", 3)])
    file.write(
        _HEADER.format(len(whole.vertices), _NORMAL * has_normals, len(whole.faces)).encode()
    )
    for part in assembly.parts:
        places, plain = (
            part.surface.vertices,
            np.frombuffer(bytes.fromhex(part.colour[1:]), np.uint8),
        )
        colours = np.broadcast_to(plain, places.shape) if part.colours is None else part.colours
        columns = [places, *[part.normals] * has_normals, colours]
        for rows in zip(*map(chunks, columns), strict=True):  # type: ignore[arg-type]
            file.write(np.rec.fromarrays(rows, vertex).data)
    for faces in chunks(whole.faces):
        records = np.empty(len(faces), _FACE)
        records["count"], records["corners"] = 3, faces
        file.write(records.data)
