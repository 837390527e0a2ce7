"""Where a thick model is hollowed behind its lace, and where it stays solid."""

import itertools
import math

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import SampleGrid, Stock
from tcaart.bodies.finishes import samples
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.simulation.volume import Volume

_UNDER_PLAIN = 0.5  # wavelengths: about so far the hollow runs on under the plain area


def within_parts(
    volume: Volume, grid: SampleGrid, model: Floats, fits: Array, deepest: Array
) -> tuple[Floats, Array]:
    """The model's distance and the holes' depths, where each part ends at those that touch it.

    `fits` are places on its bores, threads and mating faces, in samples.
    """
    if not len(buried := fits[filters.at_points(model, fits) > 1]):
        return model, deepest
    cloud, apart = volume.surface.cloud, _from_places(buried, grid.shape)
    for step in np.arange(1, deepest.max() / grid.pitch):
        behind = (cloud.points - grid.corner) / grid.pitch - step * cloud.normals
        is_blocked = filters.at_points(apart, behind) < 1
        deepest = np.where(is_blocked, np.minimum(deepest, step * grid.pitch), deepest)
    return np.minimum(model, ndimage.gaussian_filter(apart, 1)), deepest


def core(volume: Volume, grid: SampleGrid, material: Stock, is_hollow: Mask, fits: Array) -> Floats:
    """What stays solid within the model: what is neither behind the holes nor between them.

    So does what is nearer to a bore or a thread than to them.
    """
    under = _UNDER_PLAIN * float(np.median(volume.surface.wavelengths))
    step = max(int(under / 2 / grid.pitch), 2)
    x, y, z = (side // step + 2 for side in grid.shape)
    coarse = SampleGrid(grid.corner, step * grid.pitch, (x, y, z))
    places, under = (
        (volume.surface.cloud.points[is_hollow] - grid.corner) / coarse.pitch,
        under / coarse.pitch,
    )
    from_holes = _from_places(places, coarse.shape)
    depth = samples.distance_from(coarse, material.closed, min(coarse.shape) / 2 + 2)
    further = from_holes + 0.5 - np.abs(depth) - under
    further = np.minimum(further, _beyond_hull(places, coarse.shape) - 1.7 * under)
    if len(fits):
        further = np.maximum(further, from_holes - _from_places(fits / step, coarse.shape) - under)
    further = step * ndimage.gaussian_filter(further.astype(np.float32), 1.2)
    return filters.resampled(further, [np.arange(n) / step for n in grid.shape], False, order=1)


def _from_places(places: Array, shape: Shape) -> Floats:
    """The distance from the samples that are nearest to them."""
    is_far = np.ones(shape, bool)
    is_far[*np.rint(places).astype(np.intp).clip(0, np.subtract(shape, 1)).T] = False
    return ndimage.distance_transform_edt(is_far).astype(np.float32)


def _beyond_hull(places: Array, shape: Shape) -> Floats:
    """About the signed distance from the places' convex hull, by its extent in 26 directions."""
    x, y, z = np.indices(shape, np.float32, sparse=True)
    distance = np.full(shape, -np.inf, np.float32)
    for way in filter(any, itertools.product((-1, 0, 1), repeat=3)):
        along = way[0] * x + way[1] * y + way[2] * z - float((places @ way).max())
        np.maximum(distance, along / math.hypot(*way), out=distance)
    return distance
