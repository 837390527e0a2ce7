"""How long a sweep will take, roughly, worked out before anything is grown."""

from contextlib import suppress

from tcaart.jobs.sweeps import varying
from tcaart.jobs.sweeps.plan import Plan
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError

_SAMPLE = 23  # runs; a prime, so as not to fall in step with an axis
_SECONDS_TO_START, _SECONDS_A_RUN, _SECONDS_A_PICTURE = 3, 0.01, 0.05
_AUTOMATON_NS, _MEASURING_NS = 10, 400  # for each cell
_SECONDS_A_SKIN = 1.5
_STEP_NS = 5000
_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60}


def seconds(recipe: Recipe) -> float:
    """For a run to its full length on one core. Refuses a time step that cannot be taken."""
    if recipe.skin:
        return _SECONDS_A_SKIN * (5 if isinstance(recipe.model, Reaction) else 1)
    steps, a_cell = recipe.run.steps or 0, float(_AUTOMATON_NS)
    if isinstance(recipe.model, Reaction):
        from tcaart.simulation.steppers.diffusion.time_steps import cost, time_steps_of
        from tcaart.spaces.lattices import lattice_of

        chosen = time_steps_of(recipe, {})
        steps = chosen.steps * (4 if chosen.accuracy else 1)
        a_cell = cost(chosen.solver, lattice_of(recipe), recipe.model)
    cells = recipe.grid.cells
    return _SECONDS_A_RUN + 1e-9 * (steps * (cells * a_cell + _STEP_NS) + cells * _MEASURING_NS)


def forecast(plan: Plan, left: int, workers: int, pictures: bool) -> str:
    """Such as "200 runs, about 3 minutes on 2 workers"."""
    size = f"{plan.size:,} run{'s' * (plan.size != 1)}"
    if not left:
        return f"{size}, all done already"
    if left < plan.size:
        size += f" ({plan.size - left:,} done already)"
    sample, total = varying.spread(plan.size, _SAMPLE), 0.0
    for index in sample:
        with suppress(InputError):
            total += seconds(plan.recipe(index)) + _SECONDS_A_PICTURE * pictures
    workers = min(workers, left)
    time = _SECONDS_TO_START + total / len(sample) * min(left, 10**100) / workers
    unit, length = next((pair for pair in _UNITS.items() if time >= 2 * pair[1]), ("seconds", 1))
    return f"{size}, about {time / length:,.0f} {unit} on {workers} worker{'s' * (workers != 1)}"
