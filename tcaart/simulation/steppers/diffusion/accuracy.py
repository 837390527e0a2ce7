"""Whether whole steps will do, and what steps are held to where they will not.

Whole steps are of the first order. They end on the right steady pattern, but feed every
oscillation, lag behind every fast transient, and give every front a false speed. So they are not
taken where a front can travel. Elsewhere the reaction alone is tried from the run's own states, by
methods of the first and the second order, whose difference is the error. Neither test depends on
the length of the run, so that a continued run equals an unbroken one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.recipe.run import Run
from tcaart.simulation.steppers.diffusion.solvers.linear_part import phis
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear, jacobian, reaction_at

Origin = Literal["values", "seed", "other"]
"""Of a run's cells: values that the user chose, or the model's seed."""

_USUAL, _AT_JUMPS = 1e-3, 1e-2
_IN_SWINGS = 1e-4  # Their errors add up, since nothing draws them to a limit cycle.
_LIGHTLY_DAMPED = 0.2  # of its frequency, at most, for an oscillation to last
_TOLERANCE = 0.005  # of how far a species travels
_IN_A_PATTERN = 0.05  # of its contrast. There, an error only moves the pattern a little in time.
_TRIAL_STEPS, _TRIAL_REACH = 200, 0.25  # The reach is a step's length times the fastest rate.
_CELLS = 12
_ACROSS_A_FRONT = np.linspace(0, 1, 9)
_OUTSIZED, _RUNAWAY = 1e3, 1e12  # times the start, the steady states and the seed


def is_automatic(run: Run, earlier: Mapping[str, Any]) -> bool:
    """Whether tcaart chooses it. `earlier` is what a saved run derived, which keeps its ways."""
    if run.accuracy or run.dt:
        return run.accuracy == "auto"
    return not earlier or bool(earlier.get("auto_accuracy"))


def coarsest(model: Reaction, run: Run) -> float | None:
    """What is given, or else the least that such equations need. None is for whole steps."""
    if isinstance(run.accuracy, float):
        return run.accuracy
    if not model.is_general or run.names_whole_steps:
        return None
    return _AT_JUMPS if model.is_automaton else _USUAL


def for_halved_steps(
    models: Sequence[Reaction], axes: int, cell: float, noise: float | None
) -> float:
    """Under `noise`, the phase of an oscillation is a matter of chance anyway."""
    if models[0].is_automaton:
        return _AT_JUMPS
    swings = not noise and any(_swings(model, axes, cell) for model in models)
    return _IN_SWINGS if swings else _USUAL


def _swings(model: Reaction, axes: int, cell: float) -> bool:
    """Whether the mean or a long wave oscillates, and hardly grows or fades."""
    waves = np.array([0, 0.1 / cell]) ** 2
    rates = [theory_of(model, state, axes).rates(waves) for state in model.steady_states()]
    return any((abs(each.real) < _LIGHTLY_DAMPED * abs(each.imag)).any() for each in rates)


def whole_steps_suffice(
    model: Reaction, cells: Array, origin: Origin, dt: float, is_exponential: bool
) -> bool:
    """From some of the run's cells, with a row for each species."""
    first, contrast = _states_to_try(model, cells, origin)
    with np.errstate(all="ignore"):
        if _carries_fronts(model, cells):
            return False
        path, errors = _trial(model, first, dt, is_exponential)
        if not np.isfinite(errors).all():
            return False
        allowed = _TOLERANCE * np.ptp(path, axis=(0, 2)) + _IN_A_PATTERN * contrast
        later = _later_errors(model, path[-1], 0 if is_exponential else dt)
        return bool((np.maximum(errors, later) <= allowed[:, None] + 1e-7 * abs(first)).all())


def _carries_fronts(model: Reaction, cells: Array) -> bool:
    """Whether a front or a pulse can travel, whose lag would add up for as long as it runs.

    One is driven by a state that runs off, on the way from rest to a cell, a seed or another steady
    state. If waves grow faster there than the mean does, it comes to rest as a pattern instead.
    """
    if model.spreads:
        return model.spreads_in_waves()
    if Linear.of(model).instabilities() == ["turing"]:
        return False
    rest, *others = model.steady_states()
    extremes = cells[:, np.r_[cells.argmin(axis=1), cells.argmax(axis=1)]]
    ends = np.r_[extremes.T, [model.excited(), *others]]
    states = rest + np.multiply.outer(_ACROSS_A_FRONT, ends - rest).reshape(-1, len(rest))
    for state in np.unique(states, axis=0).tolist():
        linear = Linear.of(model, tuple(state))
        runs_off = {"hopf", "uniform"} & set(linear.instabilities())
        if runs_off and linear.growth((linear.fastest() or 0) ** 2) <= linear.growth(0.0):
            return True
    return False


