"""What a recipe leaves open: the solver, its step, the number of steps, and when it has settled.

For equations of which nothing is known, the step comes from their linear theory. It need only be
about right, since a step that proves too long is halved.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Floats
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.operators import DERIVATIVES, nesting
from tcaart.numerics.expressions.tree import Tree
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS, Run
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.accuracy import coarsest
from tcaart.simulation.steppers.diffusion.shown_field import FLAT
from tcaart.spaces.lattices import lattice_of
from tcaart.theory.general import GeneralLinear, corners_of, matrices, theory_of
from tcaart.theory.linear import Linear, fastest_rate

_SAFETY = 0.85
_ROUND = (1, 1.25, 2, 2.5, 4, 5, 8)  # Each divides a round time.
_REAL, _IMAGINARY = 4.8, 1.8  # how far λ dt may reach, for the explicit method of the third order
_FEWEST_STEPS = 100  # so that a run can be watched, and changed on the way
_ROWS = 1000  # of a ring's picture, each of which needs a step
_TIMES = 1 << 16  # at which terms in t are looked at


@dataclass(frozen=True)
class TimeSteps:
    solver: str
    dt: float
    steps: int
    accuracy: float | None = None
    """The least that they are held to. The run's states may call for more."""


def time_steps_of(
    recipe: Recipe, earlier: Mapping[str, Any], extremes: Sequence[Reaction] = ()
) -> TimeSteps:
    """`earlier` holds what a saved run derived, which a continued one keeps.

    `extremes` are the model at the ends of its maps, all of which the step must suit.
    """
    model, run, lattice = recipe.model, recipe.run, lattice_of(recipe, earlier)
    assert isinstance(model, Reaction)
    models, accuracy = extremes or [model], coarsest(model, run)
    if accuracy:
        longest = run.dt or longest_dt(models, run, len(lattice.shape))
        steps = {name: min(dt, longest) for name, dt in stable_steps(models, lattice).items()}
    else:
        steps = _whole_steps(models, run, lattice)
    if recipe.grid.walls_hold_time and not run.dt:
        span = run.time or steps["euler"] * max(run.steps or 0, _FEWEST_STEPS)
        walls = [*models[0].wall_trees(recipe.grid).values()]
        # A wall may swing in only a few places, so its factors in t are looked at by themselves.
        walls += [part for wall in walls for part in _time_terms(wall, PLACE)]
        steps["euler"] = min(steps["euler"], _briefest_event(models[0], walls, span) / 2)
    solver = "euler" if recipe.grid.is_constrained else run.solver or earlier.get("solver")
    if solver not in steps:
        is_ruled = (model.ranges() or _is_rule(model)) and lattice.laplacian != "exact"
        costs = {name: cost(name, lattice, model) / steps[name] for name in steps}
        solver = "euler" if is_ruled else min(costs, key=costs.__getitem__)
    if solver == "spectral" and accuracy and model.ranges():
        raise InputError(
            "The spectral solver keeps model.bounds only in whole steps. Set a run.dt and no "
            "run.accuracy, or use run.solver = euler with a 7-point Laplacian."
        )
    if solver == "euler" and run.dt and run.names_whole_steps:
        _check_stable(run.dt, models, lattice)
    dt = run.dt or earlier.get("dt")
    if not isinstance(dt, float) or not dt > 0:
        dt = default_dt(steps[solver], run)
    return TimeSteps(solver, dt, steps_in(run, dt), accuracy)


def default_dt(longest: float, run: Run, miss: float = 1e-9) -> float:
    """A round step, shortened if it would `miss` the run's end by more than this share."""
    dt = round_below(longest)
    if run.time and not math.isclose(run.time / dt, round(run.time / dt), rel_tol=miss):
        return run.time / math.ceil(run.time / dt)
    return dt


def steps_in(run: Run, dt: float) -> int:
    total = run.steps or 0 if run.time is None else round(run.time / dt)
    if total > MOST_STEPS:
        raise InputError(f"The run would take {total:.1e} steps of {dt:g}. Shorten run.time.")
    return total


def _check_stable(dt: float, models: Sequence[Reaction], lattice: Lattice) -> None:
    if dt > (limit := min(euler_limit(each, lattice) for each in models)):
        unit = 10.0 ** (math.floor(math.log10(limit)) - 2)
        largest = math.floor(limit / unit) * unit  # three digits, rounded down
        raise InputError(
            f"run.dt = {dt:g} is unstable on this grid: the largest stable step for euler is "
            f"{largest:g}. Use that, leave run.dt unset, or set run.solver = spectral."
        )


