"""Real transforms in which the Laplacian is diagonal: Hartley's on a torus, cosines between walls.

Hartley's is generated for sides with small factors. Any other short axis is multiplied by the
transform's matrix, which is several times as fast as SciPy, as it is all fused multiply-adds.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import fft

from tcaart.numerics import hartley
from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.runtime import jit, llvm_functions, memory, simd, threads

_LONGEST_MATRIX = 256
_WIDTH = 2 * simd.FLOATS
_CHUNK = 1 << 20  # cells
_WORTH_THREADS = 1 << 17  # cells

Pass = Callable[[Floats, Floats], None]


def along_axis(values: Array, axis: int, periodic: bool, inverse: bool) -> Array:
    options = {"axis": axis, "norm": "ortho", "workers": threads.count()}
    if periodic:  # Hartley's transform is its own inverse.
        waves = fft.fft(values, **options)
        return waves.real - waves.imag
    return (fft.idct if inverse else fft.dct)(values, **options)


def transformed(values: Array, periodic: bool, inverse: bool = False) -> Array:
    for axis in range(values.ndim):
        values = along_axis(values, axis, periodic, inverse)
    return values


class Transform:
    """`transformed`, for flat float32 arrays, planned once."""

    def __init__(self, shape: Shape, periodic: bool, inverse: bool) -> None:
        self.periodic, self.inverse = periodic, inverse
        self.cells = int(np.prod(shape))
        self.passes = [self._plan(side) for side in shape if side > 1] or [self._plan(1)]

    def __call__(self, source: Floats, target: Floats, spare: Floats) -> None:
        """Each pass transforms the first axis and makes it the last. `source` is left as it was."""
        for left, one in zip(range(len(self.passes), 0, -1), self.passes, strict=True):
            one(source, source := target if left % 2 else spare)

    def _plan(self, side: int) -> Pass:
        lines = self.cells // side
        if self.periodic and lines >= hartley.LINES and hartley.suits(side):
            return _in_lanes(side, lines)
        if side <= _LONGEST_MATRIX:
            return _by_matrix(along_axis(np.eye(side), 1, self.periodic, self.inverse), lines)

        def by_scipy(source: Floats, target: Floats) -> None:
            rows = source[: self.cells].reshape(side, -1).T
            done = along_axis(rows, 1, self.periodic, self.inverse)
            target[: self.cells].reshape(-1, side)[:] = done

        return by_scipy


def _in_lanes(side: int, lines: int) -> Pass:
    """The last block overlaps the one before, so one thread takes both, in turn."""
    plan, whole = hartley.lines_of(side, True), lines // hartley.LINES
    is_small = side * lines < _WORTH_THREADS
    spans = [(0, whole)] if is_small else threads.shares(whole, _CHUNK // (hartley.LINES * side))
    ends = [start * hartley.LINES for start, _ in spans] + [lines]
    chunks = [(start, stop, plan.scratch()) for start, stop in itertools.pairwise(ends)]
    shared = lines, plan.code.address, plan.table
    return lambda source, target: threads.over(_blocks, chunks, source, target, *shared)


@jit.kernel
def _blocks(
    start: int, stop: int, scratch: Floats,
    source: Floats, target: Floats, lines: int, code: int, table: Floats,
) -> None:  # fmt: skip
    side = scratch.shape[1]
    for block in range(start, stop, hartley.LINES):
        at = min(block, stop - hartley.LINES)
        llvm_functions.call(code, (source, at, lines, target, at * side, side, table, scratch))


def _by_matrix(transform: Array, lines: int) -> Pass:
    side = len(transform)
    matrix = memory.aligned_zeros((side, max(side, _WIDTH)), np.float32)
    matrix[:, :side] = transform
    is_small = lines * side**2 <= 4 * _CHUNK
    chunks = [(0, lines)] if is_small else threads.shares(lines, 16 * _CHUNK // side**2)
    return lambda source, target: threads.over(_multiply, chunks, source, lines, matrix, target)


@jit.kernel
def _multiply(
    start: int, stop: int, source: Floats, lines: int, matrix: Floats, out: Floats
) -> None:
    """out[line, j] = Σ source[k, line] × matrix[k, j], four lines at a time.

    A line's last vector overlaps the one before, as a masked store is slow without AVX-512.
    """
    side, pitch = matrix.shape
    for first in range(start, stop, 4):
        l1, l2, l3 = min(first + 1, stop - 1), min(first + 2, stop - 1), min(first + 3, stop - 1)
        for column in range(0, side, _WIDTH):
            j = min(column, pitch - _WIDTH)
            a = b = c = d = simd.full(out, 0, _WIDTH)
            for k in range(side):
                row = simd.load(matrix, k * pitch + j, _WIDTH)
                a += row * simd.full(out, source[np.uint64(k * lines + first)], _WIDTH)
                b += row * simd.full(out, source[np.uint64(k * lines + l1)], _WIDTH)
                c += row * simd.full(out, source[np.uint64(k * lines + l2)], _WIDTH)
                d += row * simd.full(out, source[np.uint64(k * lines + l3)], _WIDTH)
            for line, values in ((first, a), (l1, b), (l2, c), (l3, d)):
                if side < _WIDTH:
                    simd.store_first(out, line * side, values, side)
                else:
                    simd.store(out, line * side + j, values)
