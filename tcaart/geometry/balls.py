"""Unions of many balls: sheets, thickened walls and struts are all made of them."""

import numpy as np

from tcaart.machine import jit, threads
from tcaart.numerics.arrays import Array, Field, Shape
from tcaart.numerics.smoothing import REACH

_BEYOND = 1.8  # samples past a ball's skin that get its exact depth
_CHUNK = 2e8  # samples visited


def depth(centres: Array, radius: float, shape: Shape) -> Field:
    """The depth in the union of equal balls, in samples."""
    reach = radius + _BEYOND
    centres = np.ascontiguousarray(centres[np.argsort(centres[:, 0])], np.float32)
    squares = np.full(shape, (radius + REACH) ** 2, np.float32)

    def slab(span: tuple[int, int]) -> None:
        first, last = np.searchsorted(centres[:, 0], [span[0] - reach, span[1] + reach])
        _nearest(centres[first:last], reach, *span, squares)

    work = len(centres) * (2 * reach) ** 3 + 1
    threads.each(slab, threads.shares(shape[0], int(shape[0] * min(_CHUNK / work, 1))))
    return np.float32(radius) - np.sqrt(squares, out=squares)


@jit.kernel
def _nearest(centres: Array, reach: float, start: int, stop: int, squares: Field) -> None:
    """Lower each sample to its squared distance from any centre within reach."""
    _, ny, nz = squares.shape
    for n in range(len(centres)):
        x, y, z = centres[n, 0], centres[n, 1], centres[n, 2]
        first, last = max(int(z - reach + 1), 0), max(min(int(z + reach) + 1, nz), 0)
        for i in range(max(int(x - reach + 1), start), min(int(x + reach) + 1, stop)):
            for j in range(max(int(y - reach + 1), 0), min(int(y + reach) + 1, ny)):
                across = np.float32((i - x) ** 2 + (j - y) ** 2)
                for k in range(first, last if across < reach * reach else 0):
                    at = np.uint64(i), np.uint64(j), np.uint64(k)
                    squares[at] = min(squares[at], across + (np.float32(k) - z) ** 2)
