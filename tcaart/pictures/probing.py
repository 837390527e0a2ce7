"""Rays that go on from a surface. They read one depth, in longer steps than the camera's rays."""

from tcaart.geometry import vectors
from tcaart.machine import jit
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Field, Vector

_SHORTEST_STEP = 0.8
_LIFT = 0.3


@jit.subroutine
def probe(depth: Field, p: Vector, way: Vector, side: float, steps: int) -> tuple[float, float]:
    """How far it is to the next surface, from the void if `side` is 1 and the solid if it is −1.

    Also the share of its `steps` that were left: 0 if it gave up, and −1 if it left the box.
    """
    far = 1e30
    for axis in range(3):
        wall = depth.shape[axis] - 1.0 if way[axis] > 0 else 0.0
        far = min(far, (wall - p[axis]) / way[axis] if way[axis] else far)
    t = last = before = 0.0
    for taken in range(steps):
        if t >= far:
            return max(far, 0.0), -1.0
        here = side * interpolation.trilinear(depth, vectors.step(p, t, way))
        if here > 0 and taken > 0:
            share = before / (before - here) if before < 0 else 0.0
            return last + (t - last) * share, 1 - (taken - 1 + share) / steps
        last, before = t, here
        t += max(-here, _SHORTEST_STEP)
    return t, 0.0


@jit.inline
def lifted(depth: Field, p: Vector, normal: Vector) -> Vector:
    """Just clear of the surface."""
    return vectors.step(p, _LIFT + min(max(interpolation.trilinear(depth, p), 0.0), 1.0), normal)


@jit.inline
def normal_at(depth: Field, p: Vector) -> Vector:
    x, y, z, _ = interpolation.spline(depth, p)
    return vectors.unit((-x, -y, -z))


@jit.inline
def mirrored(way: Vector, normal: Vector) -> Vector:
    return vectors.step(way, -2 * vectors.dot(way, normal), normal)
