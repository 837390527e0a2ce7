"""Finding thin places, and thickening them.

A ray goes inwards from each point of the surface. Where it comes out again too soon, a ball as
wide as the wall is put at its middle. That only adds material, so nothing can fall apart.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from tcaart.bodies import fittings
from tcaart.bodies.body import Solid
from tcaart.bodies.layout import tile_margin
from tcaart.geometry import ball_unions, marching_cubes, vectors
from tcaart.numerics import filters, interpolation
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads

_SPARE = 0.2  # samples of radius: the mesh lies a little inside a small ball
_ROUNDS = 2
_STEP = 0.25  # samples
_CHUNK = 1 << 16  # rays


def thin_places(solid: Solid, wall: float) -> Array:
    """The middles of the chords that are shorter than `wall`. All is in samples."""
    distance = np.pad(solid.signed_distance(), 2, "edge")
    points = marching_cubes.crossings(distance[2:-2, 2:-2, 2:-2]) + np.float32(2)
    thin = np.zeros(len(points), bool)
    threads.over(_probe, threads.spans(len(points), _CHUNK), distance, wall, points, thin)
    return points[thin] - 2


def thickened(solid: Solid, millimetres: float, wraps: Sequence[bool]) -> Solid:
    """No place thinner than that. A tile is thickened among its neighbours."""
    wall = millimetres / solid.pitch
    margins = [tile_margin(wall) if wrap else 0 for wrap in wraps]
    pairs = list(zip(margins, solid.pattern.shape, strict=True))
    around = np.ix_(*(np.arange(-m, n + m) % (n - 1 if m else n) for m, n in pairs))
    work = dataclasses.replace(solid, pattern=solid.pattern[around])
    for _ in range(_ROUNDS):
        centres = _held_inside(thin_places(work, wall), work, wall / 2)
        if len(centres):
            added = ball_unions.signed_distance(centres, wall / 2 + _SPARE, work.pattern.shape)
            work = dataclasses.replace(work, pattern=fittings.united(work.pattern, added))
    pattern = work.pattern[tuple(slice(m, m + n) for m, n in pairs)]
    return dataclasses.replace(solid, pattern=np.ascontiguousarray(pattern))


def _held_inside(centres: Array, solid: Solid, radius: float) -> Array:
    """Move each ball until the envelope and the box no longer cut it."""
    if solid.envelope is not None:
        cut = np.clip(radius - filters.at_points(solid.envelope, centres), 0, REACH)
        centres = centres + filters.slopes_at(solid.envelope, centres).T * cut[:, None]
    last = np.array(solid.pattern.shape) - 1
    return np.clip(centres, np.minimum(radius, last / 2), np.maximum(last - radius, last / 2))


@jit.kernel
def _probe(
    start: int, stop: int, distance: Floats, wall: float, points: Array, thin: Array
) -> None:
    """Mark each point whose chord is short, and move it to that chord's middle."""
    nx, ny, nz = distance.shape
    for n in range(start, stop):
        p = 1.0 * points[n, 0], 1.0 * points[n, 1], 1.0 * points[n, 2]
        gx, gy, gz, _ = interpolation.spline(distance, p)
        inwards = vectors.unit((gx, gy, gz))
        for k in range(1, math.ceil(wall / _STEP) + 1):
            x, y, z = vectors.step(p, k * _STEP, inwards)
            boxed = min(x, y, z) >= 2 and x <= nx - 3 and y <= ny - 3 and z <= nz - 3
            if not boxed or interpolation.trilinear(distance, (x, y, z)) <= 0:
                thin[n] = True
                middle = vectors.step(p, (k - 0.5) * _STEP / 2, inwards)
                points[n, 0], points[n, 1], points[n, 2] = middle
                break
