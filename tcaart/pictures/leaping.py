"""How far a ray may leap through the open air, where a depth reaches only a few samples."""

import numpy as np
from scipy import ndimage

from tcaart.machine import jit
from tcaart.numerics.arrays import Field, Vector

_BLOCK = 4  # samples along a side
_CROWDED = 0.6  # With solid in more of the blocks, looking costs more than leaping saves.

NONE = np.zeros((1, 1, 1), np.float32)


def leaps_round(depth: Field) -> Field:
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
def leap(leaps: Field, p: Vector) -> float:
    if leaps.size == 1:
        return 0.0
    i = np.uint64(min(max(int(p[0] / _BLOCK), 0), leaps.shape[0] - 1))
    j = np.uint64(min(max(int(p[1] / _BLOCK), 0), leaps.shape[1] - 1))
    k = np.uint64(min(max(int(p[2] / _BLOCK), 0), leaps.shape[2] - 1))
    return float(leaps[i, j, k])
