"""Unions of balls at a bounded cost, however wide they are beside the grid."""

import math

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Field, Shape
from tcaart.numerics.smoothing import REACH

_ALWAYS_EXACT = 4e9  # samples visited: a few seconds
_MOST_VISITS = 300  # to each sample: a distance transform costs about as much
_WIDE = 6  # samples of radius


def depth(centres: Array, radius: float, shape: Shape) -> Field:
    """The depth in the union of equal balls, in samples."""
    from tcaart.geometry import balls

    visits = len(centres) * math.prod(min(2 * radius + REACH, side) for side in shape)
    if radius < _WIDE or visits <= max(_ALWAYS_EXACT, _MOST_VISITS * math.prod(shape)):
        return balls.depth(centres, radius, shape)
    return by_nearest(centres, radius, shape)


def by_nearest(centres: Array, radius: float, shape: Shape) -> Field:
    """Each sample measures to one centre, which a distance transform picks.

    That one is nearly the nearest, and on a wide ball the difference does not show.
    """
    homes = np.clip(np.rint(centres), 0, np.subtract(shape, 1)).astype(np.intp)
    closest_first = np.argsort(np.linalg.norm(centres - homes, axis=1), kind="stable")
    taken, first = np.unique(np.ravel_multi_index(homes[closest_first].T, shape), return_index=True)
    owners = np.full(shape, -1, np.int32)
    owners.flat[taken] = closest_first[first]
    nearest = ndimage.distance_transform_edt(
        owners < 0, return_distances=False, return_indices=True
    )
    owners, squares = owners[tuple(nearest)], np.zeros(shape, np.float32)
    for axis, place in enumerate(np.indices(shape, np.float32, sparse=True)):
        squares += (centres[:, axis].astype(np.float32)[owners] - place) ** 2
    return np.maximum(np.float32(radius) - np.sqrt(squares), -REACH)
