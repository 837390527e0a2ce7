"""A mesh as sides that know their neighbours, for kernels that walk over it or change it.

Side 3 f + i leads from corner i of face f to the next corner.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import fans_of
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit, threads

_CHUNK = 1 << 13  # vertices


class HalfEdges(NamedTuple):
    vertices: Array
    corners: Array
    """The vertex that each side leads from."""

    twins: Array
    """For each side, the one that runs against it."""

    leaving: Array
    """For each vertex, a side that leads from it."""


class Sides(NamedTuple):
    """Of a mesh that may be open."""

    corners: Array
    twins: Array
    """A side on the rim has −1."""

    starts: Array
    fans: Array
    """The sides that lead from vertex v lie from starts[v] to starts[v + 1], in no order."""


def sides_of(mesh: TriangleMesh) -> Sides:
    corners, (starts, fans) = mesh.faces.ravel(), fans_of(mesh)
    sides = Sides(corners, np.full(len(corners), -1, np.int32), starts, fans)
    threads.over(_pair, threads.spans(len(mesh.vertices), _CHUNK), *sides, np.empty_like(corners))
    return sides


def half_edges_of(mesh: TriangleMesh) -> HalfEdges | None:
    """None unless each edge has just two faces. Every vertex must be in use."""
    corners, twins, starts, fans = sides_of(mesh)
    if twins.min() < 0 or not np.array_equal(twins[twins], np.arange(len(twins))):
        return None
    return HalfEdges(mesh.vertices, corners, twins, fans[starts[:-2]].astype(np.int32))


def rim_of(sides: Sides) -> Array:
    """The tail and the head of each side that has no twin, shape (2, n)."""
    lone = np.flatnonzero(sides.twins < 0)
    return np.array([sides.corners[lone], sides.corners[lone - lone % 3 + (lone + 1) % 3]])


@jit.kernel
def _pair(
    start: int, stop: int, corners: Array, twins: Array, starts: Array, fans: Array, thirds: Array
) -> None:
    for vertex in range(start, stop):
        first, end = starts[vertex], starts[vertex + 1]
        for one in range(first, end):
            thirds[one] = corners[np.uint32(before(fans[one]))]
        for one in range(first, end):
            head, found = corners[np.uint32(after(fans[one]))], end
            for other in range(first, end):
                found = other if thirds[np.uint64(other)] == head else found
            if found < end:
                twins[fans[one]] = before(fans[found])


@jit.inline
def after(side: int) -> int:
    return side - 2 if np.uint32(side) % np.uint32(3) == 2 else side + 1


@jit.inline
def before(side: int) -> int:
    return side + 2 if np.uint32(side) % np.uint32(3) == 0 else side - 1


@jit.inline
def turned(mesh: HalfEdges, side: int) -> int:
    """The next side from the same vertex, anticlockwise."""
    return int(mesh.twins[np.uint32(before(side))])


@jit.inline
def head_of(mesh: HalfEdges, side: int) -> int:
    return int(mesh.corners[np.uint32(after(side))])
