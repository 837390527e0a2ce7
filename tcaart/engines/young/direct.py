"""Sums by counting, for small radii.

A ball is a stack of discs that grow towards its middle. For each plane of cells, the disc is
grown ring by ring in registers, and added to the two planes of sums that see it at that size.
Mirror symmetry thus halves the work along x, and again along z, where the cells at ±dz are
added once beforehand. What remains is about πr²/2 one-byte additions a cell, 128 at a time.
"""

import numpy as np

from tcaart.arrays import Array, Shape
from tcaart.engines.young.planes import BLOCK, SPILL
from tcaart.engines.young.stencil import Stencil
from tcaart.machine import jit, lanes, memory, threads

_MOST_TAPS = 127  # A folded cell is at most 2, and a byte holds 255.
_BAND = 8192  # Cells of a plane in one piece of work, so that its sums stay in the cache.


class Direct:
    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        _, ny, nz = shape
        rx, ry, rz = stencil.reach
        self.bands = threads.shares(-(-ny * nz // BLOCK), max(_BAND, 2 * ry * nz) // BLOCK)
        longest = max(stop - start for start, stop in self.bands) * BLOCK
        self.pitch = (longest + (2 * ry + 2) * nz + SPILL) // BLOCK * BLOCK + BLOCK + SPILL
        taps: list[int] = []
        rings: list[tuple[int, int, int]] = []
        level_ends = []
        for dx in range(rx, -1, -1):
            for weight, cells in stencil.balls:
                ring = cells[rx + dx, :, rz:]
                if dx < rx:
                    ring = ring & ~cells[rx + dx + 1, :, rz:]
                dy, dz = np.nonzero(ring)
                for start, stop in threads.spans(len(dy), _MOST_TAPS):
                    rings.append((weight, len(taps) + start, len(taps) + stop))
                taps += (dz * self.pitch + dy * nz).tolist()
            level_ends.append(len(rings))
        self.plan = np.array(taps), np.array(rings), np.array(level_ends)

    @staticmethod
    def cost(stencil: Stencil, shape: Shape) -> float:
        """Nanoseconds for a step, roughly."""
        rx, _, rz = stencil.reach
        taps = sum(int(cells[rx, :, rz:].sum()) for _, cells in stencil.balls)
        cells = shape[0] * max(shape[1] * shape[2], BLOCK)
        return cells * (0.1 + 0.004 * taps + 0.02 * rx * np.dtype(stencil.dtype).itemsize)

    def add_up(self, state: Array, sums: Array) -> None:
        _, ny, nz = self.shape
        _, ry, rz = self.stencil.reach

        def band(blocks: tuple[int, int]) -> None:
            line = np.zeros(nz + 2 * rz + 2 * SPILL, np.uint8)
            folded = memory.aligned_zeros((rz + 1, self.pitch), np.uint8)
            start, stop = blocks[0] * BLOCK, blocks[1] * BLOCK
            sums[:, start:stop] = 0
            _count(state, sums, ny, nz, ry, start, stop, *self.plan, line, folded)

        threads.each(band, self.bands)


@jit.inline
def _fold(state: Array, row: int, nz: int, line: Array, folded: Array, at: int) -> None:
    """folded[dz, at + z] = the row's cells at z + dz and z - dz; at dz = 0, the cell once."""
    rz, pitch = len(folded) - 1, folded.shape[1]
    for z in range(0, rz, SPILL):
        lanes.store(line, z, lanes.load(state, row + nz - rz + z, SPILL))
    for z in range(0, nz, SPILL):
        cells = lanes.load(state, row + z, SPILL)
        lanes.store(line, rz + z, cells)
        lanes.store(folded, at + z, cells)
    for z in range(0, rz, SPILL):
        lanes.store(line, rz + nz + z, lanes.load(state, row + z, SPILL))
    for dz in range(1, rz + 1):
        for z in range(0, nz, SPILL):
            pair = lanes.load(line, rz + z + dz, SPILL) + lanes.load(line, rz + z - dz, SPILL)
            lanes.store(folded, dz * pitch + at + z, pair)


@jit.kernel
def _count(
    state: Array, sums: Array, ny: int, nz: int, ry: int, start: int, stop: int,
    taps: Array, rings: Array, level_ends: Array, line: Array, folded: Array,
) -> None:  # fmt: skip
    """Add into the cells from `start` to `stop` of every plane of sums."""
    nx, pitch = sums.shape
    first_row = start // nz
    for x in range(nx):
        y = (first_row - ry) % ny
        for row in range((stop - 1) // nz + 1 - first_row + 2 * ry):
            _fold(state, x * pitch + y * nz, nz, line, folded, row * nz)
            y = y + 1 if y + 1 < ny else 0
        for cell in range(start, stop, BLOCK):
            corner = cell - first_row * nz
            disc = lanes.full(sums, 0, BLOCK)
            ring = 0
            for level in range(len(level_ends)):
                while ring < level_ends[level]:
                    live = lanes.full(folded, 0, BLOCK)
                    for tap in range(np.uint64(rings[ring, 1]), np.uint64(rings[ring, 2])):
                        live += lanes.load(folded, corner + taps[tap], BLOCK)
                    disc += lanes.widen(live, sums) * lanes.full(sums, rings[ring, 0], BLOCK)
                    ring += 1
                dx = len(level_ends) - 1 - level
                at = (x + dx if x + dx < nx else x + dx - nx) * pitch + cell
                lanes.store(sums, at, lanes.load(sums, at, BLOCK) + disc)
                if dx:
                    at = (x - dx if x >= dx else x - dx + nx) * pitch + cell
                    lanes.store(sums, at, lanes.load(sums, at, BLOCK) + disc)
