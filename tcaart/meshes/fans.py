"""The faces round each vertex."""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import jit
from tcaart.numerics.arrays import Array


def fans_of(surface: TriangleMesh) -> tuple[Array, Array]:
    """Starts, and corners as 3 × face + place: those of v lie from starts[v] to starts[v + 1]."""
    starts = np.zeros(len(surface.vertices) + 2, np.int64)
    corners = np.empty(surface.faces.size, np.uint32)
    _list_corners(surface.faces.ravel(), starts, corners)
    return starts, corners


@jit.kernel
def _list_corners(faces: Array, starts: Array, corners: Array) -> None:
    for vertex in faces:
        starts[vertex + 2] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for corner in range(len(faces)):
        corners[starts[faces[corner] + 1]] = corner
        starts[faces[corner] + 1] += 1
