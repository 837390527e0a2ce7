"""A triangle mesh, and its normals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    vertices: Array
    """float32, shape (n, 3)."""

    faces: Array
    """int32, shape (m, 3), anticlockwise from outside."""

    cannot_cross: bool = False
    """Whether the way that it was made proves that no face passes through another."""

    def edges(self) -> tuple[Array, Array]:
        """The tail and the head of each side of each face."""
        return self.faces.ravel(), self.faces[:, [1, 2, 0]].ravel()

    def bounds(self) -> Array:
        """The lowest and the highest corner of its box. Column by column is the quicker way."""
        return np.array([(column.min(), column.max()) for column in self.vertices.T]).T

    def area(self) -> float:
        return float(np.linalg.norm(normals(self.vertices[self.faces]), axis=1).sum()) / 2


def transformed(points: Array, matrix: Array) -> Array:
    """Points of shape (n, 3), by a 4 × 4 matrix that takes columns (x, y, z, 1)."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-20)


def normals(corners: Array) -> Array:
    """For triangles of shape (m, 3, 3), their normals, twice as long as their areas."""
    first, *others = corners.transpose(1, 2, 0)
    a, b = (np.subtract(other, first, order="C") for other in others)
    return np.stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)], axis=1)


def corner_angles(corners: Array) -> Array:
    """For triangles of shape (m, 3, 3), the angle at each corner."""
    ahead = unit(np.roll(corners, -1, axis=1) - corners)
    return np.arccos(np.clip(-(ahead * np.roll(ahead, 1, axis=1)).sum(axis=2), -1, 1))


def vertex_normals(surface: TriangleMesh, weights: Array | float = 1) -> Array:
    """Unit vectors: the faces' normals by area, and by a weight for each of their corners."""
    sides, count = normals(surface.vertices[surface.faces]), len(surface.vertices)
    shares = np.broadcast_to(weights, surface.faces.shape)
    sums = [
        np.bincount(surface.faces.ravel(), (shares * side[:, None]).ravel(), count)
        for side in sides.T
    ]
    ways = np.transpose(sums)
    ways[~ways.any(axis=1), 2] = 1
    return (ways / np.linalg.norm(ways, axis=1, keepdims=True)).astype(np.float32)


def joined(meshes: Sequence[TriangleMesh]) -> TriangleMesh:
    """All their triangles as one mesh. Nothing is welded."""
    if len(meshes) == 1:
        return meshes[0]
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)]).tolist()
    faces = [mesh.faces + first for mesh, first in zip(meshes, firsts, strict=False)]
    return TriangleMesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(faces))
