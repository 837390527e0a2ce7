"""Distances further from a mesh, to the points that the near field found."""

from functools import partial

import numpy as np

from tcaart.geometry.voxels import triangles
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads


def spread(reach: float, points: Array, nearest: Array, squares: Floats) -> None:
    """Spread the nearest points along each axis. A second round mends what the first missed."""

    def slab(axis: int, span: tuple[int, int]) -> None:
        scratch = np.empty((4, nearest.shape[axis]))
        _share(*span, axis, (reach + 1.0) ** 2, points, nearest, squares, scratch)

    for axis in (2, 1, 0) * 2:
        threads.each(
            partial(slab, axis), threads.spans(nearest.shape[int(axis == 0)], triangles.SLAB)
        )


@jit.kernel
def _share(
    start: int,
    stop: int,
    axis: int,
    limit: float,
    points: Array,
    nearest: Array,
    squares: Floats,
    scratch: Array,
) -> None:
    """Give each sample the best of the points that its line along an axis knows.

    Along the line, a point's squared distance is a parabola. The best is their lower envelope.
    """
    one, other = (1 if axis == 0 else 0), (1 if axis == 2 else 2)
    _, ny, nz = nearest.shape
    strides, length = (ny * nz, nz, 1), nearest.shape[axis]
    rows, best = nearest.flat, squares.flat
    owners, places, heights, begins = scratch[0], scratch[1], scratch[2], scratch[3]
    for u in range(start, stop):
        for v in range(nearest.shape[other]):
            base, count, previous = u * strides[one] + v * strides[other], 0, -1
            for t in range(length):
                row = rows[base + t * strides[axis]]
                if row < 0 or row == previous:
                    continue
                previous, place, n = row, points[row, axis], count
                while n > 0 and places[n - 1] > place:  # They come nearly in order.
                    owners[n], places[n], heights[n] = owners[n - 1], places[n - 1], heights[n - 1]
                    n -= 1
                owners[n], places[n] = row, place
                heights[n] = (points[row, one] - u) ** 2 + (points[row, other] - v) ** 2
                count += 1
            top = -1
            for n in range(count):
                begin = -np.inf
                while top >= 0:
                    gap = max(places[n] - places[top], 1e-9)
                    begin = (places[n] + places[top] + (heights[n] - heights[top]) / gap) / 2
                    if begin > begins[top]:
                        break
                    top -= 1
                top += 1
                owners[top], places[top], heights[top] = owners[n], places[n], heights[n]
                begins[top] = begin
            n = 0
            for t in range(length if count else 0):
                while n < top and begins[n + 1] < t:
                    n += 1
                square, at = heights[n] + (t - places[n]) ** 2, base + t * strides[axis]
                if square < limit and square < best[at]:
                    best[at], rows[at] = square, int(owners[n])
