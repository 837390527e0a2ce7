"""Sums by correction, once few cells flip.

The last step's sums are kept, and the stencil is stamped onto them around each cell that
flipped: added for a birth, subtracted for a death. A row of the stencil is one vector addition.
Each thread owns some planes of sums and stamps only there, so that none waits for another.
"""

import numpy as np

from tcaart.arrays import Array, Shape
from tcaart.engines.young.stencil import Stencil
from tcaart.machine import jit, lanes, threads

_WIDTH = 16
_WORTH_A_THREAD = 1e5  # nanoseconds


class Sparse:
    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        weights = np.pad(stencil.weights, [(0, 0), (0, 0), (0, _WIDTH)]).astype(stencil.dtype)
        self.stamps = np.stack([-weights, weights])
        # For each plane of the stencil, its first row with a weight and the one after its last.
        used = np.count_nonzero(weights, axis=2) > 0
        self.rows = np.stack([used.argmax(1), used.shape[1] - used[:, ::-1].argmax(1)], axis=1)
        self.first = np.concatenate([np.ones(_WIDTH), np.zeros(_WIDTH)]).astype(stencil.dtype)

    @staticmethod
    def cost(stencil: Stencil, shape: Shape, flips: int) -> float:
        """Nanoseconds for a step, roughly."""
        rx, ry, rz = stencil.reach
        vectors = 0.8 * (2 * rx + 1) * (2 * ry + 1) * -(-(2 * rz + 1) // _WIDTH)
        return flips * (30 + 0.5 * vectors * np.dtype(stencil.dtype).itemsize)

    def correct(self, state: Array, flipped: Array, sums: Array) -> None:
        """`flipped` holds flat indices into the planes of `state`."""
        nx, ny, nz = self.shape
        cost = self.cost(self.stencil, self.shape, len(flipped))
        slabs = threads.shares(nx, int(nx * 1e8 / cost)) if cost > _WORTH_A_THREAD else [(0, nx)]
        tables = self.stamps, self.rows, self.first
        threads.each(lambda xs: _stamp(state, flipped, sums, ny, nz, *xs, *tables), slabs)


@jit.kernel
def _stamp(
    state: Array, flipped: Array, sums: Array, ny: int, nz: int, start: int, stop: int,
    stamps: Array, rows: Array, first: Array,
) -> None:  # fmt: skip
    nx, pitch = sums.shape
    _, wx, wy, row_pitch = stamps.shape
    wz = row_pitch - _WIDTH
    for index in flipped:
        x, cell = divmod(index, pitch)
        if (x + wx // 2 - start) % nx >= stop - start + wx - 1:
            continue
        y, z = divmod(cell, nz)
        stamp = state[x, cell] * wx
        z = (z - wz // 2) % nz
        k = 0
        while k < wz:
            # A vector ends where the row does: its other lanes add nothing.
            width = min(_WIDTH, wz - k, nz - z)
            mask = lanes.load(first, _WIDTH - width, _WIDTH)
            for i in range(wx):
                to_x = _wrap(x + i - wx // 2, nx)
                if start <= to_x < stop:
                    for j in range(rows[i, 0], rows[i, 1]):
                        at = to_x * pitch + _wrap(y + j - wy // 2, ny) * nz + z
                        row = lanes.load(stamps, ((stamp + i) * wy + j) * row_pitch + k, _WIDTH)
                        lanes.store(sums, at, lanes.load(sums, at, _WIDTH) + row * mask)
            k += width
            z = _wrap(z + width, nz)


@jit.inline
def _wrap(index: int, side: int) -> int:
    return index + side if index < 0 else index - side if index >= side else index
