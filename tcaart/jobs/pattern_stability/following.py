"""A branch as the report has it: its points in order, and the stretches that are stable."""

import itertools
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcaart.jobs.sweeps import varying
from tcaart.measures import measure
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError, collected_warnings, warn
from tcaart.simulation import sources
from tcaart.simulation.steady import branches, states
from tcaart.simulation.steady.branches import Follower, Point, Span
from tcaart.simulation.steady.states import SteadyState
from tcaart.simulation.volume import Volume

_MOST_VALUES, _LEAD = 1000, 8
_MORE = "Try more values, or a finer grid."


def rounded(figure: float) -> float:
    return float(f"{figure:.7g}")


def span_of(vary: varying.Vary, recipe: Recipe) -> Span:
    axes = varying.parse(vary)
    if len(axes) != 1:
        raise InputError("--pattern follows one key at a time. Give --vary once.")
    key, values = axes[0].key, axes[0].values
    if not 2 <= len(values) <= _MOST_VALUES:
        raise InputError(f"--vary needs 2 to {_MOST_VALUES:,} values of {key}, as A:B:20.")
    numbers = [values[n] for n in range(len(values))]
    if not all(type(number) in (int, float) for number in numbers):
        raise InputError(f"--pattern follows numbers. Write {key}=A:B:N.")
    if not np.allclose(numbers, np.linspace(numbers[0], numbers[-1], len(numbers)), 1e-6, 1e-12):
        raise InputError(f"--pattern chooses its own steps along a range. Write {key}=A:B:N.")
    with collected_warnings():
        low, high = (sources.load(recipe, {key: end(numbers)}) for end in (min, max))
    assert isinstance(recipe.model, Reaction)
    before, after = low.model.parameters(), high.model.parameters()
    moved = [f"model.{name}" for name in before if before[name] != after[name]]
    if key != branches.LENGTH and (not moved or moved[0][6:] in recipe.model.maps):
        raise InputError(
            f"--pattern follows grid.length, or a parameter of the model that is no map, and {key} "
            f"is neither. Choose from {', '.join(before)}."
        )
    return Span(moved[0] if moved else key, min(numbers), max(numbers), len(numbers))


def branch_of(first: SteadyState, span: Span, grown: Volume) -> dict[str, Any]:
    """`ends` says why it stops, before its first point and after its last."""
    first, remarks = _within(first, span), dict[str, None]()
    follower, halves, ends = Follower(first, span), list[list[dict[str, Any]]](), list[str]()
    start, done = Point(span.value_in(first.system.rates), first), itertools.count(1)
    for way in (-1, 1):
        halves.append([])
        for point in () if ends == ["closed"] else follower.walk(way):
            halves[-1].append(_row(point, grown))
            remarks |= dict.fromkeys(point.state.remarks)
            progress.report("following", min(next(done), span.count - 1), span.count)
        ends.append(follower.ending)
    rows = [*halves[0][::-1], _row(start, grown), *halves[1]]
    if len(rows) == 1:
        raise PatternError(f"The state could not be followed from {start.value:g}. {_MORE}")
    for remark in remarks:
        warn(remark)
    return {"points": rows, "stable": _stable_stretches(rows), "ends": ends}


def _within(state: SteadyState, span: Span) -> SteadyState:
    """One that lies outside the range is first followed to its nearer end."""
    value = span.value_in(state.system.rates)
    if (end := min(max(value, span.low), span.high)) == value:
        return state
    lead = Span(span.key, min(value, end), max(value, end), _LEAD)
    last = deque(Follower(state, lead).walk(1 if end > value else -1), 1)
    if not last or abs(last[0].value - end) > 1e-6 * abs(end - value):
        raise PatternError(
            f"The branch from {span.key} = {value:g} does not reach {end:g}. Give a range that "
            f"holds {value:g}, to see where it goes."
        )
    return last[0].state


def _row(point: Point, grown: Volume) -> dict[str, Any]:
    state = point.state
    volume = states.as_volume(state.system, state.species, grown)
    return {
        "value": rounded(point.value),
        "amplitude": rounded(state.amplitude),
        "growth": rounded(state.growth),
        "frequency": rounded(state.modes[0].value.imag),
        "residual": rounded(state.residual),
        "stability": state.stability,
        "structure": measure(volume)["structure"],
    }


def _stable_stretches(rows: Sequence[dict[str, Any]]) -> list[list[float]]:
    """The least and the greatest value of each. It ends where the leading eigenvalue is 0."""
    stretches = []
    runs = itertools.groupby(range(len(rows)), lambda n: rows[n]["stability"] == "unstable")
    for numbers in (list(group) for _, group in runs):
        if all(rows[n]["stability"] != "stable" for n in numbers):
            continue
        values = [rows[n]["value"] for n in numbers]
        for inner, outer in ((numbers[0], numbers[0] - 1), (numbers[-1], numbers[-1] + 1)):
            if 0 <= outer < len(rows):
                near, far = rows[inner], rows[outer]
                share = branches.crossing(near["growth"], far["growth"])
                values.append(near["value"] + share * (far["value"] - near["value"]))
        stretches.append([float(f"{end(values):.5g}") for end in (min, max)])
    return stretches
