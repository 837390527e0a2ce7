"""Sums by counting, for small radii.

A ball is a stack of discs that grow towards its middle. For each plane of cells, the disc is
grown ring by ring in registers, and added to the two planes of sums that see it at that size.
Mirror symmetry thus halves the work along x, and again along z, where the cells at ±dz are
added once beforehand. Two neighbouring planes share each byte, four bits each, which halves it
a third time. What remains is about πr²/4 one-byte additions a cell, a block at a time.
"""

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.convolution.planes import BLOCK, SPILL
from tcaart.numerics.convolution.stencil import Stencil
from tcaart.runtime import jit, memory, simd, threads

# A folded cell is at most 2, so four bits hold the sum of 7, and a byte that of 127.
_TAPS_A_NIBBLE, _TAPS_A_BYTE = 7, 127
_NARROW = 1.3  # Without AVX-512, counting slows by so much more than the other engines do.
_BAND = 16384  # Cells of a plane in one chunk of work, so that its sums stay in the cache.


class Direct:
    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        _, ny, nz = shape
        rx, ry, rz = stencil.reach
        self.bands = threads.shares(-(-ny * nz // BLOCK), max(_BAND, (2 * ry + 1) * nz) // BLOCK)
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
                for start, stop in threads.spans(len(dy), _TAPS_A_BYTE):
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
        wide = 0.2 + 0.005 * taps + 0.03 * rx * np.dtype(stencil.dtype).itemsize
        return cells * wide * (1 if simd.HAS_AVX512 else _NARROW)

    def add_up(self, state: Array, sums: Array) -> None:
        _, ny, nz = self.shape
        _, ry, rz = self.stencil.reach

        def band(blocks: tuple[int, int]) -> None:
            line = np.zeros(nz + 2 * rz + 2 * SPILL, np.uint8)
            folded = memory.aligned_zeros((rz + 1, self.pitch), np.uint8)
            start, stop = blocks[0] * BLOCK, blocks[1] * BLOCK
            _count(state, sums, ny, nz, ry, start, stop, *self.plan, line, folded)

        threads.each(band, self.bands)


@jit.inline
def _fold(state: Array, x: int, row: int, nz: int, line: Array, folded: Array, at: int) -> None:
    """folded[dz, at + z] = the row's cells at z + dz and z - dz; at dz = 0, the cell once.

    Plane x takes the low four bits, and the next plane, if there is one, the high four.
    """
    rz, pitch = len(folded) - 1, folded.shape[1]
    low, high = x * state.shape[1] + row, min(x + 1, len(state) - 1) * state.shape[1] + row
    sixteen = simd.full(state, 16, SPILL)
    kept = simd.full(state, 255 if x + 1 < len(state) else 15, SPILL)
    for to, start, length in ((0, nz - rz, rz), (rz, 0, nz), (rz + nz, 0, rz)):
        for z in range(start, start + length, SPILL):
            both = simd.load(state, low + z, SPILL) + simd.load(state, high + z, SPILL) * sixteen
            simd.store(line, to + z - start, both & kept)
    for z in range(0, nz, SPILL):
        simd.store(folded, at + z, simd.load(line, rz + z, SPILL))
        for dz in range(1, rz + 1):
            pair = simd.load(line, rz + z + dz, SPILL) + simd.load(line, rz + z - dz, SPILL)
            simd.store(folded, dz * pitch + at + z, pair)


@jit.kernel
def _count(
    state: Array, sums: Array, ny: int, nz: int, ry: int, start: int, stop: int,
    taps: Array, rings: Array, level_ends: Array, line: Array, folded: Array,
) -> None:  # fmt: skip
    """Count the cells from `start` to `stop` of every plane of sums."""
    nx, pitch = sums.shape
    first_row = start // nz
    none = simd.full(folded, 0, BLOCK)
    four, fifteen = simd.full(folded, 4, BLOCK), simd.full(folded, 15, BLOCK)
    for x in range(nx):
        for cell in range(start, stop, BLOCK):
            simd.store(sums, x * pitch + cell, simd.full(sums, 0, BLOCK))
    for x in range(0, nx, 2):
        y = (first_row - ry) % ny
        for row in range((stop - 1) // nz + 1 - first_row + 2 * ry):
            _fold(state, x, y * nz, nz, line, folded, row * nz)
            y = y + 1 if y + 1 < ny else 0
        for cell in range(start, stop, BLOCK):
            corner, ring = cell - first_row * nz, 0
            disc = next_disc = simd.full(sums, 0, BLOCK)  # of planes x and x + 1
            for level in range(len(level_ends)):
                smaller, next_smaller = disc, next_disc
                while ring < level_ends[level]:
                    live = next_live = none
                    tap, end = rings[ring, 1], rings[ring, 2]
                    while tap < end:
                        both = none
                        for _ in range(min(_TAPS_A_NIBBLE, end - tap)):
                            both += simd.load(folded, corner + taps[np.uint64(tap)], BLOCK)
                            tap += 1
                        live += both & fifteen
                        next_live += both >> four
                    weight = simd.full(sums, rings[ring, 0], BLOCK)
                    disc += simd.widen(live, sums) * weight
                    next_disc += simd.widen(next_live, sums) * weight
                    ring += 1
                # Each side is dx from one of the two planes, and dx + 1 from the other.
                dx = len(level_ends) - 1 - level
                at = (x - dx if x >= dx else x - dx + nx) * pitch + cell
                simd.store(sums, at, simd.load(sums, at, BLOCK) + disc + next_smaller)
                at = (x + 1 + dx if x + 1 + dx < nx else x + 1 + dx - nx) * pitch + cell
                simd.store(sums, at, simd.load(sums, at, BLOCK) + next_disc + smaller)
