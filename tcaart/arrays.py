"""Names for the kinds of array that pass between stages. Axes are x, y, z, with z up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Field = NDArray[np.float32]
Shape = tuple[int, ...]


def along(axis: int, index: int | slice | Array) -> tuple[Any, ...]:
    """An index that applies `index` to one axis."""
    return (*[slice(None)] * axis, index)


def middle(shape: Shape, size: int) -> tuple[slice, ...]:
    """The index of a centred cube, no larger than the grid."""
    return tuple(slice(max(side - size + 1, 0) // 2, (side + size + 1) // 2) for side in shape)