def _whole_steps(models: Sequence[Reaction], run: Run, lattice: Lattice) -> dict[str, float]:
    """The step that each solver would take."""
    limit = min(euler_limit(each, lattice) for each in models)
    longest = min(each.longest_dt() for each in models)
    # Diffusion and a full-grown pattern's reaction each use up part of Euler's limit.
    explicit = min(1 / (1 / (_SAFETY * limit) + 0.25 / longest), longest)
    if not run.dt:
        return {"euler": explicit, "spectral": longest}
    fits = run.dt <= (limit if models[0].is_general else explicit)
    fits = fits and false_growth(models[0], lattice, run) < 1
    return {"euler": run.dt if fits else 1e-300, "spectral": run.dt}


def _is_rule(model: Reaction) -> bool:
    """Whether the length of a step is part of the model, and cannot be too long."""
    return model.is_automaton and not model.has(*DERIVATIVES)


def euler_limit(model: Reaction, lattice: Lattice, swings: bool = True) -> float:
    """The largest dt at which no decaying mode grows: |1 + λ dt| ≤ 1.

    An oscillation that is all but undamped fails that test at any useful step, but so slowly
    that the nonlinear terms hold it. It counts as damped by a tenth of its frequency. Without
    `swings`, oscillations are left to halved steps, and only their damping counts.
    """
    if _is_rule(model):
        return math.inf
    rates = (theory_of if model.is_general else Linear.of)(model).rates_on(lattice)
    rates = rates if swings else rates.real
    rates = rates[((rates.real < 0) | (rates.imag != 0)) & (np.abs(rates) > 1e-100)]
    size = np.abs(rates)
    return float((2 * np.maximum(np.abs(rates.real), 0.1 * size) / size**2).min(initial=np.inf))


def cost(solver: str, lattice: Lattice, model: Reaction) -> float:
    """Nanoseconds for a whole step of one cell, roughly."""
    spectral = 1 + 0.045 * sum(min(side, 256) for side in lattice.shape)
    explicit = {"7-point": 0.6, "27-point": 1.0, "exact": math.inf}[lattice.laplacian]
    if not model.is_general:
        return spectral if solver == "spectral" else explicit
    count, depth = len(model.species), max(1, *map(nesting, model.rates()))
    if solver == "spectral":  # Accuracy, and not stability, decides its step, and shortens it.
        return 2 * count * spectral
    return count / 2 * depth * explicit + len(model.means()) * spectral


def round_below(dt: float) -> float:
    exponent = math.floor(math.log10(dt))
    choices = (
        float(f"{digits}e{power}") for digits in _ROUND for power in (exponent - 1, exponent)
    )
    return max(choice for choice in choices if choice <= dt)


def watched(model: Reaction) -> int:
    """How many of the species. Of two that make a Turing pattern, the first speaks for both."""
    return len(model.species) if model.is_general else 1


def has_settled(before: Floats, after: Floats, run: Run, dt: float) -> bool:
    """From the watched species on either side of one step. It overwrites the first."""
    for old, new in zip(before, after, strict=True):
        change = float(np.abs(np.subtract(new, old, out=old), out=old).max())
        if change > (run.tolerance or 0) * dt * max(float(np.ptp(new)), FLAT):
            return False
    return True


def longest_dt(models: Sequence[Reaction], run: Run, axes: int) -> float:
    """The time in which the reaction, or the fastest wave, changes things once over."""
    rates = list(map(fastest_rate, models))
    for model in models:
        linear = GeneralLinear.of(model, axes=axes)
        rates.append(float(linear.growth(k**2)) if (k := linear.fastest()) else 0)
    longest = min(1 / max(rates), (run.time or math.inf) / (_FEWEST_STEPS if axes > 1 else _ROWS))
    span = run.time or longest * max(run.steps or 0, _FEWEST_STEPS)
    return min(longest, _briefest_event(models[0], models[0].rates(), span) / 2)


def _briefest_event(model: Reaction, trees: Sequence[Tree], span: float) -> float:
    """The shortest swing or pulse of a term in t. A longer step might pass over it unseen."""
    known, briefest = model.parameters(), math.inf
    if "t" in (*known, *model.species):
        return briefest
    times = np.arange(_TIMES) * (span / (_TIMES - math.e))
    for part in {part for each in trees for part in _time_terms(each, model.species)}:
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


def _time_terms(part: Tree, species: Collection[str]) -> Iterator[Tree]:
    """The largest parts that depend on t, and on no species."""
    if "t" not in (names := tree.names(part)):
        return
    if names.isdisjoint(species) and operators.is_local(part):
        yield part
        return
    for operand in part[1:]:
        yield from _time_terms(operand, species)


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
