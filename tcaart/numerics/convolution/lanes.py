"""Sums by Hartley's transform, batched across vector lanes, for large radii in a box.

A stencil that is its own mirror image along each axis only multiplies each of Hartley's waves, and
all is real. There are three passes: each plane along y and then z; strips along x, forward and back
within the cache; and each plane back again. The sums are rounded, and checked, as in `fourier`.
"""

import math
from typing import Any

import numpy as np

from tcaart.numerics import hartley
from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.convolution.stencil import Stencil, rounded, single_suffices
from tcaart.numerics.hartley import LINES
from tcaart.runtime import jit, llvm_functions, memory, simd, threads

_CHUNK = 1 << 21  # cells
_CACHED = 1 << 22  # cells, beyond which the spectrum comes from memory


class Lanes:
    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        nx, ny, nz = shape
        # Each axis forward, the second as the first leaves it; and back.
        ways = (ny, True), (nz, False), (nx, False), (nz, True), (ny, False)
        self.plans = [hartley.lines_of(*way) for way in ways]
        self.wide_y, self.wide_z = (_padded(side) for side in (ny, nz))
        self.spectrum = memory.aligned_zeros((nx, _padded(nz * self.wide_y)), np.float32)
        self.gains = _gains(stencil.weights(), shape, self.wide_y)
        self.spare: list[tuple[Floats, ...]] = []
        self.fallback: Any = None

    @staticmethod
    def suits(stencil: Stencil, shape: Shape) -> bool:
        fits = all(map(hartley.suits, shape))
        return fits and stencil.mirrored and single_suffices(stencil)

    @staticmethod
    def cost(shape: Shape) -> float:
        """Nanoseconds for a step, roughly."""
        nx, ny, nz = shape
        cells = nx * math.prod(-(-side // LINES) * LINES for side in (ny, nz))
        return cells * (2.4 if cells < _CACHED else 3.0) + 5e4

    def add_up(self, state: Array, sums: Array) -> None:
        if not self.fallback and self._convolve(state, sums):
            from tcaart.numerics.convolution.fourier import Fourier

            self.fallback = Fourier(self.stencil, self.shape, np.float64)
        if self.fallback:
            self.fallback.add_up(state, sums)

    def _convolve(self, state: Array, sums: Array) -> int:
        """Fill the sums, and count those that were not close to a whole number."""
        nx, ny, nz = self.shape
        y, z, x, z_back, y_back = ((plan.code.address, plan.table) for plan in self.plans)

        def over(kernel: Any, count: int, *shared: Any) -> list[int]:
            def chunk(span: tuple[int, int]) -> int:
                try:
                    work = self.spare.pop()
                except IndexError:
                    work = self._work()
                found = kernel(*span, self.spectrum, *work, *shared)
                self.spare.append(work)
                return found

            return threads.each(chunk, threads.shares(count, count * _CHUNK // (nx * ny * nz)))

        over(_forward, nx, state, ny, nz, *y, *z)
        over(_weigh, nz, self.gains, ny, nz, *x)
        return sum(over(_back, nx, sums, ny, nz, *z_back, *y_back))

    def _work(self) -> tuple[Floats, ...]:
        """A plane with rows along z, one with rows along y, and the transforms' scratch."""
        shapes = (self.wide_y, self.wide_z), (self.wide_z, self.wide_y), (3, max(self.shape), LINES)
        return tuple(memory.aligned_zeros(shape, np.float32) for shape in shapes)


def _padded(length: int) -> int:
    """To an odd number of cache lines, which keeps rows out of each other's sets."""
    return (-(-length // LINES) | 1) * LINES


def _gains(weights: Array, shape: Shape, wide_y: int) -> Floats:
    """By z and x, each up to its middle, and then by y. BLAS would wake threads of its own."""
    half = weights[tuple(slice(side // 2, None) for side in weights.shape)].astype(float)
    waves = []
    for reach, side, count in zip(half.shape, shape, (None, wide_y, None), strict=True):
        turns = np.outer(np.arange(count or side // 2 + 1), np.arange(reach)) / side
        waves.append(np.cos(2 * np.pi * turns) * np.where(np.arange(reach), 2, 1))
    gains = memory.aligned_zeros((len(waves[2]), len(waves[0]), wide_y), np.float32)
    by_z, along_y = half.reshape(-1, half.shape[2]).T.copy(), waves[1].T.copy()

    def plane(z: int) -> None:
        weighed = _product(waves[2][z : z + 1], by_z).reshape(half.shape[:2])
        gains[z] = _product(waves[0], _product(weighed, along_y))

    threads.each(plane, range(len(gains)))
    return gains


def _product(left: Array, right: Array) -> Array:
    _add_product(left, right, result := np.zeros((len(left), right.shape[1])))
    return result


@jit.kernel
def _add_product(left: Array, right: Array, result: Array) -> None:
    for i in range(len(left)):
        for k in range(len(right)):
            factor, row, total = left[i, k], right[k], result[i]
            for j in range(len(row)):
                total[j] += factor * row[j]


@jit.kernel
def _forward(
    start: int, stop: int, spectrum: Floats, flat: Floats, turned: Floats, scratch: Floats,
    state: Array, ny: int, nz: int, along_y: int, for_y: Floats, along_z: int, for_z: Floats,
) -> None:  # fmt: skip
    wide_y, wide_z = flat.shape
    for x in range(start, stop):
        for y in range(ny):
            row, cells = flat[y], state[x, y * nz :]
            for z in range(nz):
                row[z] = cells[z]
            row[nz:] = 0  # Lines share an FFT, and with it their rounding.
        for z in range(0, nz, LINES):
            llvm_functions.call(
                along_y, (flat, z, wide_z, turned, z * wide_y, wide_y, for_y, scratch)
            )
        for y in range(0, ny, LINES):
            at = x * spectrum.shape[1] + y
            llvm_functions.call(along_z, (turned, y, wide_y, spectrum, at, wide_y, for_z, scratch))


@jit.kernel
def _weigh(
    start: int, stop: int, spectrum: Floats, _flat: Floats, _turned: Floats, scratch: Floats,
    gains: Floats, ny: int, nz: int, code: int, table: Floats,
) -> None:  # fmt: skip
    (nx, pitch), wide_y, strip = spectrum.shape, gains.shape[2], scratch[2]
    for z in range(start, stop):
        gain = gains[min(z, nz - z)]
        for y in range(0, ny, LINES):
            at = z * wide_y + y
            llvm_functions.call(code, (spectrum, at, pitch, strip, 0, LINES, table, scratch))
            for x in range(nx):
                simd.prefetch(spectrum, x * pitch + at + 2 * LINES)
                factors = simd.load(gain, min(x, nx - x) * wide_y + y, LINES)
                simd.store(strip, x * LINES, simd.load(strip, x * LINES, LINES) * factors)
            llvm_functions.call(code, (strip, 0, LINES, spectrum, at, pitch, table, scratch))


@jit.kernel
def _back(
    start: int, stop: int, spectrum: Floats, flat: Floats, turned: Floats, scratch: Floats,
    sums: Array, ny: int, nz: int, along_z: int, for_z: Floats, along_y: int, for_y: Floats,
) -> int:  # fmt: skip
    (wide_y, wide_z), doubtful = flat.shape, 0
    for x in range(start, stop):
        for y in range(0, ny, LINES):
            at = x * spectrum.shape[1] + y
            llvm_functions.call(
                along_z, (spectrum, at, wide_y, flat, y * wide_z, wide_z, for_z, scratch)
            )
        for z in range(0, nz, LINES):
            llvm_functions.call(along_y, (flat, z, wide_z, flat, z, wide_z, for_y, scratch))
        for y in range(ny):
            doubtful += rounded(flat[y, :nz], sums[x, y * nz :])
    return doubtful
