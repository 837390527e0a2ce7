"""Where a ray meets the solid: sphere tracing through its depth. Lengths are in samples."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.geometry import vectors
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Floats, Vector
from tcaart.runtime import jit

BORDER = 2
"""Samples round the box that carry the depth on, for splines near its faces."""

MISS, SURFACE, CUT = -1, 0, 1

_SHORTEST_STEP = 0.35
_REFINEMENTS = 3
_BEVEL = 0.4
_FAR = 1e3
ON_ENVELOPE = 0.1
SAME_WALL = 0.6  # cells

_BLOCK = 4  # samples along a side
_CROWDED = 0.6  # With solid in more of the blocks, looking costs more than leaping saves.

NONE = np.zeros((1, 1, 1), np.float32)


class Distances(NamedTuple):
    pattern: Floats
    envelope: Floats
    """Empty, if the shape is the box."""

    domain: Floats
    """The depth in what it grew in, in cells, on a grid that spans the box. It may be empty."""

    box: Vector
    """The far corner. The near one is the origin."""

    notch: Vector
    """Along each axis, the side of the middle that is cut away: 1, −1, or 0 for either."""

    open: bool
    two_tone: bool
    faceted: bool
    leaps: Floats = NONE


@jit.subroutine
def trace(body: Distances, origin: Vector, ray: Vector) -> tuple[int, Vector, Vector]:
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
    # An open surface is seen from either side: `side` makes the ray's own side negative.
    t, side, cutaway = near, 1.0, vectors.dot(body.notch, body.notch) > 0
    outer, inner, depth_outer, depth_inner, refined = near, -1.0, 0.0, 0.0, 0
    while refined < _REFINEMENTS:
        leap = leap_from(body.leaps, vectors.step(origin, t, ray))
        if leap > 0 and inner < 0:
            t += leap
            if t >= far:
                return MISS, origin, ray
            continue
        p = vectors.step(start, t, ray)
        shape = depth_at(body.envelope, p) if body.envelope.size else _FAR
        clear, wall = -_FAR if cutaway else _FAR, 0
        for axis in range(3 if cutaway else 0):
            gap = body.notch[axis] * (body.box[axis] / 2 + BORDER - p[axis])
            if body.notch[axis] and gap > clear:
                clear, wall = gap, axis
        shape = min(shape, clear)
        pattern = side * depth_at(body.pattern, p) if shape > -2 else -_SHORTEST_STEP
        if body.open and pattern > 0 and inner < 0 and (t == near or shape <= 0):
            side, pattern = -side, -pattern
        depth = shape if body.two_tone else min(shape, pattern)
        if depth > 0:
            inner, depth_inner = t, depth
        else:
            outer, depth_outer = t, depth
        if inner == near:
            break
        if inner > 0:
            t = outer + (inner - outer) * depth_outer / (depth_outer - depth_inner)
            refined += 1
        elif t < far:
            t = min(t + max(-0.8 * depth, _SHORTEST_STEP), far)
        else:
            return MISS, origin, ray

    p, is_cut = vectors.step(start, t, ray), body.two_tone or inner == near or shape < pattern
    if inner == near or (is_cut and shape == clear and not body.open):
        face = face if inner == near else wall
        back = -1.0 if ray[face] > 0 else 1.0
        normal = back * (face == 0), back * (face == 1), back * (face == 2)
    elif is_cut and not body.open:
        normal = _normal(body.envelope, p, 1.0, False)
    else:
        normal = _normal(body.pattern, p, side, body.faceted)
    if body.two_tone:
        is_cut = pattern <= 0
    elif body.open:
        is_cut = side > 0
    elif is_cut and pattern < _BEVEL and not body.faceted:  # A rim that catches the light.
        tilt = (1 - max(pattern, 0.0) / _BEVEL) ** 2
        normal = vectors.unit(vectors.step(normal, tilt, _normal(body.pattern, p, 1.0, False)))
    place = vectors.step(origin, t, ray)
    if is_cut and body.domain.size and not (body.open or body.two_tone):
        is_cut = not _on_both_walls(body, place, p)
    return CUT if is_cut else SURFACE, place, normal


@jit.inline
def depth_at(depth: Floats, p: Vector) -> float:
    """For each step of a ray, where a call would cost about as much as the reading."""
    return interpolation.trilinear(depth, p)


@jit.subroutine
def _on_both_walls(body: Distances, place: Vector, bordered: Vector) -> bool:
    """Whether the shape's surface runs along the domain's, where the pattern ends anyway.

    Which of the two lies outermost there is chance, and to colour them apart would mottle.
    """
    (nx, ny, nz), box = body.domain.shape, body.box
    at = place[0] / box[0] * (nx - 1), place[1] / box[1] * (ny - 1), place[2] / box[2] * (nz - 1)
    return (
        interpolation.trilinear(body.envelope, bordered) < ON_ENVELOPE
        and abs(interpolation.trilinear(body.domain, at)) < SAME_WALL
    )


@jit.subroutine
def _normal(depth: Floats, p: Vector, side: float, faceted: bool) -> Vector:
    if faceted:
        here = interpolation.trilinear(depth, p)
        x = interpolation.trilinear(depth, (p[0] + 0.01, p[1], p[2])) - here
        y = interpolation.trilinear(depth, (p[0], p[1] + 0.01, p[2])) - here
        z = interpolation.trilinear(depth, (p[0], p[1], p[2] + 0.01)) - here
    else:
        x, y, z, _ = interpolation.spline(depth, p)
    return vectors.unit((-side * x, -side * y, -side * z))


def leaps_round(depth: Floats) -> Floats:
    """For each block of samples, a distance within which there is no solid."""
    near = depth > -1
    for axis in range(3):
        lines = np.moveaxis(near, axis, 0)
        blocks = lines[::_BLOCK].copy("K")
        for first in range(1, _BLOCK):
            blocks[: len(lines[first::_BLOCK])] |= lines[first::_BLOCK]
        near = np.moveaxis(blocks, 0, axis)
    if near.mean() > _CROWDED:
        return NONE
    apart = ndimage.distance_transform_cdt(~near, "chessboard")
    return np.ascontiguousarray(np.maximum(_BLOCK * (apart - 1) - 1, 0), np.float32)


@jit.inline
def leap_from(leaps: Floats, p: Vector) -> float:
    if leaps.size == 1:
        return 0.0
    i = np.uint64(min(max(int(p[0] / _BLOCK), 0), leaps.shape[0] - 1))
    j = np.uint64(min(max(int(p[1] / _BLOCK), 0), leaps.shape[1] - 1))
    k = np.uint64(min(max(int(p[2] / _BLOCK), 0), leaps.shape[2] - 1))
    return float(leaps[i, j, k])
