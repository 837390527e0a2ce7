"""A closed mesh as sides that know their neighbours, for kernels that walk over it or change it.

Side 3 f + i leads from corner i of face f to the next corner.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.adjacency import fans_of
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit, threads

_CHUNK = 1 << 16  # vertices


class HalfEdges(NamedTuple):
    vertices: Array
    corners: Array
    """The vertex that each side leads from."""

    twins: Array
    """For each side, the one that runs against it."""

    leaving: Array
    """For each vertex, a side that leads from it."""


def half_edges_of(mesh: TriangleMesh) -> HalfEdges | None:
    """None unless each edge has just two faces. Every vertex must be in use."""
    corners, count = mesh.faces.ravel(), len(mesh.vertices)
    twins, leaving = np.full(len(corners), -1, np.int32), np.empty(count, np.int32)
    threads.over(_pair, threads.spans(count, _CHUNK), corners, twins, leaving, *fans_of(mesh))
    is_closed = twins.min() >= 0 and np.array_equal(twins[twins], np.arange(len(twins)))
    return HalfEdges(mesh.vertices, corners, twins, leaving) if is_closed else None


@jit.kernel
def _pair(
    start: int, stop: int, corners: Array, twins: Array, leaving: Array, starts: Array, fans: Array
) -> None:
    for vertex in range(start, stop):
        leaving[vertex] = fans[starts[vertex]]
        for one in range(starts[vertex], starts[vertex + 1]):
            head = corners[after(fans[one])]
            for other in range(starts[vertex], starts[vertex + 1]):
                if corners[before(fans[other])] == head:
                    twins[fans[one]] = before(fans[other])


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
