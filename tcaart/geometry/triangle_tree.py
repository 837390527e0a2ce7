"""A tree of boxes round a mesh's faces: where rays hit them, and their closest places."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import cross, dot, minus
from tcaart.geometry.voxels.triangles import closest, corners_of
from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit, threads

_LEAF = 4  # faces, at most
_CHUNK = 1 << 13  # rays or places
_DEPTH = 64
_SLACK = 1e-7  # of a face: a ray through an edge hits a face on either side


class TriangleTree:
    """Box 1 holds everything, and box n holds boxes 2n and 2n + 1."""

    def __init__(self, mesh: TriangleMesh) -> None:
        corners = mesh.vertices.astype(np.float32)[mesh.faces]
        leaves = 1 << (-(-len(corners) // _LEAF) - 1).bit_length()
        # With some faces doubled and no ties, a k-d tree halves them exactly at each level.
        numbers = np.resize(np.arange(len(corners)), leaves * -(-len(corners) // leaves))
        centres = corners.mean(axis=1)[numbers].astype(float)
        centres += np.random.default_rng(0).random(centres.shape) * (1e-7 * np.ptp(centres))
        self._numbers = numbers[cKDTree(centres, _LEAF).indices].astype(np.int32)
        self._corners = corners[self._numbers]
        self._boxes = boxes = np.zeros((2 * leaves, 2, 3), np.float32)
        by_leaf, slack = self._corners.reshape(leaves, -1, 3), 1e-6 * np.abs(corners).max()
        boxes[leaves:, 0], boxes[leaves:, 1] = by_leaf.min(1) - slack, by_leaf.max(1) + slack
        while leaves := leaves // 2:
            pairs = boxes[2 * leaves : 4 * leaves].reshape(leaves, 2, 2, 3)
            boxes[leaves : 2 * leaves, 0] = pairs[:, :, 0].min(axis=1)
            boxes[leaves : 2 * leaves, 1] = pairs[:, :, 1].max(axis=1)

    def cast(
        self, origins: Array, ways: Array, limit: float = np.inf, fronts_only: bool = False
    ) -> tuple[Array, Array]:
        """How far each unit ray goes, and the face that it hits; or else infinity and −1."""
        origins = np.array(origins, float, order="C")
        ways = np.array(np.broadcast_to(ways, origins.shape), float, order="C")
        lengths, slots = np.full(len(origins), float(limit)), np.full(len(origins), -1, np.int32)

        def some(span: tuple[int, int]) -> None:
            tree = self._boxes, self._corners, np.empty(_DEPTH, np.int64)
            _cast(*span, *tree, origins, ways, fronts_only, lengths, slots)

        threads.each(some, threads.spans(len(origins), _CHUNK))
        return np.where(slots < 0, np.inf, lengths), np.where(slots < 0, -1, self._numbers[slots])

    def closest(self, places: Array) -> tuple[Array, Array]:
        """For each place, the closest one on the mesh, and its face."""
        found, slots = np.array(places, float, order="C"), np.zeros(len(places), np.int32)

        def some(span: tuple[int, int]) -> None:
            _closest(*span, self._boxes, self._corners, np.empty(_DEPTH, np.int64), found, slots)

        threads.each(some, threads.spans(len(found), _CHUNK))
        return found, self._numbers[slots]


@jit.inline
def _entry(boxes: Array, box: int, origin: Vector, inverse: Vector) -> float:
    """How far the ray goes before it is in the box."""
    first, last = 0.0, np.inf
    for axis in range(3):
        a = (boxes[box, 0, axis] - origin[axis]) * inverse[axis]
        b = (boxes[box, 1, axis] - origin[axis]) * inverse[axis]
        first, last = max(first, min(a, b)), min(last, max(a, b))
    return first if first <= last else np.inf


@jit.kernel
def _cast(
    start: int, stop: int, boxes: Array, corners: Array, stack: Array, origins: Array, ways: Array,
    fronts_only: bool, lengths: Array, slots: Array,
) -> None:  # fmt: skip
    leaves = len(boxes) // 2
    each = len(corners) // leaves
    for n in range(start, stop):
        origin = origins[n, 0], origins[n, 1], origins[n, 2]
        way = ways[n, 0], ways[n, 1], ways[n, 2]
        inverse = 1 / (way[0] + 1e-30), 1 / (way[1] + 1e-30), 1 / (way[2] + 1e-30)
        stack[0], waiting = 1, 1
        while waiting:
            waiting -= 1
            box = stack[waiting]
            if box < leaves:
                one = _entry(boxes, 2 * box, origin, inverse)
                two = _entry(boxes, 2 * box + 1, origin, inverse)
                stack[waiting] = 2 * box + (two >= one)
                waiting += max(one, two) < lengths[n]
                stack[waiting] = 2 * box + (two < one)
                waiting += min(one, two) < lengths[n]
                continue
            for slot in range((box - leaves) * each, (box - leaves + 1) * each):
                a, b, c = corners_of(corners, slot)  # Möller and Trumbore's test follows.
                ab, ac = minus(b, a), minus(c, a)
                p, offset = cross(way, ac), minus(origin, a)
                facing, q = dot(ab, p), cross(offset, ab)
                u, v, length = dot(offset, p) / facing, dot(way, q) / facing, dot(ac, q) / facing
                is_on = u >= -_SLACK and v >= -_SLACK and u + v <= 1 + _SLACK
                if is_on and 0 < length < lengths[n] and (facing > 0 or not fronts_only):
                    lengths[n], slots[n] = length, slot


@jit.inline
def _gap(boxes: Array, box: int, place: Vector) -> float:
    """Squared."""
    total = 0.0
    for axis in range(3):
        total += max(boxes[box, 0, axis] - place[axis], place[axis] - boxes[box, 1, axis], 0.0) ** 2
    return total


@jit.kernel
def _closest(
    start: int, stop: int, boxes: Array, corners: Array, stack: Array, places: Array, slots: Array
) -> None:
    leaves = len(boxes) // 2
    each = len(corners) // leaves
    for n in range(start, stop):
        place = places[n, 0], places[n, 1], places[n, 2]
        stack[0], waiting, least = 1, 1, np.inf
        while waiting:
            waiting -= 1
            box = stack[waiting]
            if _gap(boxes, box, place) >= least:
                continue
            if box < leaves:
                second_is_nearer = _gap(boxes, 2 * box + 1, place) < _gap(boxes, 2 * box, place)
                stack[waiting] = 2 * box + 1 - second_is_nearer
                stack[waiting + 1] = 2 * box + second_is_nearer
                waiting += 2
                continue
            for slot in range((box - leaves) * each, (box - leaves + 1) * each):
                a, b, c = corners_of(corners, slot)
                found = closest(a, b, c, place)
                rest = minus(found, place)
                if dot(rest, rest) < least:
                    least, slots[n] = dot(rest, rest), slot
                    places[n, 0], places[n, 1], places[n, 2] = found
