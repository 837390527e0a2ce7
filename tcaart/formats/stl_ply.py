"""Binary STL and PLY, which hold one mesh each."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from tcaart.formats.streaming import chunks
from tcaart.geometry.adjacency import facets
from tcaart.geometry.triangle_mesh import joined
from tcaart.meshes.assembly import Assembly, Look, MeshPart, as_bytes, at_vertices
from tcaart.numerics.arrays import Array

_NORMAL = "property float nx\nproperty float ny\nproperty float nz\n"
_COLOUR = "property uchar red\nproperty uchar green\nproperty uchar blue\n"
_UVS = "property list uchar float texcoord\n"
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_HEADER = """ply
format binary_little_endian 1.0
comment Made with tcaart. Units: millimetres, z up.
element vertex {0}
property float x
property float y
property float z
{2}element face {1}
property list uchar int vertex_indices
{3}end_header
"""


def write_stl(assembly: Assembly, file: BinaryIO) -> None:
    """It knows no parts, so they are joined."""
    surface = assembly.printed()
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


def write_ply(assembly: Assembly, file: BinaryIO) -> None:
    """With a colour for each vertex, and any normals. Faces hold the UVs, so no vertex is split."""
    parts = assembly.in_one_mesh
    whole = joined([part.surface for part in parts])
    looks = [part.look() if part.look else None for part in parts]
    has_normals = all(part.normals is not None for part in parts)
    normal = [("normal", "<f4", 3)] * has_normals
    vertex = np.dtype([("place", "<f4", 3), *normal, ("colour", "u1", 3)])
    uvs, on_faces = _uvs(parts, looks), _face_colours(parts, looks)
    listed = _UVS * (uvs is not None) + _COLOUR * (on_faces is not None)
    counts = len(whole.vertices), len(whole.faces)
    file.write(_HEADER.format(*counts, _NORMAL * has_normals + _COLOUR, listed).encode())
    for part, look in zip(parts, looks, strict=True):
        places, colours = part.surface.vertices, part.colours
        if look and part.has_own_colours:
            colours = at_vertices(part.surface, look.shown())
        elif colours is None:
            colours = np.broadcast_to(as_bytes(part.colour), places.shape)
        columns = [places, *[part.normals] * has_normals, colours]
        for rows in zip(*map(chunks, columns), strict=True):  # type: ignore[arg-type]
            file.write(np.rec.fromarrays(rows, vertex).data)
    fields: list[tuple[Any, ...]] = [("count", "u1"), ("corners", "<i4", 3)]
    fields += [("uv_count", "u1"), ("uvs", "<f4", (3, 2))] * (uvs is not None)
    fields += [("colour", "u1", 3)] * (on_faces is not None)
    first = 0
    for faces in chunks(whole.faces):
        records, span = np.empty(len(faces), fields), slice(first, first := first + len(faces))
        records["count"], records["corners"] = 3, faces
        if uvs is not None:
            records["uv_count"], records["uvs"] = 6, uvs[span]
        if on_faces is not None:
            records["colour"] = on_faces[span]
        file.write(records.data)


def _uvs(parts: Sequence[MeshPart], looks: Sequence[Look | None]) -> Array | None:
    listed = [look.uvs if look else None for look in looks]
    if all(uvs is None for uvs in listed):
        return None
    blanks = (np.zeros((len(part.surface.faces), 3, 2)) for part in parts)
    return np.concatenate(
        [b if own is None else own for own, b in zip(listed, blanks, strict=True)]
    )


def _face_colours(parts: Sequence[MeshPart], looks: Sequence[Look | None]) -> Array | None:
    """Only if the model's faces have plain colours, whose borders those of vertices would blur."""
    if not any(part.has_own_colours for part in parts):
        return None
    shown = np.concatenate(
        [(own or p.plain_look).shown() for p, own in zip(parts, looks, strict=True)]
    )
    return shown[:, 0] if (shown == shown[:, :1]).all() else None
