"""How far a parameter can move while waves still grow from noise, by linear theory."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from tcaart.recipe.models.dial import Dial
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.theories import theory_of

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe

_TRIED = 16  # values on each side of the present one
_E_FOLDINGS = 6.0  # in the run, which lift noise to a pattern


def narrowed(model: Reaction, recipe: "Recipe", dial: Dial) -> Dial:
    """The part of a dial's range that grows waves. If none does, all of it."""
    name = dial.path.removeprefix("model.")
    present = model.parameters()[name]
    if "steady" in type(model).model_fields:  # One guess for Newton's method, and not 25.
        model = model.model_copy(update={"steady": model.steady_states()[0]})
    wanted = _E_FOLDINGS / recipe.run.time if recipe.run.time else 0.0
    if now := _growth(model):
        wanted = min(wanted, 0.8 * now)
    elif model.is_general:  # Its pattern has another cause.
        return dial

    def grows(value: float) -> bool:
        return _growth(model.model_copy(update={name: value})) > wanted

    ends, tried = [], _TRIED // 4 if model.is_general else _TRIED  # Its theory is slower.
    for end in (min(dial.low, present), max(dial.high, present)):
        values = np.linspace(end, present, tried, endpoint=False).tolist()
        ends.append(next(filter(grows, values), present))
    return dataclasses.replace(dial, low=ends[0], high=ends[1]) if ends[0] < ends[1] else dial


def _growth(model: Reaction) -> float:
    """The rate of the fastest wave, or 0 if it fades or the whole box swings."""
    if not model.has_steady_state:
        return 0.0
    linear = theory_of(model)
    if not np.isfinite(linear.jacobian).all() or linear.instabilities() != ["turing"]:
        return 0.0
    return float(linear.growth((linear.fastest() or 0) ** 2))
