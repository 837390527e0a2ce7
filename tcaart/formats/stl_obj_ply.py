"""Binary STL, Wavefront OBJ and binary PLY."""

import re
from typing import BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks, write_rows
from tcaart.meshes.adjacency import facets
from tcaart.meshes.assembly import Assembly

_NORMAL = "property float nx\nproperty float ny\nproperty float nz\n"
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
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


def write_stl(assembly: Assembly, file: BinaryIO) -> None:
    """It knows no parts, so they are joined."""
    surface = assembly.joined()
    # Some readers take the header for a C string, and read on until they meet a NUL.
    file.write(b"Made with tcaart. Units: millimetres.".ljust(80, b"\0"))
    file.write(len(surface.faces).to_bytes(4, "little"))
    for faces in chunks(surface.faces):
        records = np.zeros(len(faces), _STL_RECORD)
        records["corners"], normal = facets(surface.vertices, faces, np.float64)
        length = np.sqrt(np.einsum("ij,ij->i", normal, normal))
        length[length == 0] = 1
        for axis in range(3):
            records["normal"][:, axis] = normal[:, axis] / length
        file.write(records.data)


def write_obj(assembly: Assembly, file: BinaryIO) -> None:
    """With an object for each part."""
    file.write(b"# Made with tcaart. Units: millimetres, z up.\n")
    first = 1
    for part in assembly.parts:
        name = re.sub(r"[^\w.-]+", "_", part.name) or "part"
        file.write(f"o {name}\n".encode())
        write_rows(file, "v %.9g %.9g %.9g\n", part.surface.vertices)
        write_rows(file, "f %d %d %d\n", part.surface.faces + first)
        first += len(part.surface.vertices)


def write_ply(assembly: Assembly, file: BinaryIO) -> None:
    """With a colour for each vertex, and a normal if the parts have them."""
    whole = assembly.joined()
    has_normals = assembly.parts[0].normals is not None
    normal = [("normal", "<f4", 3)] * has_normals
    vertex = np.dtype([("place", "<f4", 3), *normal, ("colour", "u1", 3)])
    header = _HEADER.format(len(whole.vertices), _NORMAL * has_normals, len(whole.faces))
    file.write(header.encode())
    for part in assembly.parts:
        places = part.surface.vertices
        plain = np.frombuffer(bytes.fromhex(part.colour[1:]), np.uint8)
        colours = np.broadcast_to(plain, places.shape) if part.colours is None else part.colours
        columns = [places, *[part.normals] * has_normals, colours]
        for rows in zip(*map(chunks, columns), strict=True):  # type: ignore[arg-type]
            file.write(np.rec.fromarrays(rows, vertex).data)
    for faces in chunks(whole.faces):
        records = np.empty(len(faces), _FACE)
        records["count"], records["corners"] = 3, faces
        file.write(records.data)
