"""The nearest of the points that cover a surface evenly.

The ball that held one place's neighbours about holds the next one's, so the search is for all
within a ball. On a surface their squared distances are spread evenly, and a counting sort all but
orders them.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.spatial import cKDTree

from tcaart.geometry.vectors import dot, minus, row
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, simd, simd_points, threads
from tcaart.runtime.simd_points import LANES

_CHUNK = 1 << 16  # places


class NearestPoints:
    def __init__(self, points: Floats, widest_spacing: float) -> None:
        self.tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        self._area = widest_spacing**2
        self._boxes = _boxes(points.take(self.tree.indices, axis=0).astype(np.float32))

    def to(self, places: Array, count: int) -> tuple[Array, Floats]:
        """For each place, the numbers and distances of so many, the nearest first."""
        places, order = np.ascontiguousarray(places, np.float32), self.tree.indices
        numbers = np.empty((len(places), count), np.int32)
        distances = np.empty(numbers.shape, np.float32)
        most: Any = np.float32((count + 8) * self._area)  # the square of the widest ball's radius

        def search(span: tuple[int, int]) -> None:
            work = np.empty((4, len(order) + 8 * LANES), np.int32)
            spare = np.empty((2, work.shape[1]), np.float32)
            _search(*span, places, most, order, *self._boxes, work, spare, numbers, distances)

        threads.each(search, threads.shares(len(places), _CHUNK))
        # A ball round a place far from the surface would hold too many.
        if len(far := np.flatnonzero(numbers[:, 0] < 0)):
            found = self.tree.query(places[far], range(1, count + 1), workers=threads.count())
            distances[far], numbers[far] = found
        return numbers, distances


def _boxes(points: Floats) -> tuple[Floats, int]:
    """A tree as a table of low and high corners, and the column of its first point.

    The last level is the points. The eight boxes within box n begin at column 8 (n + 1).
    """
    levels, corners = list[Floats](), np.r_[points.T, -points.T]
    while True:
        corners = np.pad(corners, [(0, 0), (0, -corners.shape[1] % LANES)], constant_values=np.inf)
        levels.insert(0, corners)
        if corners.shape[1] <= LANES:
            break
        corners = np.minimum.reduce([corners[:, lane::LANES] for lane in range(LANES)])
    firsts = np.cumsum(LANES ** np.arange(len(levels))) - 1
    table = np.zeros((6, firsts[-1] + levels[-1].shape[1]), np.float32)
    for first, level in zip(firsts, levels, strict=True):
        table[:, first : first + level.shape[1]] = level
    table[3:] *= -1
    return table, int(firsts[-1])


@jit.inline
def _within(
    x: float, y: float, z: float, square: float, boxes: Floats, first_point: int, stack: Array,
    found: Array, squares: Floats,
) -> int:  # fmt: skip
    """List the points within a ball, by their place in the order, and count them."""
    centre = simd_points.each(x), simd_points.each(y), simd_points.each(z)
    none, waiting, count = simd_points.each(0), 1, 0
    stack[0] = 0
    while waiting:
        waiting -= 1
        first = stack[waiting]
        below = minus(simd_points.load(boxes, 0, first), centre)
        if first >= first_point:
            simd.store(squares, count, dot(below, below))
            at = count
            for lane in range(LANES):
                squares[count] = own = squares[at + lane]
                found[count] = first - first_point + lane
                count += own < square
            continue
        above = minus(centre, simd_points.load(boxes, 3, first))
        gaps = (
            simd_points.greater(simd_points.greater(below[0], above[0]), none),
            simd_points.greater(simd_points.greater(below[1], above[1]), none),
            simd_points.greater(simd_points.greater(below[2], above[2]), none),
        )
        near = simd_points.above(simd_points.each(square), dot(gaps, gaps))
        while near:
            stack[waiting] = LANES * (first + trailing_zeros(near) + 1)
            waiting, near = waiting + 1, near & (near - 1)
    return count


@jit.inline
def _sort(count: int, square: float, wanted: int, work: Array, spare: Floats) -> None:
    """Rank those found, whose squares are all less than this. Only the wanted ones end in order."""
    found, places, ranked = work[1], work[2], work[3]
    squares, ranked_squares, scale = spare[0], spare[1], np.float32(count) / square
    places[: count + 2] = 0
    for each in range(count):
        places[np.uint32(squares[each] * scale) + 1] += 1
    for each in range(count):
        places[each + 1] += places[each]
    for each in range(count):
        bucket = np.uint32(squares[each] * scale)
        place = np.uint32(places[bucket])
        ranked[place], ranked_squares[place] = found[each], squares[each]
        places[bucket] += 1
    for each in range(1, count):
        other, own, at = ranked[each], ranked_squares[each], min(each, wanted)
        while at and ranked_squares[at - 1] > own:
            ranked[at], ranked_squares[at] = ranked[at - 1], ranked_squares[at - 1]
            at -= 1
        ranked[at], ranked_squares[at] = other, own


@jit.kernel
def _search(
    start: int, stop: int, places: Floats, most: Any, order: Array, boxes: Floats,
    first_point: int, work: Array, spare: Floats, numbers: Array, distances: Floats,
) -> None:  # fmt: skip
    """A place that has too few within the widest ball gets the number −1."""
    wanted, square = numbers.shape[1], most
    slack, least = np.float32(1 + 1.5 / np.sqrt(wanted)), most * np.float32(1e-3)
    for n in range(start, stop):
        x, y, z = row(places, n)
        while True:
            count = _within(x, y, z, square, boxes, first_point, work[0], work[1], spare[0])
            if count >= wanted or not 0 < square < most:
                break
            square = min(square + square, most)
        if count < wanted:
            numbers[n, 0] = -1
            continue
        _sort(count, square, wanted, work, spare)
        for rank in range(wanted):
            numbers[n, rank], distances[n, rank] = order[work[3, rank]], np.sqrt(spare[1, rank])
        square = min(max(slack * spare[1, wanted - 1], least), most)
