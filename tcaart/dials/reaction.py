"""The dials of reaction-diffusion, narrowed by linear theory to where waves grow from noise."""

import dataclasses

import numpy as np

from tcaart.dials.base import Dial, ModelDials
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.spaces.lattices import lattice_of, scale_of
from tcaart.theory.general import theory_of

_FEWEST_CELLS = 7  # to a wavelength, below which a pattern shows the grid
_TRIED = 16  # values on each side of the present one
_E_FOLDINGS = 6.0  # in the run, which lift noise to a pattern


class ReactionDials(ModelDials[Reaction]):
    before_size = 1

    def of_character(self) -> list[Dial]:
        """Rates of diffusion come last."""
        model = self.model
        found = sorted(super().of_character(), key=lambda dial: dial.path[6:] in model.diffusive)
        name = model.asymmetry
        if name and (self.is_pierced or model.parameters()[name] < 0):
            low, high = model.range_of(name)
            holes = Dial(f"model.{name}", "From holes to mazes", -high, -low)
            found = [holes if dial.path == holes.path else dial for dial in found]
        return found if model.spreads else [_narrowed(model, self.recipe, d) for d in found[:4]]

    def of_size(self) -> Dial:
        recipe = self.recipe
        cells, wavelength = recipe.grid.shape[0], scale_of(recipe).wavelength
        length = lattice_of(recipe).dx * cells
        if recipe.start.kind == "structure":  # A crystal stretches only so far.
            low, high = 0.85 * length, 1.2 * length
        else:
            low = max(0.55 * length, min(1.2 * wavelength, 0.9 * length))
            finer = 1.2 if recipe.form.min_wall else 1.7  # Thin struts would be lost.
            high = min(finer * length, max(wavelength * cells / _FEWEST_CELLS, 1.1 * length))
        return Dial("grid.length", "Fineness (the box's length)", low, high)

    def derived(self, path: str) -> float | None:
        if path == "grid.length":
            return float(f"{lattice_of(self.recipe).dx * self.recipe.grid.shape[0]:.10g}")
        return self.model.parameters().get(path[6:]) if path.startswith("model.") else None


def _narrowed(model: Reaction, recipe: Recipe, dial: Dial) -> Dial:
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
