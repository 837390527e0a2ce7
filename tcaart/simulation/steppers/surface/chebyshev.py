"""Chebyshev's stabilised explicit methods.

A step of s stages is stable for s² times as long as one of Euler's, so it can be as long as the
reaction allows however fast the inhibitor spreads. One that is held to an accuracy is of the second
order, by the method of Sommeijer, Shampine and Verwer, and stable for a third as long. A short one
may be of the third order instead, by Kraaijevanger's method, which keeps time better.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.expressions.compiling import WIDTH, Pointwise
from tcaart.numerics.expressions.tree import Tree
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.solvers.solver import AdaptiveSteps
from tcaart.simulation.steppers.surface.rates import Rates

_DAMPING = 0.5
_MOST_STAGES = 2000
_THIRD_ORDER_REACH = 4.0  # how far λ dt may go


class ChebyshevSolver:
    def __init__(
        self,
        rates: Rates,
        free: Mask,
        dt: float,
        stiffness: float,
        adaptive: AdaptiveSteps | None,
        may_be_third_order: bool,
    ) -> None:
        """`stiffness` is the fastest rate of decay."""
        self.rates, self.dt, self.stiffness, self.adaptive = rates, dt, stiffness, adaptive
        self.third_order_dt = _THIRD_ORDER_REACH / stiffness * may_be_third_order
        self.table = first_order(dt * stiffness)
        scope, count = rates.scope, len(rates.trees)
        pitch = -(-rates.count // WIDTH) * WIDTH
        self.spares = [list(rows) for rows in memory.aligned_zeros((3, count, pitch), np.float32)]
        self.block = memory.aligned_zeros((3, count, pitch), np.float32)
        self.state = list(self.block[0])
        self.factors = back, push, home, first_push = [scope.number() for _ in range(4)]
        self.older, self.new = ([scope.row() for _ in range(count)] for _ in range(2))
        moves = rates.bind.row(free)
        starts, firsts, errors = ([scope.row(row) for row in rows] for rows in self.block)
        stage: dict[Tree, Tree] = {}
        for i, (old, rate) in enumerate(zip(rates.offsets, rates.trees, strict=True)):
            inertia = "*", back, ("-", self.older[i], old)
            change: Tree = "+", inertia, ("*", ("*", push, moves), rate)
            if adaptive:
                homeward = "*", home, ("-", starts[i], old)
                change = "+", change, ("+", homeward, ("*", first_push, firsts[i]))
            stage[self.new[i]] = "flushed", rates.bind.clamped(i, ("+", old, change))
        self.stage = Pointwise(scope, stage)
        if adaptive:
            moved = [("*", moves, rate) for rate in rates.trees]
            self.first = Pointwise(scope, dict(zip(firsts, moved, strict=True)))
            ends = zip(errors, starts, rates.offsets, firsts, moved, strict=True)
            gaps = {e: ("+", ("-", a, b), ("*", push, ("+", fa, fb))) for e, a, b, fa, fb in ends}
            self.error = Pointwise(scope, gaps)

    def step(self, number: int) -> bool:
        """Take the step after `number` others. Returns False if it is known to have blown up."""
        if self.adaptive:
            return self.adaptive.step(number, self._attempt, self._accept)
        self._run(self.table, number * self.dt, self.dt)
        self._accept()
        return True

    def _attempt(self, time: float, halvings: int) -> float:
        assert self.adaptive
        rates, dt = self.rates, self.dt / 2**halvings
        rates.run(self.first, self.state, time)
        # A step may have failed for being stiffer than foreseen, so its stages fall only slowly.
        table = second_order(self.dt * self.stiffness / 2 ** (halvings / 2))
        self._run(third_order() if dt <= self.third_order_dt else table, time, dt)
        rates.scope.set(self.factors[1], dt / 2)
        rates.run(self.error, self.result, time + dt)
        new = np.array(self.result)[:, : rates.count]
        with np.errstate(all="ignore"):
            errors = 0.8 * np.abs(self.block[2, :, : rates.count]).max(axis=1)
            sizes = np.ptp(new, 1)
            return self.adaptive.excess(errors, sizes / 2, new.mean(axis=1), rates.bind.state)

    def _run(self, table: Array, time: float, dt: float) -> None:
        scope, older, old = self.rates.scope, self.state, self.state
        for index, (back, push, home, first_push, share) in enumerate(table.tolist()):
            new = self.spares[index % 3]
            values = back, push * dt, home, first_push * dt
            for number, value in zip(self.factors, values, strict=True):
                scope.set(number, value)
            for row, array in zip((*self.older, *self.new), (*older, *new), strict=True):
                scope.point(row, array)
            self.rates.run(self.stage, old, time + share * dt)
            older, old = old, new
        self.result = old

    def _accept(self) -> None:
        for row, values in zip(self.state, self.result, strict=True):
            row[:] = values

    @property
    def offsets(self) -> Floats:
        """Of each species from the steady state."""
        return self.block[0, :, : self.rates.count]


def first_order(stiffness: float) -> Array:
    """A row for each stage, which adds to the one before it.

    It has the factors of the stage before that, less that one; of dt × the rates; of the step's
    start, less that one; and of dt × the rates there. Last comes the time of the rates.
    """
    for count in range(max(int(math.sqrt(stiffness / 2)), 1), _MOST_STAGES):
        w0 = 1 + _DAMPING / count**2
        w1 = Chebyshev.basis(count)(w0) / Chebyshev.basis(count).deriv()(w0)
        if (1 + w0) / w1 >= stiffness:
            t = np.cosh(np.arange(count + 1) * np.arccosh(w0))
            later = [
                (-t[j - 2] / t[j], 2 * w1 * t[j - 1] / t[j], 0, 0) for j in range(2, count + 1)
            ]
            return _timed([(0, w1 / w0, 0, 0), *later])
    raise InputError("The step is far too long for this diffusion. Use a shorter run.dt.")


@lru_cache(maxsize=32)
def second_order(stiffness: float) -> Array:
    count = int(math.sqrt(1 + stiffness / 0.65)) + 1
    w0, orders = 1 + 2 / 13 / count**2, [Chebyshev.basis(j) for j in range(count + 1)]
    t, slope, bend = (np.array([each.deriv(n)(w0) for each in orders]) for n in range(3))
    w1, b = slope[count] / bend[count], (bend[2:] / slope[2:] ** 2)[[0, 0, *range(count - 1)]]
    rows: list[tuple[float, ...]] = [(0, b[1] * w1, 0, 0)]
    for j in range(2, count + 1):
        last, back, push = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        rows.append((back, push, 1 - last - back, (b[j - 1] * t[j - 1] - 1) * push))
    return _timed(rows)


@cache
def third_order() -> Array:
    half = 0, 0.5, 0, 0
    return _timed([half, half, (0, 1 / 6, 2 / 3, 0), half])


def _timed(rows: list[tuple[float, ...]]) -> Array:
    """The time is a species whose rate is 1."""
    times = [0.0, 0.0]
    for back, push, home, first_push in rows:
        older, old = times[-2:]
        times.append(old + back * (older - old) + push - home * old + first_push)
    return np.c_[rows, times[1:-1]]
