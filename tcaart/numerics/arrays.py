"""Names for the kinds of array that pass between stages. Axes are x, y, z, with z up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float32]
Shape = tuple[int, ...]
Vector = tuple[float, float, float]


def along(axis: int, index: int | slice | Array) -> tuple[Any, ...]:
    """An index that applies `index` to one axis."""
    return (*[slice(None)] * axis, index)


def middle(shape: Shape, size: int) -> tuple[slice, ...]:
    """The index of a centred cube, no larger than the grid."""
    return tuple(slice(max(side - size + 1, 0) // 2, (side + size + 1) // 2) for side in shape)


def boxed_shape(shape: Shape) -> Shape:
    """A plane or a ring with three axes, in the order that kernels go through fastest."""
    return {1: (1, 1, shape[0]), 2: (shape[0], 1, shape[-1]), 3: shape}[len(shape)]


def folded(indices: Array, side: int, periodic: bool) -> Array:
    """The cells that stand for indices beyond the grid: wrapped, or mirrored in its walls."""
    if periodic:
        return indices % side
    return np.minimum(indices % (2 * side), (-1 - indices) % (2 * side))
