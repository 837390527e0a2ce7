"""A closed mesh, and a copy just inside it that never crosses it."""

import itertools
from typing import Any

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, joined, normals, unit, vertex_normals
from tcaart.meshes.crossings import crossed
from tcaart.meshes.exact import traced
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array

_ROUNDS = 16
_CUBE = np.array(list(itertools.product((-1, 1), repeat=3)))
_LEAST_COSINE = 0.35  # between a vertex's step and each of its faces' normals


def with_inset(mesh: TriangleMesh, gap: float) -> tuple[Any, Any]:
    """As manifold3d's solids. A place too crumpled to step inwards gets its convex hull in both."""
    inner = TriangleMesh(mesh.vertices - np.float32(gap) * outwards(mesh), mesh.faces)
    solids = [traced.untraced(each).solid() for each in (mesh, inner)]
    crossing = mesh.faces[np.flatnonzero(crossed(joined([mesh, inner]))) % len(mesh.faces)]
    places = topology.groups(*TriangleMesh(mesh.vertices, crossing).edges(), len(mesh.vertices))
    corners = np.unique(crossing)
    for place in np.unique(places[corners]):
        points = mesh.vertices[corners[places[corners] == place], None].astype(float)
        for number, gaps in enumerate((3, 2)):
            solids[number] += traced.hull_of((points + gaps * gap * _CUBE).reshape(-1, 3))
    return solids[0], solids[1]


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
