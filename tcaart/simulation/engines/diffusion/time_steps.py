"""What a recipe leaves open: the solver, its step, and the number of steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.machine.errors import InputError
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.lattices import lattice_of
from tcaart.recipe.models.linear_theory import Linear
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.schema import MOST_STEPS, Recipe
from tcaart.simulation.volume import Volume

_SAFETY = 0.85
_ROUND = (1, 1.25, 2, 2.5, 4, 5, 8)  # Each divides a round time.


@dataclass(frozen=True)
class TimeSteps:
    solver: str
    dt: float
    steps: int


def time_steps_of(
    recipe: Recipe, earlier: Mapping[str, Any], extremes: Sequence[Reaction] = ()
) -> TimeSteps:
    """`earlier` holds what a saved run derived, which a continued one keeps.

    `extremes` are the model at the ends of its maps, all of which the step must suit.
    """
    model, run, lattice = recipe.model, recipe.run, lattice_of(recipe, earlier)
    assert isinstance(model, Reaction)
    limit = min(euler_limit(each, lattice) for each in extremes or [model])
    longest = min(each.longest_dt() for each in extremes or [model])
    # Diffusion and a full-grown pattern's reaction each use up part of Euler's limit.
    steps = {
        "euler": min(1 / (1 / (_SAFETY * limit) + 0.25 / longest), longest),
        "spectral": longest,
    }
    if run.dt:
        steps = {"euler": run.dt if run.dt <= steps["euler"] else 1e-300, "spectral": run.dt}
    solver = (
        "euler" if recipe.grid.domain or recipe.grid.pins else run.solver or earlier.get("solver")
    )
    if solver not in steps:
        solver = min(steps, key=lambda name: cost(name, lattice) / steps[name])
    if solver == "euler" and run.dt and run.dt > limit:
        raise InputError(
            f"run.dt = {run.dt:g} is unstable on this grid: the largest stable step for euler is "
            f"{_floor(limit):g}. Use that, leave run.dt unset, or set run.solver = spectral."
        )
    dt = run.dt or earlier.get("dt")
    if not isinstance(dt, float) or not dt > 0:
        dt = round_below(steps[solver])
        if run.time and not math.isclose(run.time / dt, round(run.time / dt), rel_tol=1e-9):
            dt = run.time / math.ceil(run.time / dt)
    total = run.steps if run.time is None else round(run.time / dt)
    assert total is not None
    if total > MOST_STEPS:
        raise InputError(f"The run would take {total:.1e} steps of {dt:g}. Shorten run.time.")
    return TimeSteps(solver, dt, total)


def is_better_begun_again(saved: Volume, recipe: Recipe) -> bool:
    """Whether a saved step was cut short to end at the saved time, and would slow a longer run."""
    if recipe.run.dt or not saved.recipe.run.time:
        return False
    kept, fresh = time_steps_of(recipe, saved.derived), time_steps_of(recipe, {})
    was_cut = kept.dt == time_steps_of(saved.recipe, {}).dt != fresh.dt
    return was_cut and fresh.steps <= 2 * (kept.steps - saved.steps)


def euler_limit(model: Reaction, lattice: Lattice) -> float:
    """The largest dt at which no decaying mode grows: |1 + λ dt| ≤ 1.

    An oscillation that is all but undamped fails that test at any useful step, but so slowly
    that the nonlinear terms hold it. It counts as damped by a tenth of its frequency.
    """
    rates = Linear.of(model).rates(np.linspace(0, lattice.symbol().max(), 65))
    rates = rates[(rates.real < 0) | (rates.imag != 0)]
    size = np.abs(rates)
    return float((2 * np.maximum(np.abs(rates.real), 0.1 * size) / size**2).min(initial=np.inf))


def cost(solver: str, lattice: Lattice) -> float:
    """Nanoseconds for a step of one cell, roughly."""
    if solver == "spectral":
        return 1 + 0.045 * sum(min(side, 256) for side in lattice.shape)
    return {"7-point": 0.6, "27-point": 1.0, "exact": math.inf}[lattice.laplacian]


def round_below(dt: float) -> float:
    exponent = math.floor(math.log10(dt))
    choices = (
        float(f"{digits}e{power}") for digits in _ROUND for power in (exponent - 1, exponent)
    )
    return max(choice for choice in choices if choice <= dt)


def _floor(value: float) -> float:
    """Three digits, rounded down."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit
