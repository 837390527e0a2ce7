"""Real transforms in which the Laplacian is diagonal: Hartley's on a torus, cosines between walls.

Along a short axis, multiplying by the transform's matrix is several times as fast as an FFT,
whatever the side's factors, as it is all fused multiply-adds on whole vectors.
"""

import numpy as np
from scipy import fft

from tcaart.machine import jit, memory, simd, threads
from tcaart.numerics.arrays import Array, Field, Shape

_LONGEST_MATRIX = 256
_WIDTH = 2 * simd.FLOATS
_CHUNK = 1 << 22  # multiply-adds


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

    def _plan(self, side: int) -> tuple[int, Field | None, list[tuple[int, int]]]:
        if side > _LONGEST_MATRIX:
            return side, None, []
        matrix = memory.aligned_zeros((side, -(-side // _WIDTH) * _WIDTH), np.float32)
        matrix[:, :side] = along_axis(np.eye(side), 1, self.periodic, self.inverse)
        lines = self.cells // side
        whole = self.cells * side <= _CHUNK
        return side, matrix, [(0, lines)] if whole else threads.shares(lines, 4 * _CHUNK // side**2)

    def __call__(self, source: Field, target: Field, spare: Field) -> None:
        """Each pass transforms the first axis and makes it the last. `source` is left as it was."""
        for left, (side, matrix, chunks) in zip(
            range(len(self.passes), 0, -1), self.passes, strict=True
        ):
            result = target if left % 2 else spare
            if matrix is None:
                lines = source[: self.cells].reshape(side, -1).T
                done = along_axis(lines, 1, self.periodic, self.inverse)
                result[: self.cells].reshape(-1, side)[:] = done
            else:
                threads.over(_multiply, chunks, source, self.cells // side, matrix, result)
            source = result


@jit.kernel
def _multiply(start: int, stop: int, source: Field, lines: int, matrix: Field, out: Field) -> None:
    """out[line, j] = Σ source[k, line] × matrix[k, j], four lines at a time."""
    side, pitch = matrix.shape
    for first in range(start, stop, 4):
        l1, l2, l3 = min(first + 1, stop - 1), min(first + 2, stop - 1), min(first + 3, stop - 1)
        for j in range(0, side, _WIDTH):
            a = b = c = d = simd.full(out, 0, _WIDTH)
            for k in range(side):
                row = simd.load(matrix, k * pitch + j, _WIDTH)
                a += row * simd.full(out, source[np.uint64(k * lines + first)], _WIDTH)
                b += row * simd.full(out, source[np.uint64(k * lines + l1)], _WIDTH)
                c += row * simd.full(out, source[np.uint64(k * lines + l2)], _WIDTH)
                d += row * simd.full(out, source[np.uint64(k * lines + l3)], _WIDTH)
            simd.store_first(out, first * side + j, a, side - j)
            simd.store_first(out, l1 * side + j, b, side - j)
            simd.store_first(out, l2 * side + j, c, side - j)
            simd.store_first(out, l3 * side + j, d, side - j)
