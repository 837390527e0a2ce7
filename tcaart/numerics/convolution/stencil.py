"""Neighbourhoods, as whole-numbered sums of balls."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Mask

DOUBT = 0.25
"""How far from a whole number a sum by FFT may be."""


def exact(number: float) -> Fraction:
    """The decimal that the user wrote: 0.28 is 7/25, not the nearest binary fraction."""
    return Fraction(repr(float(number)))


@lru_cache(maxsize=4)
def half_widths(radii: tuple[float, ...]) -> Array:
    """How far a ball's row along its last axis reaches, for each offset ≥ 0 along the others.

    A row that misses the ball has -1. Cells on the very surface belong to the ball, so this
    is done in integers.
    """
    *outer, last = (exact(radius) ** 2 for radius in radii)
    scale = math.prod(square.numerator for square in outer)
    room = np.array(scale, object)
    for radius, square in zip(radii, outer, strict=False):
        step = scale // square.numerator * square.denominator
        room = np.subtract.outer(room, np.arange(int(radius) + 1, dtype=object) ** 2 * step)
    widths = [
        math.isqrt(left * last.numerator // (scale * last.denominator)) if left >= 0 else -1
        for left in room.flat
    ]
    (table := np.reshape(widths, room.shape)).setflags(write=False)
    return table


def ball(radii: tuple[float, ...], reach: tuple[int, ...] | None = None) -> Mask:
    """The cells with Σ (offset / radius)² ≤ 1, centred in a box that extends `reach` each way."""
    own = [int(radius) for radius in radii]
    *outer, last = (np.abs(np.arange(-r, r + 1)) for r in own)
    inside = last <= np.asarray(half_widths(radii)[np.ix_(*outer)])[..., None]
    return np.pad(inside, [(far - r,) for far, r in zip(reach or own, own, strict=True)])


def turned_ball(
    radii: tuple[float, ...], angles: tuple[float, ...], reach: tuple[int, ...]
) -> Mask:
    """An ellipsoid turned about x, then y, then z, by so many degrees."""
    offsets = np.indices([2 * r + 1 for r in reach]).T - reach
    own = offsets @ _rotation(angles)[: len(radii), : len(radii)]
    return np.asarray(((own / radii) ** 2).sum(axis=-1).T <= 1 + 1e-9)


def turned_reach(radii: tuple[float, ...], angles: tuple[float, ...]) -> tuple[int, ...]:
    """How many cells a turned ellipsoid extends along each axis."""
    axes = len(radii)
    extents = np.linalg.norm(_rotation(angles)[:axes, :axes] * radii, axis=1)
    return tuple(int(extent + 1e-9) for extent in extents)


def _rotation(angles: tuple[float, ...]) -> Array:
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("xyz", angles, degrees=True).as_matrix()


def ball_size(radii: tuple[float, ...]) -> int:
    """`ball(radii).sum()`, without building the ball."""
    rows = np.maximum(2 * half_widths(radii) + 1, 0)
    while rows.ndim:
        rows = 2 * rows.sum(axis=0) - rows[0]
    return int(rows)


@dataclass(frozen=True, eq=False)
class Stencil:
    """Σ weight × ball, over three-dimensional balls in boxes of one odd size."""

    balls: tuple[tuple[int, Mask], ...]

    def weights(self) -> Array:
        return sum(
            (np.int32(weight) * cells for weight, cells in self.balls), np.zeros((), np.int32)
        )

    @property
    def reach(self) -> tuple[int, ...]:
        return tuple(side // 2 for side in self.balls[0][1].shape)

    @cached_property
    def mirrored(self) -> bool:
        """Whether each ball is its own mirror image along each axis. A turned one is not."""
        return all(np.array_equal(c, np.flip(c, axis)) for _, c in self.balls for axis in (0, 1))

    @cached_property
    def bounds(self) -> tuple[int, int]:
        """The least and the greatest sum."""
        weights = self.weights()
        return int(np.minimum(weights, 0).sum()), int(np.maximum(weights, 0).sum())

    @property
    def dtype(self) -> type[np.signedinteger[Any]]:
        """The narrowest integer that holds every sum, with room for a cut on either side."""
        low, high = self.bounds
        return np.int16 if max(-low, high) < 2**15 - 2 else np.int32


def single_suffices(stencil: Stencil) -> bool:
    low, high = stencil.bounds
    return 4 * 2.0**-24 * (high - low) < DOUBT
