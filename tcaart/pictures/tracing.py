"""Where a ray meets the solid: sphere tracing through its depth. Lengths are in samples."""

from typing import NamedTuple

from tcaart.arrays import Field, Vector
from tcaart.machine import jit
from tcaart.solids import probes

BORDER = 2
"""Samples round the box that carry the depth on, for splines near its faces."""

MISS, SURFACE, CUT = -1, 0, 1

_SHORTEST_STEP = 0.35
_BEVEL = 0.4


class Body(NamedTuple):
    pattern: Field
    box: Vector
    """The far corner. The near one is the origin."""

    open: bool
    faceted: bool


@jit.subroutine
def trace(body: Body, origin: Vector, ray: Vector) -> tuple[int, Vector, Vector]:
    """What the ray meets, where, and the normal there."""
    near, far, face = 0.0, 1e30, 0
    for axis in range(3):
        a, b = -origin[axis] / ray[axis], (body.box[axis] - origin[axis]) / ray[axis]
        if min(a, b) > near:
            near, face = min(a, b), axis
        far = min(far, max(a, b))
    if not near < far:
        return MISS, origin, ray
    start = origin[0] + BORDER, origin[1] + BORDER, origin[2] + BORDER
    t = near
    depth = probes.trilinear(body.pattern, probes.step(start, t, ray))
    if depth > 0 and not body.open:
        back = -1.0 if ray[face] > 0 else 1.0
        normal = back * (face == 0), back * (face == 1), back * (face == 2)
        if depth < _BEVEL and not body.faceted:  # A rim that catches the light.
            wall = _normal(body, probes.step(start, t, ray), 1.0)
            normal = probes.unit(probes.step(normal, (1 - depth / _BEVEL) ** 2, wall))
        return CUT, probes.step(origin, t, ray), normal
    # An open surface is seen from either side: `side` makes the ray's own side negative.
    side = -1.0 if depth > 0 else 1.0
    depth *= side
    before, depth_before = t, depth
    while depth <= 0:
        if t >= far:
            return MISS, origin, ray
        before, depth_before = t, depth
        t = min(t + max(-0.8 * depth, _SHORTEST_STEP), far)
        depth = side * probes.trilinear(body.pattern, probes.step(start, t, ray))
    middle = before + (t - before) * depth_before / (depth_before - depth)
    there = side * probes.trilinear(body.pattern, probes.step(start, middle, ray))
    if there > 0:
        t, depth = middle, there
    else:
        before, depth_before = middle, there
    t = before + (t - before) * depth_before / (depth_before - depth)
    kind = CUT if body.open and side > 0 else SURFACE
    return kind, probes.step(origin, t, ray), _normal(body, probes.step(start, t, ray), side)


@jit.subroutine
def _normal(body: Body, p: Vector, side: float) -> Vector:
    if body.faceted:
        here = probes.trilinear(body.pattern, p)
        x = probes.trilinear(body.pattern, (p[0] + 0.01, p[1], p[2])) - here
        y = probes.trilinear(body.pattern, (p[0], p[1] + 0.01, p[2])) - here
        z = probes.trilinear(body.pattern, (p[0], p[1], p[2] + 0.01)) - here
    else:
        x, y, z, _ = probes.spline(body.pattern, p)
    return probes.unit((-side * x, -side * y, -side * z))
