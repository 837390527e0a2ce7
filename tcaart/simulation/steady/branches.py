"""Following a steady state along a parameter, round folds, by pseudo-arclength continuation.

A place on the branch is the state's vector, and after it the parameter. That is scaled so that its
whole range is as long as a change of the state by its own swing.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from tcaart.numerics.arrays import Array
from tcaart.runtime.errors import PatternError
from tcaart.simulation.steady import newton, states
from tcaart.simulation.steady.rates import Rates, rates_of
from tcaart.simulation.steady.states import SteadyState
from tcaart.simulation.steady.systems import System

LENGTH = "grid.length"

_MOST_STEPS = 8  # of Newton's, from a prediction
_SHORTEST = 1 / 64  # of the usual step
_MOST_POINTS = 4  # times those asked for, each way
_FADED = 0.05  # of the greatest swing
_NUDGE = 1e-5  # of the range
_REFINEMENTS, _FINE = 4, 0.02  # of a change of stability; and the share of a step that will do


@dataclass(frozen=True)
class Span:
    key: str
    """`LENGTH`, or a parameter of the model, as model.beta."""
    low: float
    high: float
    count: int

    def value_in(self, rates: Rates) -> float:
        if self.key == LENGTH:
            return rates.lattice.dx * rates.lattice.shape[0]
        return float(rates.given.parameters()[self.key.removeprefix("model.")])

    def rates_at(self, value: float, rates: Rates) -> Rates:
        model, lattice = rates.given, rates.lattice
        if self.key == LENGTH:
            lattice = dataclasses.replace(lattice, dx=value / lattice.shape[0])
        else:
            model = model.model_copy(update={self.key.removeprefix("model."): float(value)})
        return rates_of(model, rates.space, lattice)


class Point(NamedTuple):
    value: float
    state: SteadyState


class Follower:
    def __init__(self, first: SteadyState, span: Span) -> None:
        self._span, self._first = span, Point(span.value_in(first.system.rates), first)
        self._scale = len(first.system.vector) ** 0.5 / (span.high - span.low)
        self._usual = len(first.system.vector) ** 0.5 / (span.count - 1)
        self.ending = ""
        """Why the last walk ended: `range`, `uniform`, `closed`, `lost` or `limit`."""

    def walk(self, way: int) -> Iterator[Point]:
        """The points after the first, as the parameter first rises (1) or falls (−1)."""
        try:
            yield from self._walk(way)
        except PatternError:  # Its eigenvalues were not found.
            self.ending = "lost"

    def _walk(self, way: int) -> Iterator[Point]:
        span, last, step = self._span, self._first, self._usual
        if way * self._scale * (last.value - (span.high if way > 0 else span.low)) > -1e-9:
            self.ending = "range"
            return
        before = self._solved_at(last.value + way * 1e-2 * step / self._scale, last.state.system)
        if before is None:
            self.ending = "lost"
            return
        tangent = self._place(before) - self._place(last.state.system)
        low, high = span.low, span.high
        widest = states.swing_of(last.state.system)
        is_pattern, self.ending = widest > 1e-3 and not before.rates.is_forced, "limit"
        for number in range(_MOST_POINTS * span.count):
            tangent /= np.linalg.norm(tangent)
            old = last.state.system
            # The parameter's steps are as asked, until the state changes several times as fast.
            longest = min(
                self._usual / max(abs(tangent[-1]), 0.3 / max(states.swing_of(old), 1)),
                self._room(old, is_pattern),
            )
            step = min(2 * step, longest) if number else longest
            while (new := self._next(old, tangent, step, low, high)) is None:
                if (step := step / 2) < _SHORTEST * self._usual:
                    self.ending = "lost"
                    return
            tangent = self._place(new) - self._place(old)
            if is_pattern and states.deviation_of(new) @ states.deviation_of(old) < 0:
                self.ending = "uniform"
                return
            point = self._judged(new, last)
            yield from self._between(last, point)
            yield (last := point)
            widest = max(widest, swing := states.swing_of(new))
            home = np.linalg.norm(self._place(new) - self._place(self._first.state.system))
            endings = {
                "range": not low + 1e-9 / self._scale < point.value < high - 1e-9 / self._scale,
                "uniform": is_pattern and swing < _FADED * widest,
                "closed": number > 3 and home < step / 2,
            }
            if found := [name for name, holds in endings.items() if holds]:
                self.ending = found[0]
                return

    def _room(self, system: System, is_pattern: bool) -> float:
        """A step may not take a faint pattern through the uniform state."""
        size = len(system.vector) ** 0.5
        return 0.6 * size * states.swing_of(system) if is_pattern else np.inf

    def _place(self, system: System) -> Array:
        return np.append(system.vector, self._scale * self._span.value_in(system.rates))

    def _next(
        self, old: System, tangent: Array, step: float, low: float, high: float
    ) -> System | None:
        start = self._place(old)
        guess = start + step * tangent
        value = guess[-1] / self._scale
        if low < value < high:
            new = self._corrected(old, guess, tangent)
            value = self._span.value_in(new.rates) if new else value
        if not low < value < high:
            end = min(max(value, low), high)
            guess = start + tangent * (end * self._scale - start[-1]) / tangent[-1]
            new = self._solved_at(end, old, guess[:-1])
        # One that strays further has jumped to another branch.
        return new if new and np.linalg.norm(self._place(new) - guess) < 0.5 * step else None

    def _solved_at(self, value: float, old: System, guess: Array | None = None) -> System | None:
        rates = self._span.rates_at(value, old.rates)
        near = System(rates, old.units, old.vector if guess is None else guess)
        return self._checked(rates, old, newton.steady_near(near, _MOST_STEPS))

    def _checked(self, rates: Rates, old: System, vector: Array | None) -> System | None:
        system = None if vector is None else System(rates, old.units, vector)
        return None if system is None or states.fault_of(system) else system

    def _corrected(self, old: System, guess: Array, tangent: Array) -> System | None:
        """The steady state in the plane through the guess that is square to the tangent."""
        span, value = self._span, guess[-1] / self._scale
        near = System(span.rates_at(value, old.rates), old.units, guess[:-1])
        rates_near = _RatesNear(near, span)
        inner = newton.preconditioner_of(near)

        def equations(change: Array) -> Array:
            at = value + change[-1] / self._scale
            gauged = newton.gauged(near, lambda vector: rates_near.residual(vector, at))
            return np.append(gauged(near.vector + change[:-1]), -tangent @ change)

        whole = LinearOperator(
            (len(guess),) * 2, lambda x: np.append(inner @ x[:-1], x[-1]), dtype=float
        )
        if (change := newton.root(equations, np.zeros(len(guess)), whole, _MOST_STEPS)) is None:
            return None
        rates = span.rates_at(value + change[-1] / self._scale, old.rates)
        return self._checked(rates, old, near.vector + change[:-1])

    def _judged(self, system: System, near: Point) -> Point:
        state = SteadyState.of(system, 2, near.state.modes[0].vector)
        return Point(self._span.value_in(system.rates), state)

    def _between(self, first: Point, second: Point) -> list[Point]:
        """Where the stability changes between them, points that close in on that place."""
        if not changes_stability(first, second):
            return []
        ends, found = [(0.0, first), (1.0, second)], []
        start = self._place(first.state.system)
        chord = self._place(second.state.system) - start
        for _ in range(_REFINEMENTS):
            (a, near), (b, far) = ends
            # The leading eigenvalue may have a kink, so no try is made near an end.
            share = a + (b - a) * np.clip(crossing(near.state.growth, far.state.growth), 0.25, 0.75)
            guess, tangent = start + share * chord, chord / np.linalg.norm(chord)
            if b - a < _FINE or not (new := self._corrected(near.state.system, guess, tangent)):
                break
            found.append((share, point := self._judged(new, near)))
            ends[changes_stability(near, point)] = share, point
        return [point for _, point in sorted(found, key=lambda pair: pair[0])]


class _RatesNear:
    """The rates for any value of the parameter. Building them is slow, so a nudge is a slope."""

    def __init__(self, system: System, span: Span) -> None:
        self._system, self._span, self._nudge = system, span, _NUDGE * (span.high - span.low)
        self._value, self._rates = span.value_in(system.rates), system.rates
        self._slope: Array | None = None

    def residual(self, vector: Array, value: float) -> Array:
        system, span = self._system, self._span
        if abs(value - self._value) > self._nudge:
            if not abs(value - span.value_in(system.rates)) < span.high - span.low:
                raise ValueError("The search has left the range.")
            self._value, self._rates, self._slope = value, span.rates_at(value, system.rates), None
        here = system.residual(vector, self._rates)
        if self._slope is None:
            beside = span.rates_at(self._value + self._nudge, system.rates)
            self._slope = (system.residual(vector, beside) - here) / self._nudge
        return here + (value - self._value) * self._slope


def changes_stability(first: Point, second: Point) -> bool:
    return (first.state.stability == "unstable") != (second.state.stability == "unstable")


def crossing(first: float, second: float) -> float:
    """The share of the way between two growth rates at which it would be 0."""
    return float(np.clip(first / (first - second), 0, 1))
