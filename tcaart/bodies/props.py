"""Props for form.overhang: rods under the tips that would begin in mid-air.

The arrays have the axes z, x, y, and their lengths are in samples.
"""

import math

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.geometry import ball_unions
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH

_LEAST_LOAD = 4  # times a prop's own volume must hang on it
_SLIMMEST = 25  # radii of length
_IN_LAYER = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])


def propped(pattern: Floats, distance: Floats, lost: Mask, run: float, radius: float) -> Floats:
    """`distance` is the whole solid's, and `lost` what trimming takes of it."""
    grown = pattern
    for tip, load in _tips(distance > 0, lost, _LEAST_LOAD * 8 * radius**3):
        wide = float(np.clip(load ** (1 / 3) / 9, radius, 2.5 * radius))
        foot = _prop_base(distance, tip, 0.75 * run, int(_SLIMMEST * wide))
        if foot is None or load < _LEAST_LOAD * math.pi * wide**2 * (tip[0] - foot[0]):
            continue
        ends = np.array([foot, tip + np.array([wide, 0, 0])])
        low = np.maximum(ends.min(axis=0) - wide - REACH, 0).astype(int)
        window = tuple(map(slice, low, (ends.max(axis=0) + wide + REACH).astype(int)))
        grown = pattern.copy() if grown is pattern else grown
        centres = np.linspace(ends[0] - low, ends[1] - low, 3 * int(np.ptp(ends[:, 0])) + 2)
        prop = ball_unions.exact(centres, wide, grown[window].shape)
        grown[window] = fittings.united(grown[window], prop)
    return grown


def _tips(solid: Mask, lost: Mask, least: float) -> list[tuple[Array, float]]:
    """Where a large loss begins in mid-air, and each such place's share of it."""
    labels, _ = ndimage.label(lost)
    sizes = np.bincount(labels[lost])
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if sizes[number] < least or not box[0].start:
            continue
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
        pieces, count = ndimage.label(here := solid[box], _IN_LAYER)
        is_tip = np.ones(count + 1, bool)
        is_tip[pieces[1:][here[:-1]]] = is_tip[pieces[labels[box] != number]] = False
        at = np.argwhere(is_tip[pieces])
        own, corner = pieces[*at.T], [side.start for side in box]
        tips = [at[own == piece].mean(axis=0) + corner for piece in np.flatnonzero(is_tip)]
        found += [(tip, sizes[number] / len(tips) ** 0.5) for tip in tips]
    return found


def _prop_base(distance: Floats, tip: Array, run: float, longest: int) -> Array | None:
    """The nearest firm place in the cone beneath a tip, or the bed."""
    for z in range(int(tip[0]) - 2, max(int(tip[0]) - longest, -1), -1):
        reach = run * (tip[0] - z)
        low = np.maximum(tip[1:] - reach, 0).astype(int)
        high = (tip[1:] + reach + 1).astype(int)
        near = np.argwhere(distance[z, low[0] : high[0], low[1] : high[1]] > 1) + low
        if len(near) and (aside := np.linalg.norm(near - tip[1:], axis=1)).min() <= reach:
            return np.array([z, *near[aside.argmin()]], float)
    return np.array([0, *tip[1:]]) if tip[0] <= longest else None
