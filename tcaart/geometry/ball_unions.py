"""Unions of many balls: sheets, thickened walls and struts are all made of them."""

import math

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads

_ALWAYS_EXACT = 4e9  # samples visited: a few seconds
_MOST_VISITS = 300  # to each sample: a distance transform costs about as much
_WIDE = 6  # samples of radius

_BEYOND = 1.8  # samples past a ball's skin that get its exact distance
_CHUNK = 2e8  # samples visited


def signed_distance(centres: Array, radius: float, shape: Shape) -> Floats:
    """The signed distance from the union of equal balls, in samples."""
    visits = len(centres) * math.prod(min(2 * radius + REACH, side) for side in shape)
    if radius < _WIDE or visits <= max(_ALWAYS_EXACT, _MOST_VISITS * math.prod(shape)):
        return exact(centres, radius, shape)
    return by_nearest(centres, radius, shape)


def by_nearest(centres: Array, radius: float, shape: Shape) -> Floats:
    """Each sample measures to one centre, which a distance transform picks.

    That one is nearly the nearest, and on a wide ball the difference does not show.
    """
    nearest_samples = np.clip(np.rint(centres), 0, np.subtract(shape, 1)).astype(np.intp)
    closest_first = np.argsort(np.linalg.norm(centres - nearest_samples, axis=1), kind="stable")
    indices = np.ravel_multi_index(nearest_samples[closest_first].T, shape)
    taken, first = np.unique(indices, return_index=True)
    owners = np.full(shape, -1, np.int32)
    owners.flat[taken] = closest_first[first]
    nearest = ndimage.distance_transform_edt(
        owners < 0, return_distances=False, return_indices=True
    )
    owners, squares = owners[tuple(nearest)], np.zeros(shape, np.float32)
    for axis, place in enumerate(np.indices(shape, np.float32, sparse=True)):
        squares += (centres[:, axis].astype(np.float32)[owners] - place) ** 2
    return np.maximum(np.float32(radius) - np.sqrt(squares), -REACH)


def exact(centres: Array, radius: float, shape: Shape) -> Floats:
    """The signed distance from the union of equal balls, in samples."""
    reach = radius + _BEYOND
    centres = np.ascontiguousarray(centres[np.argsort(centres[:, 0])], np.float32)
    squares = np.full(shape, (radius + REACH) ** 2, np.float32)

    def slab(span: tuple[int, int]) -> None:
        first, last = np.searchsorted(centres[:, 0], [span[0] - reach, span[1] + reach])
        _nearest(centres[first:last], reach, *span, squares)

    work = len(centres) * (2 * reach) ** 3 + 1
    threads.each(slab, threads.shares(shape[0], int(shape[0] * min(_CHUNK / work, 1))))
    return np.float32(radius) - np.sqrt(squares, out=squares)


@jit.kernel
def _nearest(centres: Array, reach: float, start: int, stop: int, squares: Floats) -> None:
    """Lower each sample to its squared distance from any centre within reach."""
    _, ny, nz = squares.shape
    for n in range(len(centres)):
        x, y, z = centres[n, 0], centres[n, 1], centres[n, 2]
        first, last = max(int(z - reach + 1), 0), max(min(int(z + reach) + 1, nz), 0)
        for i in range(max(int(x - reach + 1), start), min(int(x + reach) + 1, stop)):
            for j in range(max(int(y - reach + 1), 0), min(int(y + reach) + 1, ny)):
                across = np.float32((i - x) ** 2 + (j - y) ** 2)
                for k in range(first, last if across < reach * reach else 0):
                    at = np.uint64(i), np.uint64(j), np.uint64(k)
                    squares[at] = min(squares[at], across + (np.float32(k) - z) ** 2)
