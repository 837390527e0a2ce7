"""Before a sweep's first run: whether it must be refused, and how long it will take."""

import itertools
import math
import random
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tcaart.jobs.sweeps import varying
from tcaart.jobs.sweeps.plan import Plan
from tcaart.recipe import inputs
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

_MOST_VALUES = 300  # of a range, spread along it
_MOST_TRIES = 1000  # for each value
_SAMPLE = 23  # runs; a prime, so as not to fall in step with an axis
_SECONDS_TO_START, _SECONDS_A_RUN, _SECONDS_A_PICTURE = 3, 0.01, 0.05
_AUTOMATON_NS, _MEASURING_NS = 10, 400  # for each cell
_SECONDS_A_SKIN = 1.5
_STEP_NS = 5000
_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60}


def check(plan: Plan) -> tuple[Recipe, list[Path]]:
    """Find a valid run for every value. Returns one recipe, and the files that any of them read."""
    known, valid = [0] * len(plan.axes), None
    read: dict[Path, None] = {}
    refusal, problem = None, ""
    for number, axis in enumerate(plan.axes):
        most = _MOST_VALUES if isinstance(axis.values, varying.EvenValues) else len(axis)
        for along in varying.spread(len(axis), most):
            problems = []
            for place in _places(plan, number, along, known):
                try:
                    recipe = plan.recipe(plan.index(place))
                    seconds(recipe)
                except InputError as error:
                    problems.append(str(error))
                    continue
                known, valid = place, valid or recipe
                read |= dict.fromkeys(inputs.files_of(recipe))
                break
            else:
                # Where the other keys have a say, as at the edge of an atlas, its runs are rows.
                if len(set(problems)) > 1:
                    continue
                if valid is None and problems[0] == problem:  # This key is not at fault.
                    raise InputError(problem)
                problem = problem or problems[0]
                setting = f"{axis.key} = {varying.label(axis.values[along])}"
                refusal = refusal or f"No run can have {setting}. {problem}"
            if refusal and valid:
                break
        if refusal:
            raise InputError(refusal if valid else problem)
    if valid is None:
        raise InputError(problems[0])
    for path in read:
        with files.reading(path):  # It must be there.
            pass
    return valid, list(read)


def _places(plan: Plan, number: int, along: int, known: list[int]) -> Iterator[list[int]]:
    """Runs with one value: beside a valid run, then at the corners, then all or a sample."""
    sizes = [1 if other == number else len(axis) for other, axis in enumerate(plan.axes)]
    corners = itertools.product(*(sorted({0, size - 1}) for size in sizes))
    draw = random.Random(0)
    rest: Iterator[tuple[int, ...]]
    if math.prod(sizes) <= _MOST_TRIES:
        rest = itertools.product(*map(range, sizes))
    else:
        rest = (tuple(map(draw.randrange, sizes)) for _ in range(_MOST_TRIES))
    for place in itertools.chain([known], itertools.islice(corners, 64), rest):
        yield [*place[:number], along, *place[number + 1 :]]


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
