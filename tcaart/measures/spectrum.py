"""The pattern in Fourier space."""

import numpy as np
from scipy import fft

from tcaart.arrays import Array, Shape
from tcaart.machine import threads


def power(values: Array) -> Array:
    """|u_k|² over half of the wave vectors, without the mean; u_k is the FFT ÷ the cells."""
    waves = fft.rfftn(values.astype(np.float32), norm="forward", workers=threads.count())
    waves.flat[0] = 0
    return waves.real**2 + waves.imag**2


def frequencies(shape: Shape) -> Array:
    """Cycles a cell, for each entry of `power`."""
    axes = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
    return np.sqrt(sum(axis.astype(np.float32) ** 2 for axis in np.ix_(*axes)))


def multiplicity(shape: Shape) -> Array:
    """How many wave vectors each entry along the last axis of `power` stands for."""
    last = np.arange(shape[-1] // 2 + 1)
    return np.where((last == 0) | (2 * last == shape[-1]), 1, 2).astype(np.float32)


def wavelength(values: Array) -> float | None:
    """Cells from crest to crest: one over the mean frequency of the strongest ring of waves."""
    if values.min() == values.max():
        return None
    weight, frequency = power(values) * multiplicity(values.shape), frequencies(values.shape)
    side = max(values.shape)
    rings = np.bincount(np.rint(frequency * side).astype(np.intp).ravel(), weight.ravel())
    peak = int(rings.argmax())
    near = np.abs(frequency * side - peak) <= max(0.25 * peak, 0.51)
    mean = np.average(frequency[near].astype(np.float64), weights=weight[near])
    return round(float(1 / mean), 3)
