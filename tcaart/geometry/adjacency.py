"""A mesh's elements for kernels: its faces' corners and normals, and the faces round a vertex."""

import numpy as np
from numpy.typing import DTypeLike

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit

_CHUNK = 1 << 16  # vertices


def facets(vertices: Array, faces: Array, precision: DTypeLike) -> tuple[Array, Array]:
    """`vertices[faces]`, and the very numbers that `normals` gives for them in this precision."""
    corners = np.empty((len(faces), 3, 3), vertices.dtype)
    normals = np.empty((len(faces), 3), precision)
    _gather(vertices, faces, corners, normals)
    return corners, normals


@jit.kernel
def _gather(vertices: Array, faces: Array, corners: Array, normals: Array) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            for axis in range(3):
                corners[face, corner, axis] = vertices[np.uint32(faces[face, corner]), axis]
        for axis in range(3):
            u, v = (axis + 1) % 3, (axis + 2) % 3
            normals[face, axis] = _projected_area(corners[face], u, v, normals)


@jit.inline_unfused
def _projected_area(corners: Array, u: int, v: int, like: Array) -> float:
    """Twice the triangle's area, as seen in the plane of two axes."""
    x, y = like.dtype.type(corners[0, u]), like.dtype.type(corners[0, v])
    return (corners[1, u] - x) * (corners[2, v] - y) - (corners[1, v] - y) * (corners[2, u] - x)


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


def in_steps(vertices: Array, origin: Array, steps: Array) -> Array:
    """(vertices − origin) / steps. NumPy is several times as fast along columns."""
    points = np.empty(vertices.shape)
    for start in range(0, len(points), _CHUNK):
        some = slice(start, start + _CHUNK)
        for axis in range(3):
            points[some, axis] = (vertices[some, axis] - origin[axis]) / steps[axis]
    return points


@jit.inline
def point(vertices: Array, vertex: int) -> Vector:
    at = np.uint32(vertex)
    return np.float64(vertices[at, 0]), np.float64(vertices[at, 1]), np.float64(vertices[at, 2])
