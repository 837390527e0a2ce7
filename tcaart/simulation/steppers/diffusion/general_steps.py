"""The steps that suit equations of which nothing is known, from their linear theory.

These need only be about right, since a step that proves too long is halved.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.tree import Tree
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.run import Run
from tcaart.theory.general import GeneralLinear, corners_of, matrices
from tcaart.theory.linear import fastest_rate

_ACCURACY, _ACCURACY_AT_JUMPS = 1e-3, 1e-2
_REAL, _IMAGINARY = 4.8, 1.8  # how far λ dt may reach, for the explicit method of the third order
_FEWEST_STEPS = 100  # so that a run can be watched, and changed on the way
_ROWS = 1000  # of a ring's picture, each of which needs a step
_TIMES = 1 << 16  # at which terms in t are looked at


def accuracy_of(model: Reaction, run: Run) -> float | None:
    """None if steps are taken whole: those of a model that is known, and those that are given."""
    if run.accuracy or run.dt or not model.is_general:
        return run.accuracy
    return _ACCURACY_AT_JUMPS if model.is_automaton else _ACCURACY


def longest_dt(models: Sequence[Reaction], run: Run, axes: int) -> float:
    """The time in which the reaction, or the fastest wave, changes things once over."""
    rates = list(map(fastest_rate, models))
    for model in models:
        linear = GeneralLinear.of(model, axes=axes)
        rates.append(float(linear.growth(k**2)) if (k := linear.fastest()) else 0)
    longest = min(1 / max(rates), (run.time or math.inf) / (_FEWEST_STEPS if axes > 1 else _ROWS))
    span = run.time or longest * max(run.steps or 0, _FEWEST_STEPS)
    return min(longest, _briefest_event(models[0], span) / 2)


def _briefest_event(model: Reaction, span: float) -> float:
    """The shortest swing or pulse of a term in t. A longer step might pass over it unseen."""
    known, briefest = model.parameters(), math.inf
    if "t" in (*known, *model.species):
        return briefest
    times = np.arange(_TIMES) * (span / (_TIMES - math.e))
    for part in {part for rate in model.rates() for part in _clocks(rate, model.species)}:
        for place in (0.13, 0.5, 0.81) if tree.names(part) & set(PLACE) else (0.5,):
            values = tree.evaluate(part, dict.fromkeys(PLACE, place) | known | {"t": times})
            values = np.nan_to_num(values, posinf=0, neginf=0)
            changes = np.diff(values)
            moving = np.flatnonzero(np.abs(changes) > 1e-9 * np.ptp(values))
            turns = moving[np.flatnonzero(np.diff(changes[moving] > 0))]
            crossings = np.flatnonzero(np.diff(values > (values.min() + values.max()) / 2))
            gaps = np.r_[np.diff(turns), np.diff(crossings)] * times[1]
            briefest = min(briefest, gaps.min(initial=math.inf))
    return briefest


def _clocks(part: Tree, species: Collection[str]) -> Iterator[Tree]:
    """The largest parts that depend on t, and on no species."""
    if "t" not in (names := tree.names(part)):
        return
    if names.isdisjoint(species) and operators.is_local(part):
        yield part
        return
    for operand in part[1:]:
        yield from _clocks(operand, species)


def stable_steps(models: Sequence[Reaction], lattice: Lattice) -> dict[str, float]:
    """For each solver, at the steady state and in a seed."""
    explicit = exponential = 1e-300  # as rates
    waves = corners_of(lattice)
    for model in models:
        names = dict.fromkeys(model.species, 0.0)
        exact = [operators.separated(r, names, model.parameters(), bool)[0] for r in model.rates()]
        exact = [[term for term in row if math.isfinite(term.factor)] for row in exact]
        taken = matrices(exact, model.species, waves.symbol)
        for state in (model.steady_states()[0], model.excited()):
            linear = GeneralLinear.of(model, state, len(lattice.shape))
            rates = linear.rates_on(lattice)
            explicit = max(explicit, np.hypot(rates.real / _REAL, rates.imag / _IMAGINARY).max())
            # What is not linear is explicit there too, unless what is linear outweighs it.
            spatial = [[term for term in row if term.chain] for row in linear.terms]
            left = np.abs(matrices(spatial, model.species, waves.symbol) - taken).max(axis=(-2, -1))
            is_bare = left > np.abs(taken).max(axis=(-2, -1)) / 2
            exponential = max(exponential, left[is_bare].max(initial=0) / 2)
    return {"euler": float(1 / explicit), "spectral": float(1 / exponential)}


def false_growth(model: Reaction, lattice: Lattice, run: Run) -> float:
    """The e-foldings that Euler's whole steps would add to a wave that travels and hardly fades."""
    if not (model.is_general and run.dt and model.has(*operators.DERIVATIVES)):
        return 0
    rates = GeneralLinear.of(model, axes=len(lattice.shape)).rates_on(lattice) * run.dt
    if rates.real.max() > 1e-9:  # Waves grow anyway, until something else holds them.
        return 0
    return math.log(np.abs(1 + rates).max() + 1e-300) * (run.steps or (run.time or 0) / run.dt)
