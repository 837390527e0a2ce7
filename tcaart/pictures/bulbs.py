"""Where a bulb goes in an object."""

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Field

_SIDE = 48  # samples along the longest side, in the search
_HOME = 0.6  # what a sample further from the middle costs, against one more of room


def bulb_in(depth: Field) -> tuple[Array, float]:
    """The roomiest hollow near the object's middle, and the room there, both in samples."""
    step = max(max(depth.shape) // _SIDE, 1)
    solid = ndimage.maximum_filter(depth > 0, step)[::step, ::step, ::step]
    places = np.argwhere(solid)
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    room = ndimage.distance_transform_edt(~solid)
    away = np.linalg.norm(np.moveaxis(np.indices(solid.shape), 0, -1) - middle, axis=-1)
    # Room counts only as far as a bulb needs it, or the open air would win.
    score = np.minimum(room, _SIDE / 12) - _HOME * away - 1e3 * solid
    best = np.unravel_index(score.argmax(), solid.shape)
    return np.multiply(best, step, dtype=float), float(max(room[best] - 0.5, 0.5) * step)
