"""The closed lines of polygons: places along them, and the short chords between them."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics.arrays import Array

_CORNER = 0.6  # radians
_FEWEST = 8  # places on a ring


class Chords(NamedTuple):
    """Each is listed from both of its ends."""

    ends: Array
    """Shape (n, 2, 2)."""
    rings: Array
    """Shape (n, 2): the one that each end lies on."""
    lengths: Array

    def only(self, which: Array) -> "Chords":
        return Chords(*(each[which] for each in self))


class Rings:
    """Each runs with its polygon on its left. Its last point repeats its first."""

    def __init__(self, polygons: Array) -> None:
        lines, self.polygon_of = shapely.get_rings(polygons, return_index=True)
        self.is_exterior = np.diff(self.polygon_of, prepend=-1) > 0
        self.lines = np.where(
            shapely.is_ccw(lines) == self.is_exterior, lines, shapely.reverse(lines)
        )
        self.points, self.ring_of = shapely.get_coordinates(self.lines, return_index=True)
        self.starts = np.searchsorted(self.ring_of, np.arange(len(lines) + 1))
        steps = np.linalg.norm(np.diff(self.points, axis=0, prepend=self.points[:1]), axis=1)
        steps[self.starts[:-1]] = 1  # It keeps one ring's end apart from the next one's start.
        self._ways = np.cumsum(steps)
        self._firsts = self._ways[self.starts[:-1]]
        self.lengths = self._ways[self.starts[1:] - 1] - self._firsts

    def at(self, rings: Array, ways: Array) -> Array:
        """The places so far along these rings, round and round."""
        ways = self._firsts[rings] + ways % self.lengths[rings]
        return np.transpose([np.interp(ways, self._ways, axis) for axis in self.points.T])

    def tangents(self, rings: Array, ways: Array, reach: Array | float) -> Array:
        return unit(self.at(rings, ways + reach) - self.at(rings, ways - reach))

    @property
    def ways_to_points(self) -> Array:
        return self._ways - self._firsts[self.ring_of]

    def spaced(self, spacing: float) -> tuple[Array, Array]:
        """The rings and the ways of places that are evenly spread, at most this far apart."""
        counts = np.maximum(np.ceil(self.lengths / spacing).astype(int), _FEWEST)
        rings = np.arange(len(counts)).repeat(counts)
        numbers = np.arange(len(rings)) - (np.cumsum(counts) - counts)[rings]
        return rings, numbers * (self.lengths / counts)[rings]

    def chords(self, longest: float, spacing: float, inside: bool, detour: float = 2) -> Chords:
        """From each place the shortest, if it has one: through the polygons, or between them.

        Within one ring, the way round from end to end is at least `detour` times the chord.
        """
        rings, ways = np.hstack([self.spaced(spacing), self._corners()])
        rings = rings.astype(int)
        places = self.at(rings, ways)
        normals = self.tangents(rings, ways, spacing / 2)[:, ::-1] * (
            (-1, 1) if inside else (1, -1)
        )
        tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
        pairs = tree.query_pairs(longest, output_type="ndarray")
        first, second = pairs.T
        across = places[second] - places[first]
        lengths, way = np.hypot(*across.T), np.abs(ways[second] - ways[first])
        way = np.minimum(way, self.lengths[rings[first]] - way)
        is_far = (rings[first] != rings[second]) | (way > detour * lengths + spacing / 2)
        pairs, across, lengths = pairs[is_far], across[is_far], lengths[is_far]
        near, far = np.einsum("kij,ij->ki", normals[pairs.T], across)
        found = np.flatnonzero((near > 0) & (far < 0))
        pairs, lengths = np.r_[pairs[found], pairs[found, ::-1]], np.tile(lengths[found], 2)
        order = np.lexsort((pairs[:, 1], lengths))
        order = order[np.unique(pairs[order, 0], return_index=True)[1]]
        return Chords(places[pairs[order]], rings[pairs[order]], lengths[order])

    def _corners(self) -> tuple[Array, Array]:
        sides = np.diff(self.points @ (1, 1j), append=0)
        sides[self.starts[1:] - 1] = sides[self.starts[:-1]]
        is_sharp = np.abs(np.angle(sides * np.roll(sides, 1).conj())) > _CORNER
        is_sharp[self.starts[:-1]] = False
        return self.ring_of[is_sharp], self.ways_to_points[is_sharp]


def polygons_in(shapes: object) -> Array:
    """Without the lines and the empty shapes that an operation may leave."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]
