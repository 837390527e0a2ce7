"""Sums by correction, once few cells flip.

The last step's sums are kept, and the stencil is stamped onto them around each cell that
flipped: added for a birth, subtracted for a death. A row of the stencil is one vector addition.
The work goes one plane of sums at a time, which stays in the cache and belongs to one thread.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.convolution.planes import SPILL
from tcaart.numerics.convolution.stencil import Stencil
from tcaart.runtime import jit, simd, threads

_WIDTH = 32
_WORTH_A_THREAD = 1e5  # nanoseconds


class Sparse:
    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        weights = stencil.weights()
        self.stamps = np.pad(np.ravel([-weights, weights]), (0, _WIDTH)).astype(stencil.dtype)
        # For each plane of the stencil, its first row with a weight and the one after its last.
        used = np.count_nonzero(weights, axis=2) > 0
        self.rows = np.stack([used.argmax(1), used.shape[1] - used[:, ::-1].argmax(1)], axis=1)
        self.masks = np.repeat([-1, 0], _WIDTH).astype(stencil.dtype)

    @staticmethod
    def cost(stencil: Stencil, shape: Shape, flips: int) -> float:
        """Nanoseconds for a step, roughly."""
        rx, ry, rz = stencil.reach
        vectors = 0.8 * (2 * rx + 1) * (2 * ry + 1) * -(-(2 * rz + 1) // _WIDTH)
        return flips * (30 + 0.9 * vectors * np.dtype(stencil.dtype).itemsize)

    def correct(self, state: Array, previous: Array, flips: int, sums: Array) -> None:
        """Turn the sums of `previous` into those of `state`, which differs in so many cells."""
        nx, ny, nz = self.shape
        _, ry, rz = self.stencil.reach
        flipped, starts = np.empty((flips, 3), np.int32), np.zeros(nx + 1, np.intp)
        _find(state, previous, ny, nz, ry, rz, flipped, starts)
        cost = self.cost(self.stencil, self.shape, flips)
        slabs = threads.shares(nx, int(nx * 1e8 / cost)) if cost > _WORTH_A_THREAD else [(0, nx)]
        tables: tuple[Any, ...] = self.stamps, 2 * ry + 1, 2 * rz + 1, self.rows, self.masks
        threads.each(lambda xs: _stamp(flipped, starts, sums, ny, nz, *xs, *tables), slabs)


@jit.kernel
def _find(
    state: Array, previous: Array, ny: int, nz: int, ry: int, rz: int, flipped: Array, starts: Array
) -> None:
    """List each flip's new state and its stamp's corner, looking at 64 cells at a time."""
    found = 0
    for x in range(len(state)):
        for first in range(0, state.shape[1], SPILL):
            at = x * state.shape[1] + first
            changes = simd.unequal(simd.load(state, at, SPILL), simd.load(previous, at, SPILL))
            while changes:
                cell = first + int(np.intp(trailing_zeros(changes)))
                y, z = divmod(cell, nz)
                flipped[found, 0] = state[x, cell]
                flipped[found, 1], flipped[found, 2] = _wrap(y - ry, ny), _wrap(z - rz, nz)
                changes &= changes - np.uint64(1)
                found += 1
        starts[x + 1] = found


@jit.kernel
def _stamp(
    flipped: Array, starts: Array, sums: Array, ny: int, nz: int, start: int, stop: int,
    stamps: Array, wy: int, wz: int, rows: Array, masks: Array,
) -> None:  # fmt: skip
    nx, pitch = sums.shape
    wx = len(rows)
    for x in range(start, stop):
        for i in range(wx):
            from_x, first_row, last_row = _wrap(x + wx // 2 - i, nx), rows[i, 0], rows[i, 1]
            for flip in range(starts[from_x], starts[from_x + 1]):
                born, y, z = flipped[flip, 0], flipped[flip, 1], int(np.intp(flipped[flip, 2]))
                k = 0
                while k < wz:
                    # A vector ends where the row does: its other lanes add nothing.
                    width = min(_WIDTH, wz - k, nz - z)
                    mask = simd.load(masks, _WIDTH - width, _WIDTH)
                    top = _wrap(y + first_row, ny)
                    at = x * pitch + top * nz + z
                    source = ((born * wx + i) * wy + first_row) * wz + k
                    before_wrap = min(last_row - first_row, ny - top)
                    for count in (before_wrap, last_row - first_row - before_wrap):
                        for _ in range(count):
                            row = simd.load(stamps, source, _WIDTH) & mask
                            simd.store(sums, at, simd.load(sums, at, _WIDTH) + row)
                            source += wz
                            at += nz
                        at -= ny * nz
                    k += width
                    z = _wrap(z + width, nz)


@jit.inline
def _wrap(index: int, side: int) -> int:
    return index + side if index < 0 else index - side if index >= side else index
