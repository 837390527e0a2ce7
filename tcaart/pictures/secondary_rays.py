"""Rays that go on from a surface. They take longer steps than the camera's rays."""

from typing import Any

import numpy as np

from tcaart.geometry import vectors
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Floats, Vector
from tcaart.pictures import tracing
from tcaart.runtime import jit

_OVERSTEP = 0.9  # samples: what is thinner may be missed
_LIFT = 0.3


@jit.subroutine
def probe(
    distance: Floats, leaps: Floats, p: Vector, way: Vector, side: float, steps: int
) -> tuple[float, float]:
    """How far it is to the next surface, from the void if `side` is 1 and the solid if it is −1.

    Also the share of its `steps` that were left: 0 if it gave up, and −1 if it left the box.
    """
    far = 1e30
    for axis in range(3):
        wall = distance.shape[axis] - 1.0 if way[axis] > 0 else 0.0
        far = min(far, (wall - p[axis]) / way[axis] if way[axis] else far)
    t = last = before = 0.0
    for taken in range(steps):
        if t >= far:
            return max(far, 0.0), -1.0
        there = vectors.step(p, t, way)
        here = side * tracing.distance_at(distance, there)
        if here > 0 and taken > 0:
            share = before / (before - here) if before < 0 else 0.0
            return last + (t - last) * share, 1 - (taken - 1 + share) / steps
        last, before = t, here
        t += max(max(-here, 0.0) + _OVERSTEP, tracing.leap_from(leaps, there))
    return t, 0.0


@jit.inline
def lifted(distance: Floats, p: Vector, normal: Vector) -> Vector:
    """Just clear of the surface."""
    return vectors.step(p, _LIFT + min(max(interpolation.trilinear(distance, p), 0.0), 1.0), normal)


@jit.subroutine
def normal_at(distance: Floats, p: Vector) -> Vector:
    """By quadratic B-splines, which read 27 samples where cubic ones read 64."""
    i, wx, sx = _taps(p[0], distance.shape[0])
    j, wy, sy = _taps(p[1], distance.shape[1])
    k, wz, sz = _taps(p[2], distance.shape[2])
    x = y = z = np.float32(0)
    for a in range(3):
        for b in range(3):
            line = distance[i + np.uint64(a), j + np.uint64(b)]
            low, middle, high = line[k], line[k + np.uint64(1)], line[k + np.uint64(2)]
            value = wz[0] * low + wz[1] * middle + wz[2] * high
            x -= sx[a] * wy[b] * value
            y -= wx[a] * sy[b] * value
            z -= wx[a] * wy[b] * (sz[0] * low + sz[1] * middle + sz[2] * high)
    return vectors.unit((np.float64(x), np.float64(y), np.float64(z)))


@jit.inline
def _taps(at: float, side: int) -> tuple[np.uint64, Any, Any]:
    """The first of three samples, their weights, and the weights' slopes."""
    at = interpolation.clamp(at - 0.5, 0.0, side - 2 - 1e-6)
    t, half = np.float32(at - int(at)), np.float32(0.5)
    s = np.float32(1) - t
    return np.uint64(int(at)), (half * s * s, half + s * t, half * t * t), (-s, s - t, t)


@jit.inline
def mirrored(way: Vector, normal: Vector) -> Vector:
    return vectors.step(way, -2 * vectors.dot(way, normal), normal)
