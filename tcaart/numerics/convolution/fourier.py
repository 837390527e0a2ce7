"""Sums by SciPy's FFT, for the large radii that `lanes` cannot take.

The transform goes through the grid in three passes of cache-sized chunks: y and z forward;
x forward, the product, and x back; y and z back. Only the spectrum is ever held whole.
"""

import math

import numpy as np
from scipy import fft

from tcaart.numerics.arrays import Array, Shape, along
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.stencil import DOUBT, Stencil, single_suffices
from tcaart.runtime import jit, threads

_CHUNK = 1 << 16  # cells

Real = type[np.float32 | np.float64]


def gains(weights: Array, shape: Shape, folded: bool = True) -> Array:
    """The spectrum of centred weights, laid out as by `rfftn`.

    If `folded`, they are mirror-symmetric, and it holds only the first half of every axis.
    """
    if not folded:
        spread = np.zeros(shape)
        spread[np.ix_(*(np.arange(side) - side // 2 for side in weights.shape))] = weights
        return fft.rfftn(spread, workers=threads.count()).real
    for axis, side in enumerate(shape):
        reach = weights.shape[axis] // 2
        spread = np.zeros((*weights.shape[:axis], side, *weights.shape[axis + 1 :]))
        spread[along(axis, np.arange(-reach, reach + 1))] = weights
        weights = fft.rfft(spread, axis=axis, workers=threads.count()).real
    return weights


class Fourier:
    def __init__(self, stencil: Stencil, shape: Shape, real: Real = np.float32) -> None:
        self.stencil, self.shape = stencil, shape
        self._prepare(real if single_suffices(stencil) else np.float64)

    def _prepare(self, real: Real) -> None:
        nx, ny, nz = self.shape
        self.real = real
        self.gains = gains(self.stencil.weights(), self.shape, self.stencil.mirrored).astype(real)
        self.spectrum = np.empty((nx, ny, nz // 2 + 1), np.result_type(real, np.complex64))

    @staticmethod
    def cost(stencil: Stencil, shape: Shape) -> float:
        """Nanoseconds for a step, roughly. Sides with large prime factors are slow."""
        sides = sum(1 if fft.next_fast_len(side) == side else 3.5 for side in shape if side > 1)
        return math.prod(shape) * sides * (2.8 if single_suffices(stencil) else 4.5) + 5e4

    def add_up(self, state: Array, sums: Array) -> None:
        if self._convolve(state, sums) and self.real is np.float32:
            self._prepare(np.float64)
            self._convolve(state, sums)

    def _convolve(self, state: Array, sums: Array) -> int:
        """Fill the sums, and count those that were not close to a whole number."""
        nx, ny, nz = self.shape
        cells, spectrum = planes.grid(state, self.shape), self.spectrum

        def forward(span: tuple[int, int]) -> None:
            xs = slice(*span)
            spectrum[xs] = fft.rfft2(cells[xs].astype(self.real))

        def weigh(span: tuple[int, int]) -> None:
            ys = slice(*span)
            waves = fft.fft(spectrum[:, ys], axis=0)
            _multiply(waves, self.gains, span[0], ny)
            spectrum[:, ys] = fft.ifft(waves, axis=0, overwrite_x=True)

        def back(span: tuple[int, int]) -> int:
            xs = slice(*span)
            values = fft.irfft(fft.ifft(spectrum[xs], axis=1, overwrite_x=True), nz)
            return _round(values.reshape(-1, ny * nz), sums[xs])

        slabs = threads.shares(nx, _CHUNK // (ny * nz))
        threads.each(forward, slabs)
        threads.each(weigh, threads.shares(ny, _CHUNK // (nx * nz)))
        return sum(threads.each(back, slabs))


@jit.kernel
def _multiply(waves: Array, gains: Array, first_y: int, ny: int) -> None:
    for x in range(len(waves)):
        for y in range(waves.shape[1]):
            row = waves[x, y]
            i, j = x, first_y + y
            gain = gains[
                i if i < len(gains) else len(waves) - i, j if j < gains.shape[1] else ny - j
            ]
            for z in range(len(row)):
                row[z] *= gain[z]


@jit.kernel
def _round(values: Array, sums: Array) -> int:
    doubtful = 0
    for x in range(len(values)):
        run, whole_run, any_doubt = values[x], sums[x], np.int32(0)
        for cell in range(len(run)):
            whole = np.rint(run[cell])
            any_doubt |= np.int32(abs(run[cell] - whole) > np.float32(DOUBT))
            whole_run[cell] = np.int32(whole)
        doubtful += int(any_doubt)
    return doubtful
