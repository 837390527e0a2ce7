"""A grid's Fourier modes, and the symbols of operators: what they multiply each wave by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.expressions.operators import MEANS, SLOPES, Chain, Operator


def mean_weights(name: str, shares: Array) -> Array:
    """The weights at these shares of the radius. The ring is Lenia's: 1 halfway, and smooth."""
    if name == "ball":
        return (shares <= 1 + 1e-9) * 1.0
    return np.exp(4 - 1 / np.maximum(shares * (1 - shares), 1e-3)) * (shares * (1 - shares) > 1e-3)


def is_even(chain: Chain) -> bool:
    """Whether it treats a wave as it does the wave's mirror images."""
    return all(chain.count(Operator(slope)) % 2 == 0 for slope in SLOPES)


@dataclass(frozen=True, eq=False)
class Waves:
    angles: Sequence[Array]
    """Along each axis, the radians for each cell of each wave."""

    dx: float
    laplacian: str

    def k2(self) -> Array:
        """k² as the Laplacian sees it: it multiplies each wave by minus this."""
        angles = np.ix_(*self.angles)
        if self.laplacian == "exact":
            return sum((angle**2 for angle in angles), np.zeros(())) / self.dx**2
        x, y, z = (*(2 - 2 * np.cos(angle) for angle in angles), 0.0, 0.0)[:3]
        symbol = np.asarray(x + y + z)
        if self.laplacian == "27-point":
            # Faces weigh 6/22, edges 3/22 and corners 1/22.
            symbol = symbol - 5 / 22 * (x * y + y * z + z * x) + x * y * z / 22
        return symbol / self.dx**2

    def symbol(self, chain: Chain) -> Array:
        """It is real if the chain is even."""
        total = np.ones(list(map(len, self.angles)))
        for link in chain:
            if link.name not in SLOPES:
                total = total * (self._mean(link) if link.name in MEANS else -self.k2())
        angles = *np.ix_(*self.angles), np.zeros(()), np.zeros(())
        for slope, angle in zip(SLOPES, angles, strict=False):
            if self.laplacian == "exact":  # The shortest wave has no slope at any cell.
                first, second = angle * (np.abs(angle) < np.pi - 1e-9), angle**2
            else:
                first, second = np.sin(angle), 2 - 2 * np.cos(angle)
            pairs, odd = divmod(chain.count(Operator(slope)), 2)
            total = total * (-second / self.dx**2) ** pairs * (1j * first / self.dx if odd else 1)
        return total

    def _mean(self, mean: Operator) -> Array:
        radius = mean.radius / self.dx
        steps = np.arange(int(radius + 1e-6) + 1)
        distances = np.sqrt(sum(np.ix_(*[steps**2] * len(self.angles))))
        gains = mean_weights(mean.name, distances / radius)
        for angles in self.angles:  # The first of each is for the sum of the weights.
            waves = np.cos(np.outer(steps, [0, *angles])) * np.where(steps, 2, 1)[:, None]
            gains = np.einsum("i...,ij->...j", gains, waves)
        return gains[(slice(1, None),) * gains.ndim] / gains.flat[0]


@dataclass(frozen=True)
class Lattice:
    shape: Shape
    dx: float
    periodic: bool
    laplacian: str

    def indices(self, folded: bool = False) -> list[Array]:
        """Along each axis, each mode's number of waves; of half waves, between walls.

        A periodic axis has most numbers twice, and `folded` lists them once.
        """
        if not self.periodic:
            return [np.arange(side) for side in self.shape]
        if folded:
            return [np.arange(side // 2 + 1) for side in self.shape]
        return [np.minimum(np.arange(side), side - np.arange(side)) for side in self.shape]

    def waves(self, folded: bool = True) -> Waves:
        """Those of the real transforms, which cannot tell a wave from its mirror images."""
        turn = 2 * np.pi if self.periodic else np.pi
        pairs = zip(self.indices(folded), self.shape, strict=True)
        return Waves([turn * index / side for index, side in pairs], self.dx, self.laplacian)

    def travelling_waves(self) -> Waves:
        """Those of `rfftn`, on a torus."""
        *others, last = self.shape
        turns = (*map(np.fft.fftfreq, others), np.fft.rfftfreq(last))
        return Waves([2 * np.pi * each for each in turns], self.dx, self.laplacian)

    def symbol(self, folded: bool = True) -> Array:
        """k² as the Laplacian sees it, for each mode."""
        return self.waves(folded).k2()


def in_space(chain: Chain, k: Array, direction: Sequence[float]) -> Array:
    """For waves of these numbers along a unit vector, which has an entry for each axis."""
    total = np.ones(k.shape, complex)
    for link in chain:
        if link.name in SLOPES:
            total *= 1j * k * (*direction, 0, 0)[SLOPES.index(link.name)]
        else:
            total *= _round_mean(link, k, len(direction)) if link.name in MEANS else -(k**2)
    return total


def _round_mean(mean: Operator, k: Array, axes: int) -> Array:
    from scipy.special import j0

    shares = (np.arange(128) + 0.5) / 128
    shells = mean_weights(mean.name, shares) * shares ** (axes - 1)
    phases = np.multiply.outer(k, shares * mean.radius)
    waves = np.cos(phases) if axes == 1 else j0(phases) if axes == 2 else np.sinc(phases / np.pi)
    return (waves * shells).sum(axis=-1) / shells.sum()
