"""Where a ray meets the solid: sphere tracing through its distance. Lengths are in samples."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.geometry import vectors
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Floats, Vector
from tcaart.runtime import jit

BORDER = 2
"""Samples round the box that carry the distance on, for splines near its faces."""

MISS, SURFACE, CUT = -1, 0, 1

_SHORTEST_STEP = 0.35
_REFINEMENTS = 3
_BEVEL = 0.4
_FAR = 1e3
ON_ENVELOPE = 0.1
SAME_WALL = 0.6  # cells

_BLOCK = 4  # samples along a side
# With solid in more of the blocks, the look-up costs more than skipping saves.
_MOST_OCCUPIED = 0.6

NONE = np.zeros((1, 1, 1), np.float32)
_OVERSTEP = 0.9  # samples: what is thinner may be missed
_LIFT = 0.3


class Distances(NamedTuple):
    pattern: Floats
    envelope: Floats
    """Empty, if the shape is the box."""

    domain: Floats
    """The signed distance from the domain, in cells, on a grid that spans the box; or empty."""

    box: Vector
    """The far corner. The near one is the origin."""

    notch: Vector
    """Along each axis, the side of the middle that is cut away: 1, −1, or 0 for either."""

    open: bool
    two_tone: bool
    faceted: bool
    skips: Floats = NONE


@jit.subroutine
def trace(solid: Distances, origin: Vector, ray: Vector) -> tuple[int, Vector, Vector]:
    """What the ray meets, where, and the normal there."""
    near, far, face = 0.0, 1e30, 0
    for axis in range(3):
        a, b = -origin[axis] / ray[axis], (solid.box[axis] - origin[axis]) / ray[axis]
        if min(a, b) > near:
            near, face = min(a, b), axis
        far = min(far, max(a, b))
    if not near < far:
        return MISS, origin, ray
    start = origin[0] + BORDER, origin[1] + BORDER, origin[2] + BORDER
    # An open surface is seen from either side: `side` makes the ray's own side negative.
    t, side, cutaway = near, 1.0, vectors.dot(solid.notch, solid.notch) > 0
    outer, inner, at_outer, at_inner, refined = near, -1.0, 0.0, 0.0, 0
    while refined < _REFINEMENTS:
        skip = skip_at(solid.skips, vectors.step(origin, t, ray))
        if skip > 0 and inner < 0:
            t += skip
            if t >= far:
                return MISS, origin, ray
            continue
        p = vectors.step(start, t, ray)
        shape = distance_at(solid.envelope, p) if solid.envelope.size else _FAR
        clear, wall = -_FAR if cutaway else _FAR, 0
        for axis in range(3 if cutaway else 0):
            gap = solid.notch[axis] * (solid.box[axis] / 2 + BORDER - p[axis])
            if solid.notch[axis] and gap > clear:
                clear, wall = gap, axis
        shape = min(shape, clear)
        pattern = side * distance_at(solid.pattern, p) if shape > -2 else -_SHORTEST_STEP
        if solid.open and pattern > 0 and inner < 0 and (t == near or shape <= 0):
            side, pattern = -side, -pattern
        distance = shape if solid.two_tone else min(shape, pattern)
        if distance > 0:
            inner, at_inner = t, distance
        else:
            outer, at_outer = t, distance
        if inner == near:
            break
        if inner > 0:
            t = outer + (inner - outer) * at_outer / (at_outer - at_inner)
            refined += 1
        elif t < far:
            t = min(t + max(-0.8 * distance, _SHORTEST_STEP), far)
        else:
            return MISS, origin, ray

    p, is_cut = vectors.step(start, t, ray), solid.two_tone or inner == near or shape < pattern
    if inner == near or (is_cut and shape == clear and not solid.open):
        face = face if inner == near else wall
        back = -1.0 if ray[face] > 0 else 1.0
        normal = back * (face == 0), back * (face == 1), back * (face == 2)
    elif is_cut and not solid.open:
        normal = _normal(solid.envelope, p, 1.0, False)
    else:
        normal = _normal(solid.pattern, p, side, solid.faceted)
    if solid.two_tone:
        is_cut = pattern <= 0
    elif solid.open:
        is_cut = side > 0
    elif is_cut and pattern < _BEVEL and not solid.faceted:  # A rim that catches the light.
        tilt = (1 - max(pattern, 0.0) / _BEVEL) ** 2
        normal = vectors.unit(vectors.step(normal, tilt, _normal(solid.pattern, p, 1.0, False)))
    place = vectors.step(origin, t, ray)
    if is_cut and solid.domain.size and not (solid.open or solid.two_tone):
        is_cut = not _on_both_walls(solid, place, p)
    return CUT if is_cut else SURFACE, place, normal


@jit.inline
def distance_at(distance: Floats, p: Vector) -> float:
    """For each step of a ray, where a call would cost about as much as the reading."""
    return interpolation.trilinear(distance, p)


@jit.subroutine
def _on_both_walls(solid: Distances, place: Vector, bordered: Vector) -> bool:
    """Whether the shape's surface runs along the domain's, where the pattern ends anyway.

    Which of the two lies outermost there is chance, and to colour them apart would mottle.
    """
    (nx, ny, nz), box = solid.domain.shape, solid.box
    at = place[0] / box[0] * (nx - 1), place[1] / box[1] * (ny - 1), place[2] / box[2] * (nz - 1)
    return (
        interpolation.trilinear(solid.envelope, bordered) < ON_ENVELOPE
        and abs(interpolation.trilinear(solid.domain, at)) < SAME_WALL
    )


@jit.subroutine
def _normal(distance: Floats, p: Vector, side: float, faceted: bool) -> Vector:
    if faceted:
        here = interpolation.trilinear(distance, p)
        x = interpolation.trilinear(distance, (p[0] + 0.01, p[1], p[2])) - here
        y = interpolation.trilinear(distance, (p[0], p[1] + 0.01, p[2])) - here
        z = interpolation.trilinear(distance, (p[0], p[1], p[2] + 0.01)) - here
    else:
        x, y, z, _ = interpolation.spline(distance, p)
    return vectors.unit((-side * x, -side * y, -side * z))


def skips_round(distance: Floats) -> Floats:
    """For each block of samples, a distance within which there is no solid."""
    near = distance > -1
    for axis in range(3):
        lines = np.moveaxis(near, axis, 0)
        blocks = lines[::_BLOCK].copy("K")
        for first in range(1, _BLOCK):
            blocks[: len(lines[first::_BLOCK])] |= lines[first::_BLOCK]
        near = np.moveaxis(blocks, 0, axis)
    if near.mean() > _MOST_OCCUPIED:
        return NONE
    apart = ndimage.distance_transform_cdt(~near, "chessboard")
    return np.ascontiguousarray(np.maximum(_BLOCK * (apart - 1) - 1, 0), np.float32)


@jit.inline
def skip_at(skips: Floats, p: Vector) -> float:
    if skips.size == 1:
        return 0.0
    i = np.uint64(min(max(int(p[0] / _BLOCK), 0), skips.shape[0] - 1))
    j = np.uint64(min(max(int(p[1] / _BLOCK), 0), skips.shape[1] - 1))
    k = np.uint64(min(max(int(p[2] / _BLOCK), 0), skips.shape[2] - 1))
    return float(skips[i, j, k])


@jit.subroutine
def probe(
    distance: Floats, skips: Floats, p: Vector, way: Vector, side: float, steps: int
) -> tuple[float, float]:
    """How far it is to the next surface, from the void if `side` is 1 and the solid if it is −1.

    Also the share of its `steps` that were left: 0 if it gave up, and −1 if it left the box.
    It is for reflected and refracted rays, and takes longer steps than `trace`.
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
        here = side * distance_at(distance, there)
        if here > 0 and taken > 0:
            share = before / (before - here) if before < 0 else 0.0
            return last + (t - last) * share, 1 - (taken - 1 + share) / steps
        last, before = t, here
        t += max(max(-here, 0.0) + _OVERSTEP, skip_at(skips, there))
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
