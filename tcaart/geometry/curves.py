"""The curves of a drawing, and the points that stand for them within a deviation."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array

MOST_POINTS = 500_000


class TooManyPointsError(Exception):
    """The curves need more than `MOST_POINTS`."""


@dataclass(frozen=True, eq=False)
class Polyline:
    corners: Array

    def points(self, deviation: float) -> Array:
        return self.corners


@dataclass(frozen=True, eq=False)
class Arc:
    """centre + axes[0] cos t + axes[1] sin t, for t from `start` through `sweep` radians."""

    centre: Array
    axes: Array
    start: float
    sweep: float

    def points(self, deviation: float) -> Array:
        """Its furthest points along x and y are among them, so that its box is exact."""
        low, high = sorted((self.start, self.start + self.sweep))
        turns = np.arctan2(self.axes[1], self.axes[0]).tolist()
        extremes = {low + (turn - low) % math.pi + half for turn in turns for half in (0, math.pi)}
        ends = [low, *sorted(t for t in extremes if low + 1e-3 < t < high - 1e-3), high]
        steps = np.diff(ends) * math.sqrt(np.linalg.norm(self.axes, 2) / (8 * deviation))
        t = _divided(np.array(ends), steps)[:: 1 if self.sweep > 0 else -1]
        return self.centre + np.column_stack([np.cos(t), np.sin(t)]) @ self.axes


@dataclass(frozen=True, eq=False)
class Bezier:
    controls: Array

    def points(self, deviation: float) -> Array:
        """A chord of step h lies within h² / 8 of the largest second derivative."""
        degree = len(self.controls) - 1
        bend = degree * (degree - 1) * np.hypot(*np.diff(self.controls, 2, axis=0).T).max()
        t = np.linspace(0, 1, _checked(math.sqrt(bend / (8 * deviation))) + 2)[:, None]
        k = np.arange(degree + 1)
        ways = [math.comb(degree, each) for each in range(degree + 1)]
        return (ways * t**k * (1 - t) ** (degree - k)) @ self.controls


@dataclass(frozen=True, eq=False)
class Spline:
    """A rational B-spline."""

    controls: Array
    weights: Array
    knots: Array

    def points(self, deviation: float) -> Array:
        """Each knot is one of them, since a corner can only be at a knot."""
        from scipy.interpolate import BSpline

        count, degree = len(self.controls), len(self.knots) - len(self.controls) - 1
        weighted = np.column_stack([self.controls * self.weights[:, None], self.weights])
        spline, t = BSpline(self.knots, weighted, degree), np.unique(self.knots[degree : count + 1])
        shares = np.linspace(0, 1, 7)[:, None]
        while True:
            values = spline(t[:-1] + shares * np.diff(t))
            at = (values[..., 0] + 1j * values[..., 1]) / values[..., 2]
            chord, offset = at[-1] - at[0], at - at[0]
            along = (offset * chord.conj()).real / np.maximum(abs(chord) ** 2, 1e-300)
            strays = abs(offset - along.clip(0, 1) * chord).max(axis=0) / (0.95 * deviation)
            if strays.max() <= 1:
                line = np.r_[at[0], at[-1, -1]]
                return np.column_stack([line.real, line.imag])
            before, t = len(t), np.unique(_divided(t, np.sqrt(strays)))
            if len(t) == before:
                raise ValueError("The spline has a break.")


Curve = Polyline | Arc | Bezier | Spline
Line = Sequence[Curve]
"""Curves, each of which begins where the last one ends."""


def flattened(lines: Iterable[Line], deviation: float) -> list[Array]:
    """The points of each line, of shape (n, 2)."""
    found, count = [], 0
    for line in lines:
        parts = []
        for number, curve in enumerate(line):
            parts.append(curve.points(deviation)[bool(number) :])
            count = _checked(count + len(parts[-1]))
        if parts and len(points := np.concatenate(parts)) > 1:
            if not (np.abs(points) < 1e15).all():
                raise ValueError("A coordinate is not a number.")
            found.append(points)
    return found


def longest_side(lines: Iterable[Line]) -> float:
    """Of their box, roughly."""
    points = flattened(lines, math.inf)
    return float(np.ptp(np.concatenate(points), axis=0).max()) if points else 0


def _divided(ends: Array, steps: Array) -> Array:
    """Each interval between the ends, in at least so many equal steps."""
    reached = np.r_[0, np.cumsum(np.maximum(np.ceil(steps), 1))]
    return np.interp(np.arange(_checked(reached[-1]) + 1), reached, ends)


def _checked(count: float) -> int:
    if count > MOST_POINTS:
        raise TooManyPointsError
    return int(count)
