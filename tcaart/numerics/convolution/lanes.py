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
from tcaart.numerics.convolution.stencil import DOUBT, Stencil, single_suffices
from tcaart.numerics.hartley import LINES
from tcaart.runtime import barrier, jit, llvm_functions, memory, simd, threads

_CHUNK = 1 << 20  # cells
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
        self.work: list[tuple[Floats, ...]] = []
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
        return cells * (2.9 if cells > _CACHED else 1.5 if simd.HAS_AVX512 else 2.3) + 5e4

    def add_up(self, state: Array, sums: Array) -> None:
        if not self.fallback and self._convolve(state, sums):
            from tcaart.numerics.convolution.fourier import Fourier

            self.fallback = Fourier(self.stencil, self.shape, np.float64)
        if self.fallback:
            self.fallback.add_up(state, sums)

    def _convolve(self, state: Array, sums: Array) -> int:
        """Fill the sums, and count those that were not close to a whole number."""
        (nx, _, nz), cells = self.shape, math.prod(self.shape)
        tasks = len(threads.shares(min(nx, nz), min(nx, nz) * _CHUNK // cells))
        workers, doubtful = min(threads.count(), tasks), np.zeros(tasks, np.int64)
        while len(self.work) < workers:
            self.work.append(self._work())
        plans = tuple((plan.code.address, plan.table) for plan in self.plans)
        shared = self.shape, state, self.spectrum, self.gains, sums, plans, doubtful
        threads.over(_passes, self.work[:workers], barrier.counters(), *shared)
        return int(doubtful.sum())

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
    by_z, along_y = half.transpose(0, 2, 1).copy(), waves[1].T.copy()

    def planes(span: tuple[int, int]) -> None:
        spare = np.empty(half.shape[1]), np.empty((len(half), wide_y)), np.empty(wide_y)
        _add_waves(*span, by_z, waves[0], along_y, waves[2], *spare, gains)

    threads.each(planes, threads.shares(len(gains), len(gains)))
    return gains


@jit.inline
def _weighed_sum(factors: Array, rows: Array, total: Array) -> None:
    for j in range(len(total)):
        total[j] = 0
    for k in range(len(factors)):
        factor, row = factors[k], rows[k]
        for j in range(len(total)):
            total[j] += factor * row[j]


@jit.kernel
def _add_waves(
    start: int, stop: int, half: Array, along_x: Array, along_y: Array, along_z: Array,
    line: Array, by_x: Array, total: Array, gains: Floats,
) -> None:  # fmt: skip
    for z in range(start, stop):
        for x in range(len(half)):
            _weighed_sum(along_z[z], half[x], line)
            _weighed_sum(line, along_y, by_x[x])
        for x in range(len(along_x)):
            _weighed_sum(along_x[x], by_x, total)
            for y in range(len(total)):
                gains[z, x, y] = total[y]


@jit.kernel
def _passes(
    flat: Floats, turned: Floats, scratch: Floats, counters: barrier.Counts, shape: Shape,
    state: Array, spectrum: Floats, gains: Floats, sums: Array, plans: Any, doubtful: Array,
) -> None:  # fmt: skip
    (nx, ny, nz), tasks = shape, len(doubtful)
    spins = 8 * nx * ny * nz // tasks
    for _ in range(3 * tasks):
        task = barrier.take(counters, tasks, 3, spins)
        if task < 0:
            return
        number, share = divmod(task, tasks)
        count = nz if number == 1 else nx
        for index in range(count * share // tasks, count * (share + 1) // tasks):
            if number == 0:
                _forward(index, ny, nz, state, flat, turned, spectrum, scratch, plans)
            elif number == 1:
                _weigh(index, ny, nz, spectrum, gains, scratch, plans)
            else:
                doubtful[share] += _back(index, ny, nz, spectrum, flat, sums, scratch, plans)
        barrier.finish(counters)


@jit.inline
def _forward(
    x: int, ny: int, nz: int, state: Array, flat: Floats, turned: Floats, spectrum: Floats,
    scratch: Floats, plans: Any,
) -> None:  # fmt: skip
    (wide_y, wide_z), (along_y, for_y), (along_z, for_z) = flat.shape, plans[0], plans[1]
    first = x * spectrum.shape[1]
    for y in range(ny):
        for z in range(0, nz, LINES):
            cells = simd.as_floats(simd.load(state, x * state.shape[1] + y * nz + z, LINES))
            simd.store(flat, y * wide_z + z, cells)
        # Lines share an FFT, and with it their rounding, so the spare ones must be 0.
        simd.store_first(flat, y * wide_z + nz, simd.full(flat, 0, LINES), -nz % LINES)
    for z in range(0, nz, LINES):
        llvm_functions.call(along_y, (flat, z, wide_z, turned, z * wide_y, wide_y, for_y, scratch))
    for y in range(0, ny, LINES):
        at = first + y
        llvm_functions.call(along_z, (turned, y, wide_y, spectrum, at, wide_y, for_z, scratch))


@jit.inline
def _weigh(
    z: int, ny: int, nz: int, spectrum: Floats, gains: Floats, scratch: Floats, plans: Any
) -> None:
    (nx, pitch), wide_y, strip = spectrum.shape, gains.shape[2], scratch[2]
    gain, (code, table) = gains[min(z, nz - z)], plans[2]
    for y in range(0, ny, LINES):
        at = z * wide_y + y
        llvm_functions.call(code, (spectrum, at, pitch, strip, 0, LINES, table, scratch))
        for x in range(nx):
            simd.prefetch(spectrum, x * pitch + at + 2 * LINES)
            factors = simd.load(gain, min(x, nx - x) * wide_y + y, LINES)
            simd.store(strip, x * LINES, simd.load(strip, x * LINES, LINES) * factors)
        llvm_functions.call(code, (strip, 0, LINES, spectrum, at, pitch, table, scratch))


@jit.inline
def _back(
    x: int, ny: int, nz: int, spectrum: Floats, flat: Floats, sums: Array, scratch: Floats,
    plans: Any,
) -> int:  # fmt: skip
    (wide_y, wide_z), (along_z, for_z), (along_y, for_y) = flat.shape, plans[3], plans[4]
    for y in range(0, ny, LINES):
        at = x * spectrum.shape[1] + y
        llvm_functions.call(
            along_z, (spectrum, at, wide_y, flat, y * wide_z, wide_z, for_z, scratch)
        )
    for z in range(0, nz, LINES):
        llvm_functions.call(along_y, (flat, z, wide_z, flat, z, wide_z, for_y, scratch))
    errors = simd.full(flat, 0, LINES)
    for y in range(ny):
        for z in range(0, nz, LINES):  # What runs past a row's end, the next row writes over.
            values = simd.load_first(flat, y * wide_z + z, LINES, nz - z)
            whole = simd.rint(values)
            errors = simd.peak(errors, values - whole)
            simd.store(sums, x * sums.shape[1] + y * nz + z, simd.as_integers(whole, sums))
    simd.store(scratch, 0, errors)
    doubtful = 0
    for error in scratch[0, 0]:
        doubtful += not error <= DOUBT
    return doubtful
