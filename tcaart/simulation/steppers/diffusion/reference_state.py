"""The state that a run's offsets are taken from.

It is the steady state, where small waves keep their digits. But it is 0 for a species that starts
far below that, and for one that can die out, which rounding might else take below 0.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.recipe.models.linear_theory import Linear, reaction_at
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.recipe.models.theories import theory_of

_FAR = 16  # times the start's greatest value


def for_start(model: Reaction, axes: int, first: Callable[[Linear], Array]) -> tuple[Linear, Array]:
    """The theory at the origin, and the start from there. `first` gives one from any state."""
    offsets = first(linear := theory_of(model, axes=axes))
    if not model.is_general:
        return linear, offsets
    rows = zip(linear.state, offsets, strict=True)
    ground = tuple(x * bool(abs(x) <= _FAR * np.abs(row + x).max()) for x, row in rows)
    if ground != linear.state:
        offsets = first(theory_of(model, ground, axes))
    origin = tuple(0.0 if _can_die_out(model, i) else x + 0.0 for i, x in enumerate(ground))
    for offset, was, now in zip(offsets, ground, origin, strict=True):
        offset += was - now
    return linear if origin == linear.state else theory_of(model, origin, axes), offsets


def _can_die_out(model: Reaction, index: int) -> bool:
    """Whether it has a reaction, which stops where there is none of it."""
    state = np.linspace(0.37, 0.91, len(model.species))
    without = np.where(np.arange(len(state)) == index, 0, state)
    return bool(reaction_at(model, state)[index]) and not reaction_at(model, without)[index]


def rest(model: Reaction, origin: State) -> Array:
    """The steady state's offsets."""
    return np.subtract(model.steady_states()[0], origin)


def kept(model: Reaction, axes: int, earlier: Mapping[str, Any]) -> Linear:
    """The theory at the origin of a saved run, which derived `earlier`."""
    origin = earlier.get("origin")
    is_whole = isinstance(origin, list) and list(map(type, origin)) == [float] * len(model.species)
    return theory_of(model, tuple(origin or ()) if is_whole else None, axes)


def derived(model: Reaction, linear: Linear) -> dict[str, Any]:
    is_usual = not model.is_general or linear.state == model.steady_states()[0]
    return {} if is_usual else {"origin": list(map(float, linear.state))}
