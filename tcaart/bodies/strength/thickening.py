"""Thickening fragile places: the solid is dilated there, by a radius that fades along the strut.

Where islands matter it grows only sideways and upwards, since a bulge beneath a strut would be one.
"""

import dataclasses
import itertools
import math

import numpy as np

from tcaart.bodies import boxes, crumbs_and_cavities, walls
from tcaart.bodies.body import Solid
from tcaart.bodies.strength.fragility import FIRM_GRIP, Fragility, fragile_places
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form

_ROUNDS = 8
_SAFE = 1.1 * FIRM_GRIP  # Later steps may shift the estimate a little.
_NEARLY, _AIM = 1.25 * FIRM_GRIP, 1.6 * FIRM_GRIP  # newtons: what is thickened, and to bear what
_GAIN = 0.9  # A round counts if it leaves no more of the shortfall.
_MOST_ADDED = 0.1  # of the volume
_LEAST, _MOST = 0.25, 2.0  # samples of dilation in a round
_FADE = 4  # times the dilation: the least length over which it fades
_WAYS = np.array([way for way in itertools.product((-1, 0, 1), repeat=3) if any(way)])


def strengthened(solid: Solid, form: Form) -> Solid:
    """Thickened until it bears a firm grip, as far as its envelope and a tenth more volume allow.

    If that gains nothing, it stays as it was.
    """
    best, mended = solid, 0
    if not (solid.two_tone or solid.open) and len((first := fragile_places(solid, form)).places):
        work, found, most = solid, first, (1 + _MOST_ADDED) * first.network.volumes.sum()
        for _ in range(_ROUNDS):
            work = _thickened(work, found, form)
            found = fragile_places(work, form)
            if found.network.volumes.sum() > most:
                break
            if _shortfall(found) <= _GAIN * _shortfall(fragile_places(best, form)):
                best, mended = work, len(first.places)
            if found.limits.min(initial=np.inf) >= _SAFE:
                break
    return crumbs_and_cavities.noted(best, "strengthened", mended)


def _shortfall(found: Fragility) -> float:
    """It is 0 once nothing is fragile."""
    return float(np.log(FIRM_GRIP / found.limits[found.limits < FIRM_GRIP]).sum())


def _thickened(solid: Solid, found: Fragility, form: Form) -> Solid:
    radii, distance = _radii(solid, found), solid.signed_distance()
    for axis in range(2 if solid.pierced or form.base else 3) if form.tileable else ():
        steps = np.arange(radii.shape[axis], dtype=np.float32)
        np.moveaxis(radii, axis, -1)[:] *= (np.minimum(steps, steps[::-1]) / _FADE).clip(0, 1)
    at = np.argwhere((radii > 0) & (distance > -REACH))
    ways = _WAYS[_WAYS[:, 2] >= 0] if "islands" in form.making.faults else _WAYS
    grown = _dilated(distance, at, radii[*at.T], ways)
    if solid.sample_grid:  # A skin's samples reach past its object, which must not grow.
        grown = np.minimum(grown, boxes.within(solid.bounds() / solid.spacing, radii.shape)[*at.T])
    pattern = solid.pattern.copy()
    pattern[*at.T] = np.maximum(pattern[*at.T], grown)
    thicker = dataclasses.replace(solid, pattern=pattern)
    if form.overhang:
        from tcaart.bodies import overhang

        pattern = np.maximum(overhang.trimmed(thicker, form.overhang).pattern, solid.pattern)
        thicker = dataclasses.replace(solid, pattern=pattern)
    return walls.plain_as_before(thicker, solid)


def _radii(solid: Solid, found: Fragility) -> Floats:
    """Of the dilation at each sample, in samples. A strut bears as the cube of its width."""
    net, shape = found.network, solid.pattern.shape
    radii = np.zeros(shape, np.float32)
    for strut in np.flatnonzero(found.limits < _NEARLY):
        thin, wide = 2 * net.gyration[strut] / solid.pitch
        radius = np.clip(thin * (math.cbrt(_AIM / found.limits[strut]) - 1), _LEAST, _MOST)
        full = max(wide + radius, net.lengths[strut] / solid.pitch / 3)
        fade, middle = max(full, _FADE * radius), net.middles[strut] / solid.spacing
        low, high = np.maximum(middle - full - fade, 0), np.minimum(middle + full + fade + 1, shape)
        window = [slice(int(a), int(b)) for a, b in zip(low, high, strict=True)]
        x, y, z = (index - at for index, at in zip(np.ogrid[*window], middle, strict=True))
        if solid.pierced:
            window[2], z = slice(None), 0
        share = np.clip((full + fade - np.sqrt(x**2 + y**2 + z**2)) / fade, 0, 1)
        radii[*window] = np.maximum(radii[*window], radius * share**2 * (3 - 2 * share))
    return radii


def _dilated(distance: Floats, at: Array, radii: Array, ways: Array) -> Array:
    """Its values at some samples. Adding to it would fail where it is no true distance."""
    distance, steps = distance.copy(), math.ceil(radii.max(initial=0))
    for _ in range(steps):
        own, step = distance[*at.T], radii / steps
        highest = np.where(own > 1, np.minimum(own + step, REACH), own)
        for way in ways / np.linalg.norm(ways, axis=1, keepdims=True):
            highest = np.maximum(highest, filters.at_points(distance, at - step[:, None] * way))
        distance[*at.T] = highest
    return distance[*at.T]
