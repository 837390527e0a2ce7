"""Refusing a sweep before its first run, without going through all of its runs."""

import itertools
import math
import random
from collections.abc import Iterator
from pathlib import Path

from tcaart.jobs.sweeps import costs, varying
from tcaart.jobs.sweeps.plan import Plan
from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

_MOST_VALUES = 300  # of a range, spread along it
_MOST_TRIES = 1000  # for each value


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
                    costs.seconds(recipe)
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
