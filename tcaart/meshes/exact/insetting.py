"""A closed mesh, and a copy just inside it that never crosses it."""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, joined, normals, unit, vertex_normals
from tcaart.meshes.crossings import crossed
from tcaart.numerics.arrays import Array

_ROUNDS = 16
_LEAST_COSINE = 0.35  # between a vertex's step and each of its faces' normals


def with_inset(mesh: TriangleMesh, gap: float) -> tuple[TriangleMesh, TriangleMesh]:
    """A vertex that is too crumpled to step inwards is first drawn towards its neighbours."""
    vertices, faces = mesh.vertices.astype(np.float32), mesh.faces
    outer, (tails, heads) = TriangleMesh(vertices, faces), mesh.edges()
    for _ in range(_ROUNDS):
        inner = TriangleMesh(vertices - np.float32(gap) * outwards(outer), faces)
        crossing = np.flatnonzero(crossed(joined([outer, inner]))) % len(faces)
        if not len(crossing):
            break
        own = np.isin(tails, faces[crossing])
        steps = (vertices[heads[own]] - vertices[tails[own]]) / np.bincount(tails)[tails[own], None]
        np.add.at(vertices, tails[own], 0.2 * steps)
    return outer, inner


def outwards(mesh: TriangleMesh) -> Array:
    """For each vertex, a direction that leads out of every face round it, if one is found."""
    ways, sides = vertex_normals(mesh), unit(normals(mesh.vertices[mesh.faces]))
    tried = np.arange(len(sides))
    for _ in range(_ROUNDS):
        cosines = np.einsum("fci,fi->fc", ways[mesh.faces[tried]], sides[tried])
        rows, corners = np.nonzero(cosines < _LEAST_COSINE)
        moved = mesh.faces[tried[rows], corners]
        np.add.at(ways, moved, 0.15 * sides[tried[rows]])
        ways[moved] = unit(ways[moved])
        tried = tried[np.isin(mesh.faces[tried], moved).any(axis=1)]
    return ways
