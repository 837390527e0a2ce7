"""Advice for a run that blew up, from following its reaction alone with a stiff solver.

That tells too long a step from a start at which the equations themselves diverge.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import PatternError
from tcaart.simulation.steppers.diffusion.advice import settings
from tcaart.simulation.steppers.diffusion.time_steps import round_below
from tcaart.theory.linear import jacobian, reaction_at

_MOST_STEPS = 400  # of the stiff solver, from each start
_DIVERGED = 1e6
_STIFFEST = 1000  # times the usual step's rate: beyond it lies a pole, which no step would pass


def error(
    recipe: Recipe, model: Reaction, done: int, total: int, dt: float, is_adaptive: bool
) -> PatternError:
    """For a run that blew up within `done` of its `total` steps."""
    advice = _advice(recipe, model, dt, total * dt, is_adaptive)
    return PatternError(f"The run blew up by step {done} (t = {done * dt:g}). {advice}")


def _advice(recipe: Recipe, model: Reaction, dt: float, time: float, is_adaptive: bool) -> str:
    if is_adaptive and dict(recipe.start).get("amplitude") and 0 in model.steady_states()[0]:
        return (
            "The equations diverge, perhaps because the start's noise takes a species below 0. If "
            "so, start from seeds with start.amplitude = 0, or from start.values."
        )
    if is_adaptive:  # No step is to blame.
        return (
            "The equations diverge on this grid, or have no value. Look for a term that "
            "nothing holds back, a division by 0, or a log or sqrt of what is below 0. "
            "If peaks grow as narrow as a cell, use a finer grid, or model.bounds."
        )
    if model.is_general:
        return "The step may be too long. Leave run.dt unset, or set run.accuracy = 0.001."
    for fix, first in _starts(recipe, model):
        if (rate := _stiffest(model, first, time)) is None or rate * min(
            dt, model.longest_dt()
        ) > _STIFFEST:
            continue
        shorter = round_below(min(1 / rate, dt if fix else dt / 4, model.longest_dt()))
        if not fix:
            return (
                "Either the step is too long, or the pattern itself diverges. "
                f"Try run.dt = {shorter:g}."
            )
        fix |= {"run.dt": shorter} if shorter < dt else {}
        return f"The equations themselves diverge from this start. Try {settings(fix)}."
    return "The equations themselves diverge, at any step. Look for a term that nothing holds back."


def _starts(recipe: Recipe, model: Reaction) -> Iterator[tuple[dict[str, Any], Array]]:
    """The recipe's own start and then gentler ones, each with the extremes of its first cells."""
    amplitude = getattr(recipe.start, "amplitude", None) or 0
    corners = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    steady, seeded = np.array(model.steady_states()[0]), np.array(model.excited())
    centres = [steady] if recipe.start.kind == "random" else [steady, seeded]
    yield {}, np.concatenate([centre + amplitude * corners for centre in centres])
    if amplitude:
        seed = {"start.kind": "cube"} if recipe.start.kind == "random" else {}
        gentle = float(f"{amplitude / 100:.2g}")
        yield {"start.amplitude": gentle}, np.concatenate([c + gentle * corners for c in centres])
        yield seed | {"start.amplitude": 0}, np.array([steady, seeded])


def _stiffest(model: Reaction, first: Array, time: float) -> float | None:
    """The fastest rate met on the way from these states, or None if one of them diverges."""
    from scipy.integrate import LSODA

    fastest = 1e-30
    for state in np.unique(first, axis=0):
        solver = LSODA(lambda _, y: reaction_at(model, y), 0, state, time, rtol=1e-4, atol=1e-8)
        for step in range(_MOST_STEPS):
            if solver.status != "running":
                break
            with warnings.catch_warnings(action="ignore"):
                solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < _DIVERGED:
                return None
            if step % 4 == 0:
                slopes = jacobian(model, (solver.y[0], solver.y[1]))
                if not np.isfinite(slopes).all():
                    return None
                fastest = max(fastest, np.abs(np.linalg.eigvals(slopes)).max())
    return float(fastest)