def _states_to_try(model: Reaction, cells: Array, origin: Origin) -> tuple[Array, Array]:
    """With them comes each species' contrast, if a pattern forms.

    Diffusion holds a pattern's cells far from what the reaction alone would do to them. So only
    its mean is tried, or the seed that it spreads from.
    """
    mean, spread = cells.mean(axis=1, keepdims=True), np.ptp(cells, axis=1)
    if origin != "values" and "turing" in theory_of(model).instabilities():
        return mean, np.maximum(spread, abs(model.seed_height))
    if origin != "values" and (model.spreads or origin == "seed"):
        seed = np.c_[list(model.excited())]
        contrast = np.ptp(np.c_[cells, seed, model.steady_states()[0]], axis=1)
        return seed if (spread > contrast / 4).any() else np.c_[mean, seed], contrast
    ends = np.r_[cells.argmin(axis=1), cells.argmax(axis=1)]
    return np.c_[mean, cells[:, ends], cells[:, :_CELLS]], 0 * spread


def _trial(model: Reaction, first: Array, dt: float, is_exponential: bool) -> tuple[Array, Array]:
    """The states that each first one passes, and the greatest errors of steps of `dt` on the way.

    The trial's own steps, of length h, suit the reaction, and are of the second order. A twin of
    each state lacks the share dt / h of their correction, and so errs as whole steps would.
    """
    linear, count = jacobian(model, model.steady_states()[0]), first.shape[1]
    slopes = np.nan_to_num([linear, *(jacobian(model, tuple(x)) for x in first.T[:5].tolist())])
    h = _TRIAL_REACH / max(np.abs(np.linalg.eigvals(slopes)).max(), 1e-9)
    h, exact = (max(h, dt), slopes[0]) if is_exponential else (h, 0 * slopes[0])
    predict, correct = (h * phi[0] for phi in phis(h * exact[None], 2))
    states, shares, trees = [np.tile(first, 2)], np.repeat([1, 1 - dt / h], count), model.trees()
    for _ in range(_TRIAL_STEPS):
        step = predict @ (rates := reaction_at(model, states[-1], trees))
        missed = reaction_at(model, states[-1] + step, trees) - rates - exact @ step
        states.append(states[-1] + step + shares * (correct @ missed))
        if not (np.abs(step) > 1e-4 * np.abs(states[-1] - states[0])).any():
            break
    path, twins = np.split(np.array(states), 2, axis=2)
    return path, np.abs(twins - path).max(axis=0)


def _later_errors(model: Reaction, last: Array, dt: float) -> Array:
    """After the trial, by the linear theory of the steady state that each state is nearest to.

    Euler's steps take away a share of an oscillation's damping. There is no bound if they take
    all, or if that state is unstable.
    """
    states = np.array(model.steady_states())
    nearest = np.abs(last.T[:, None] - states).sum(axis=2).argmin(axis=1)
    gains = np.full(len(states), np.inf)
    for index in set(nearest.tolist()):
        rate = theory_of(model, tuple(states[index].tolist())).rates(0.0)[0]
        if (false_growth := dt * rate.imag**2 / 2) < -rate.real:
            gains[index] = false_growth / (-rate.real - false_growth) / math.e
    return gains[nearest] * (np.abs(last - states[nearest].T) + 1e-300)


def usual_size(model: Reaction, first: Array) -> float:
    """Of the values in a run that begins from these."""
    return max(float(np.abs(each).max()) for each in (first, model.steady_states(), 1.0))


def has_run_away(model: Reaction, state: State, usual: float, dt: float) -> bool:
    """Whether a cell has blown up, though it is finite. `dt` is the shortest step to be had.

    Growth alone may be true. It is false where a step cannot follow the reaction, or feeds it.
    """
    size = float(np.abs(state).max()) / max(usual, *map(abs, model.excited()))
    if not _OUTSIZED < size < _RUNAWAY:
        return not size <= _OUTSIZED
    if model.is_automaton:
        return False
    steps = dt * np.linalg.eigvals(np.nan_to_num(jacobian(model, state), posinf=0, neginf=0))
    is_fed = (steps.real < 1e-9) & (np.abs(1 + steps) > 1 + 1e-6)
    return bool((is_fed | (np.abs(steps) > 2)).any())
