"""The values of a box's walls that vary, in time or from cell to cell, as a stream reads them.

The cell beyond a wall is twice the wall's value less the cell within. Those beyond z are filled
first, then y, then x. So a wall of y has values beyond z as well, and one of x beyond y and z.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.expressions.compiling import WIDTH
from tcaart.runtime import jit, simd


class VaryingWall(NamedTuple):
    slot: int
    side: int
    """From 0 to 5, for x0 to z1."""

    has_time: bool
    values_at: Callable[[Array], Array]
    """At some times, as (time, x, y, z). An axis along which nothing varies may have length 1."""


def with_margins(values: Array, side: int, is_held: Sequence[bool]) -> Array:
    """A wall's values with a cell more at both ends of each later axis along which they vary.

    The last three axes are the box's, and `is_held` says which of the six walls hold this slot.
    Past one that does, the values go on in a line, which keeps the edges of the second order.
    """
    for axis in range(side // 2 + 1, 3):
        if values.shape[axis - 3] > 1:
            ends = [values.take([end], axis - 3) for end in (0, -1)]
            for end, inner in enumerate((1, -2)):
                if is_held[2 * axis + end]:
                    ends[end] = 2 * ends[end] - values.take([inner], axis - 3)
            values = np.concatenate([ends[0], values, ends[1]], axis - 3)
    return values


class WallTables:
    def __init__(self, walls: Sequence[VaryingWall], is_held: Array, span: int) -> None:
        """`is_held` has a row for each slot. A row of cells along z takes up a `span`."""
        self.walls, self.is_held, self.span = walls, is_held, span
        self.values: Floats = np.zeros(0, np.float32)
        self.layout = np.zeros((len(walls), 6), np.int64)
        """Each wall's side and slot, its start in `values`, and its strides in time, x and y."""
        self.timed = [number for number, wall in enumerate(walls) if wall.has_time]
        self.fixed_size = 0
        for number in sorted({*range(len(walls))} - {*self.timed}):
            self.fixed_size = self._write(number, np.zeros(1), self.fixed_size)

    def fill(self, times: Array) -> None:
        end = self.fixed_size
        for number in self.timed:
            end = self._write(number, times, end)

    def _write(self, number: int, times: Array, start: int) -> int:
        slot, side, _, values_at = self.walls[number]
        values = with_margins(values_at(times), side, self.is_held[slot])
        (count, nx, ny, nz), row = values.shape, self.span if side < 4 else 1
        if (end := start + count * nx * ny * row) > len(self.values):
            self.values = np.r_[self.values, np.zeros(end - len(self.values), np.float32)]
        table = self.values[start:end].reshape(count, nx, ny, row)
        np.multiply(values, 2, out=table[..., : nz if nz > 1 else row], casting="same_kind")
        strides = nx * ny * row * (count > 1), ny * row * (nx > 1), row * (ny > 1)
        self.layout[number] = side, slot, start, *strides
        return end


@jit.subroutine
def add_beyond(
    ring: Floats, values: Floats, layout: Array, side: int, moment: int,
    target: int, rows: int, x: int, y: int,
) -> None:  # fmt: skip
    """Add to the cells beyond one wall, in so many rows from `target`.

    `moment` counts the times that were filled, and x and y are the first row's in the tables.
    """
    slots, span = ring.shape[2], ring.shape[3]
    for wall in range(len(layout)):
        if layout[wall, 0] != side:
            continue
        start = layout[wall, 2] + moment * layout[wall, 3] + x * layout[wall, 4]
        for row in range(rows):
            at = target + (row * slots + layout[wall, 1]) * span
            source = start + (y + row) * layout[wall, 5]
            if side >= 4:
                simd.store(ring, at, simd.load(ring, at, 1) + simd.load(values, source, 1))
                continue
            for z in range(0, span, WIDTH):
                added = simd.load(ring, at + z - 1, WIDTH) + simd.load(values, source + z, WIDTH)
                simd.store(ring, at + z - 1, added)
