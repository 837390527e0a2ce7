"""A surface as points, each with a normal and an area: their neighbours, and a wall's two faces.

Holes, slivers and open edges in the triangles then do not matter. Lengths are in millimetres.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tcaart.geometry.nearest_points import NearestPoints
from tcaart.geometry.vectors import dot, minus, row, step
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.runtime import jit

FAR = 1e6
"""The distance to an edge or a pin where there is none, and the thickness of a sheet."""

_NEAR = 16  # neighbours, which reach a little over two spacings
_FACING = -0.3  # Below this cosine between normals, points are on two sides of something thin.

THICKEST_WALL = 1.3  # wavelengths
_MOST = 0.45  # of the area: with less, the thin parts are ears and fins on a solid body


@dataclass(frozen=True, eq=False)
class Neighbours:
    """For each of some points, its nearest ones, itself first."""

    numbers: Array
    distances: Floats
    """Infinite for one that faces away, so that the two sides of an ear keep apart."""

    def matrix(self, weights: Array, columns: int) -> Any:
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        entries = weights.flatten(), self.numbers.flatten(), starts.astype(np.int32)
        (matrix := sparse.csr_array(entries, (len(weights), columns))).eliminate_zeros()
        return matrix


@dataclass(frozen=True, eq=False)
class PointCloud:
    points: Floats
    normals: Floats
    spacing: Floats
    """About the square root of each point's area."""

    areas: Floats
    edge: Floats
    """The distance to the nearest open edge."""

    inward: Floats
    """The direction away from it."""

    thickness: Floats
    """The distance through the model, to its other side."""

    def __len__(self) -> int:
        return len(self.points)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "PointCloud":
        return cls(*(np.ascontiguousarray(arrays[name], np.float32) for name in NAMES))

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in NAMES}

    def only(self, some: Mask) -> "PointCloud":
        if some.all():
            return self
        return PointCloud(*(values[some] for values in self.arrays().values()))

    @cached_property
    def search(self) -> NearestPoints:
        return NearestPoints(self.points, float(self.spacing.max(initial=0)))

    def nearest(self, places: Array, normals: Array | None, count: int) -> Neighbours:
        numbers, distances = self.search.to(places, min(count, len(self)))
        if normals is not None:
            _drop_facing_away(
                self.normals, np.ascontiguousarray(normals, np.float32), numbers, distances
            )
        return Neighbours(numbers, distances)

    def neighbours(self, count: int) -> Neighbours:
        return self.nearest(self.points, self.normals, count)

    @cached_property
    def near(self) -> Neighbours:
        return self.neighbours(_NEAR)

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """The pairs of points that touch, some of them twice."""
        tails, ranks = np.nonzero(self.near.distances[:, 1:] < 1.6 * self.spacing[:, None])
        return tails, self.near.numbers[tails, ranks + 1]

    def bell(self, near: Neighbours, spacing: Array) -> Floats:
        """Weights that fall to 0 at about two spacings."""
        left = np.maximum(1 - (near.distances / (2.1 * spacing[:, None])) ** 2, 0)
        return left * left * left

    @cached_property
    def _mean(self) -> Any:
        weights = self.bell(self.near, self.spacing) * self.areas[self.near.numbers]
        return self.near.matrix(weights / weights.sum(axis=1, keepdims=True), len(self))

    def smoothed(self, values: Array, rounds: int = 1) -> Array:
        """Each round blurs by about two thirds of a spacing."""
        flat = values.reshape(len(self), -1)
        for _ in range(rounds):
            flat = self._mean @ flat
        return flat.reshape(values.shape)

    def reading_at(self, places: Array, normals: Array | None = None, count: int = 6) -> Any:
        """The sparse matrix that takes values at the points to values at other places."""
        near = self.nearest(places, normals, count)
        closest = near.distances.min(axis=1, keepdims=True)
        width = 0.6 * self.spacing[near.numbers[:, :1]]
        weights = np.exp((closest**2 - near.distances**2) / (2 * width**2))
        return near.matrix(weights / weights.sum(axis=1, keepdims=True), len(self))

    def bending(self) -> Array:
        """At each point, Σ Δnormal ⊗ Δplace over Σ |Δplace|²: half of the shape operator."""
        result = np.empty((len(self), 3, 3), np.float32)
        weights = self.bell(self.near, self.spacing)
        _bend(self.points, self.normals, self.near.numbers, weights, result)
        return result

    def sharpness(self) -> Array:
        """About the greater of the two curvatures, whichever its sign."""
        return 2 * np.linalg.norm(self.smoothed(self.bending(), 2), axis=(1, 2))


NAMES = tuple(field.name for field in dataclasses.fields(PointCloud))


@jit.kernel
def _drop_facing_away(normals: Floats, own: Floats, numbers: Array, distances: Floats) -> None:
    """Put the neighbours that face away infinitely far off, but leave no place with none at all."""
    for n in range(len(numbers)):
        nearest, facing = distances[n, 0], 0
        for rank in range(numbers.shape[1]):
            if dot(row(normals, numbers[n, rank]), row(own, n)) < np.float32(_FACING):
                distances[n, rank] = np.inf
            else:
                facing += 1
        if not facing:
            distances[n, 0] = nearest


@jit.kernel
def _bend(points: Floats, normals: Floats, numbers: Array, weights: Floats, result: Floats) -> None:
    for n in range(len(points)):
        x = y = z = 0.0, 0.0, 0.0
        length = 1e-20
        for rank in range(numbers.shape[1]):
            other, weight = numbers[n, rank], weights[n, rank]
            way = minus(row(points, other), row(points, n))
            a, b, c = minus(row(normals, other), row(normals, n))
            x, y, z = step(x, weight * a, way), step(y, weight * b, way), step(z, weight * c, way)
            length += weight * dot(way, way)
        for axis in range(3):
            for index, sums in enumerate((x, y, z)):
                result[n, index, axis] = sums[axis] / length


@dataclass(frozen=True, eq=False)
class OppositeFaces:
    paired: Mask
    """The points on a wall's faces, and not on its lip or on something solid."""

    opposite: Any
    """The sparse matrix that reads a value on the other face; elsewhere, the point's own."""


def opposite_faces(cloud: PointCloud, waves: Array) -> OppositeFaces | None:
    """None, unless much of the model is a wall."""
    thin = cloud.thickness < THICKEST_WALL * waves
    if np.average(thin, weights=cloud.areas) < _MOST:
        return None
    through = np.where(thin, cloud.thickness, 0)[:, None]
    reading = cloud.reading_at(cloud.points - through * cloud.normals, -cloud.normals, 10)
    faces_back = ((reading @ cloud.normals) * cloud.normals).sum(axis=1) < -0.9
    is_flat = cloud.sharpness() * np.maximum(cloud.thickness, cloud.spacing) < 0.5  # unlike a rod
    paired = cloud.smoothed(thin & faces_back & is_flat, 2) > 0.5
    if np.average(paired, weights=cloud.areas) < _MOST:
        return None
    share = (paired & thin).astype(np.float32)
    opposite = sparse.diags_array(share) @ reading + sparse.diags_array(1 - share)
    return OppositeFaces(paired, opposite)
