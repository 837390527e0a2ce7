"""Spikes: slim tips that stand up alone, as trimming leaves of a strut whose top it took."""

import math

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Mask

_SHORTEST = 3.0  # mm that a spike stands alone
_SLIMNESS = 1.5  # times its width
_IN_LAYER = np.pad(ndimage.generate_binary_structure(2, 2)[None], [(1, 1), (0, 0), (0, 0)])


def count_spikes(solid: Mask, spacing: tuple[float, ...]) -> int:
    """Each tip is followed down, layer by layer, until it meets another part."""
    pieces, count = ndimage.label(layers := np.moveaxis(solid, 2, 0), _IN_LAYER)
    areas = np.bincount(pieces[layers], minlength=count + 1) * spacing[0] * spacing[1]
    stacked = layers[1:] & layers[:-1]
    links = np.unique(pieces[1:][stacked].astype(np.int64) << 32 | pieces[:-1][stacked])
    uppers, lowers = links >> 32, links & 0xFFFFFFFF
    carried, feet = (np.bincount(each, minlength=count + 1) for each in (lowers, uppers))
    # A column goes on where a piece has one foot, which carries nothing else.
    below = np.zeros(count + 1, np.intp)
    goes_on = (feet[uppers] == 1) & (carried[lowers] == 1)
    below[uppers[goes_on]] = lowers[goes_on]

    at = np.flatnonzero(carried[1:] == 0) + 1
    widest, height, spikes = areas[at], 0.0, 0
    while len(at):
        height += spacing[2]
        is_spike = (height >= _SHORTEST) & (height >= _SLIMNESS * 2 * np.sqrt(widest / math.pi))
        spikes += int(is_spike.sum())
        is_left = ~is_spike & (below[at] > 0)
        at = below[at[is_left]]
        widest = np.maximum(widest[is_left], areas[at])
    return spikes
