"""The pattern in Fourier space."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import fft

from tcaart.numerics.arrays import Array, Mask, Shape
from tcaart.runtime import threads

PEAK, STRONG = 0.025, 0.5
"""A peak counts above the first share of the strongest, and is strong above the second."""

_FAINTEST_LISTED = 0.002
_MOST_LISTED = 64
_MOST_RINGS = 128
_CHUNK = 1 << 16  # waves
_TILT = 1.5  # An edge's rings fall off as the frequency squared, so they still fall when tilted.
_DRIFT = 2.0  # times the pattern's wavelength: longer waves are a drift of its fill


def deviations(values: Array, within: Mask | None = None) -> Array:
    """The values less their mean. Beyond `within` they are 0, so that its outline makes no waves.

    Their variance over the whole grid is that of the values within.
    """
    if within is None:
        return values - values.mean(dtype=np.float64)
    own = values[within]
    gain = (values.size / own.size) ** 0.5
    return np.where(within, values - own.mean(dtype=np.float64), 0) * gain


def _scaled_power(values: Array, periodic: bool, within: Mask | None) -> tuple[Array, float]:
    """The power of the deviations over the largest of them, in single precision; and that one."""
    scaled = np.empty(values.shape, np.float32)
    if within is None:
        np.subtract(values, values.mean(dtype=np.float64), out=scaled)
    else:
        scaled[:] = deviations(values, within)
    scaled /= (scale := float(max(scaled.max(), -scaled.min())) or 1)
    if not periodic:
        return fft.dctn(scaled, norm="ortho", workers=threads.count()) ** 2 / values.size, scale
    waves = fft.rfftn(scaled, norm="forward", workers=threads.count())
    del scaled
    squares = waves.view(np.float32)
    squares *= squares
    power = waves.real + waves.imag
    power *= 2
    # These planes hold both waves of a pair: keep one.
    for last in {0, values.shape[-1] // 2 * (1 - values.shape[-1] % 2)}:
        plane = power[..., last]
        own = np.arange(plane.size).reshape(plane.shape)
        opposite = own[np.ix_(*(-np.arange(side) for side in plane.shape))]
        plane *= (np.sign(opposite - own) + 1) / 2
    return power, scale


@dataclass(frozen=True, eq=False)
class Spectrum:
    power: Array
    """The variance in each wave, together with its opposite. The mean is left out."""

    shape: Shape
    periodic: bool

    @classmethod
    def of(cls, values: Array, periodic: bool = True, within: Mask | None = None) -> "Spectrum":
        """Between walls, the waves are cosines, and are numbered in half waves."""
        power, scale = _scaled_power(values, periodic, within)
        power.flat[0] = 0
        return cls(power * np.float64(scale) ** 2, values.shape, periodic)

    @cached_property
    def indices(self) -> list[Array]:
        """The wave's number along each axis of `power`."""
        if not self.periodic:
            return [np.arange(side) for side in self.shape]
        signed = [
            (np.arange(side) + (side - 1) // 2) % side - (side - 1) // 2 for side in self.shape
        ]
        return [*signed[:-1], signed[-1][: self.power.shape[-1]]]

    @property
    def periods(self) -> Array:
        """Cells in the wave numbered 1, along each axis."""
        return np.multiply(self.shape, 1 if self.periodic else 2)

    @cached_property
    def frequency(self) -> Array:
        """Cycles a cell."""
        axes = (index / period for index, period in zip(self.indices, self.periods, strict=True))
        squares = reduce(np.add, (axis.astype(np.float32) ** 2 for axis in np.ix_(*axes)))
        return np.sqrt(squares, out=squares)

    def _ring_sums(self, width: int = 1) -> tuple[Array, Array]:
        """The power and the waves in each ring, which is `width` cycles of the longest period."""
        frequency, power = self.frequency.ravel(), self.power.ravel()
        longest = float(self.periods.max())
        count = (int(np.rint(frequency.max() * longest)) + width // 2) // width + 1
        sums, waves = np.zeros(count), np.zeros(count, np.intp)
        for start, stop in threads.spans(len(power), _CHUNK):
            cycles = np.rint(frequency[start:stop] * longest).astype(np.intp)
            rings = (cycles + width // 2) // width
            sums += np.bincount(rings, power[start:stop], count)
            waves += np.bincount(rings, minlength=count)
        return sums, waves

    def wavelength(self, drifting: bool = False) -> float | None:
        """Cells from crest to crest: one over the mean frequency of the strongest ring of waves.

        A fill that is `drifting` across the grid may outweigh the pattern, and is passed over. It
        makes far less surface for its power, so a tilt towards short waves tells the two apart.
        """
        if not self.power.any():
            return None
        rings = self._ring_sums()[0]
        if drifting:
            numbers = np.arange(len(rings))
            # The steps of single cells make surface too, and are blurred away.
            tilt = numbers**_TILT * np.exp(-((np.pi * numbers / self.periods.max()) ** 2))
            rings[numbers < (rings * tilt).argmax() / _DRIFT] = 0
        peak = int(rings.argmax())
        apart = self.frequency * float(self.periods.max())
        apart -= peak
        near = np.abs(apart, out=apart) <= max(0.25 * peak, 0.51)
        mean = np.average(self.frequency[near].astype(np.float64), weights=self.power[near])
        return round(float(1 / mean), 3)

    def structure_factor(self) -> dict[str, list[float]]:
        """The mean power of the waves in each ring, and the ring's k in radians a cell."""
        longest = int(self.periods.max())
        width = -(-longest // (2 * _MOST_RINGS))
        sums, waves = self._ring_sums(width)
        means = sums / np.maximum(waves, 1)
        shown = range(1, min(longest // 2 // width + 1, len(means)))
        return {
            "k": [round(2 * np.pi * ring * width / longest, 5) for ring in shown],
            "s": [float(f"{means[ring]:.4g}") for ring in shown],
        }

    def peaks(self, share: float) -> tuple[Array, Array]:
        """The numbers and powers of the waves above a share of the strongest, strongest first."""
        strong = np.flatnonzero(self.power > share * self.power.max())
        at = np.unravel_index(strong, self.power.shape)
        hkl = np.column_stack([index[i] for index, i in zip(self.indices, at, strict=True)])
        hkl *= np.sign(hkl[np.arange(len(hkl)), (hkl != 0).argmax(axis=1)])[:, None]
        order = np.argsort(-self.power[at], kind="stable")
        return hkl[order], self.power[at][order]

    def bragg(self) -> dict[str, Any]:
        """Intensities are 4|u_k|², the square of the wave's amplitude, as in Shoji et al."""
        hkl, power = self.peaks(_FAINTEST_LISTED)
        listed = zip(hkl[:_MOST_LISTED].tolist(), power.tolist(), strict=False)
        return {
            "peaks": int(np.sum(power > PEAK * power[:1])),
            "strong_peaks": int(np.sum(power > STRONG * power[:1])),
            "bragg": [{"hkl": index, "intensity": float(f"{2 * p:.6g}")} for index, p in listed],
        }


def share_across_slab(values: Array, within: Mask | None = None) -> float | None:
    """Of a slab's variance, the share that changes through its thickness: 0 if it is flat."""
    if values.ndim < 3 or 2 * min(values.shape) > max(values.shape):
        return None
    values, axis = deviations(values, within), int(np.argmin(values.shape))
    if not (total := np.square(values).sum()):
        return None
    counts = values.shape[axis] if within is None else np.maximum(within.sum(axis), 1)
    return round(max(0.0, float(1 - (values.sum(axis) ** 2 / counts).sum() / total)), 4)
