"""The room round an object for its supports, and the places where they may stand on it.

A support keeps out of the object's shape with its pattern filled, so it never enters a lace.
"""

import math

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Body, in_samples
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, unit
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.meshes.supports.access import shape_of
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array

LEAN = math.radians(39)
"""The most that a support leans from the vertical."""

_CELL, _MOST_CELLS = 0.9, 100  # mm across, and along the longest side
_MARGIN = 8.0  # mm round the object
_FLUSH = 0.15  # mm: a face no deeper in the shape is on its outside
_STEEPEST = math.cos(math.radians(55))  # between a support and the face that it stands on
_PROBES = np.linspace(0, 1, 24)


class Clearance:
    """Its grid's levels are so far apart that a step down and across a diagonal leans by `LEAN`."""

    def __init__(self, body: Body, outside: TriangleMesh) -> None:
        self._body, self._outside, self._shape = body, outside, shape_of(body.solid)
        self._tree = TriangleTree(outside)
        low, high = outside.bounds().astype(float)
        cell = max(_CELL, (high - low).max() / _MOST_CELLS, *body.solid.spacing)
        margins = np.array([1, 1, 0]) * max(_MARGIN, 4 * cell)
        self.bed = float(low[2])
        self.corner = low - margins
        self.steps = cell * np.array([1, 1, math.sqrt(2) / math.tan(LEAN)])
        is_taken = self._taken(((high + margins - self.corner) / self.steps).astype(int) + 2)
        distances = ndimage.distance_transform_edt(~is_taken, self.steps)
        self.room = (distances - (cell + body.solid.pitch) / 2).astype(np.float32)
        """For each cell, about the least that its middle can be from the shape, in millimetres."""

    def places(self, cells: Array) -> Array:
        return self.corner + cells * self.steps

    def room_at(self, places: Array) -> Array:
        """Between the cells, for places of any shape."""
        cells = (places.reshape(-1, 3) - self.corner) / self.steps
        return filters.at_points(self.room, cells).reshape(places.shape[:-1])

    def depth_at(self, places: Array) -> Array:
        """Millimetres within the shape, by its own samples. It holds only near the surface."""
        at = in_samples(self._body, places.reshape(-1, 3))
        within = at.clip(0, np.subtract(self._shape.shape, 1))
        beside = np.linalg.norm(at - within, axis=1)
        depths = filters.at_points(self._shape, within)
        depths = np.where(beside > 0, np.minimum(depths, 0) - beside, depths)
        return (self._body.solid.pitch * depths).reshape(places.shape[:-1])

    def free_lengths(self, starts: Array, ways: Array, limit: float) -> Array:
        """How far each unit ray goes before it meets the object; or infinity."""
        return self._tree.cast(starts, ways, limit)[0]

    def footholds(self, starts: Array, ways: Array, limit: float, sunk: float = 0) -> Array:
        """The same, for the rays that meet a face to stand on, on the outside of the shape.

        A ray may be within the shape for its first `sunk` millimetres.
        """
        ways = np.broadcast_to(ways, starts.shape)
        lengths, faces = self._tree.cast(starts, ways, limit)
        met = np.flatnonzero(faces >= 0)
        sides = unit(normals(self._outside.vertices[self._outside.faces[faces[met]]]))
        is_firm = -np.einsum("ij,ij->i", sides, ways[met]) > _STEEPEST
        is_firm &= self.stay_outside(starts[met], ways[met], lengths[met], sunk)
        lengths[met[~is_firm]] = np.inf
        return lengths

    def stay_outside(self, starts: Array, ways: Array, lengths: Array, sunk: float) -> Array:
        along = np.outer(lengths, _PROBES)
        depths = self.depth_at(starts[..., None, :] + along[..., None] * ways[:, None])
        is_outside = (depths < _FLUSH) | (along < np.minimum(sunk, lengths - 1e-6)[:, None])
        return np.asarray(is_outside.all(axis=1))

    def _taken(self, counts: Array) -> Array:
        """The cells that are nearest to any sample of the shape, or to any vertex."""
        is_taken, cells = self._shape > 0, []
        for axis, spacing in enumerate(self._body.solid.spacing):
            at = self._body.origin[axis] + spacing * np.arange(is_taken.shape[axis])
            nearest = np.rint((at - self.corner[axis]) / self.steps[axis]).clip(0, counts[axis] - 1)
            own, firsts = np.unique(nearest.astype(int), return_index=True)
            is_taken = np.logical_or.reduceat(is_taken, firsts, axis)
            cells.append(own)
        grid = np.zeros(counts, bool)
        grid[np.ix_(*cells)] = is_taken
        grid[*np.rint((self._outside.vertices - self.corner) / self.steps).astype(int).T] = True
        return grid
