"""The lattice that a recipe's equations are solved on, and its cell where the recipe gives none.

A model's own cell suits its own diffusion. The same equations are published with rates a million
times apart, so where that cell cannot hold the pattern, one is derived from the diffusion.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tcaart.numerics.lattice import Lattice
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import CubeStart, FileStart, Start
from tcaart.theory.general import theory_of
from tcaart.theory.linear import fastest_rate

# Cells to a wavelength, for a pattern that grows from noise.
_FEWEST, _USUAL, _MOST = 3, 12, 50
_FEWEST_FOR_ANY = 8  # Then the grid shortens the wavelength by under 3%.
# For any other, lengths in units of √(D / rate), the distance that diffusion spans in one reaction.
_WIDEST, _WIDEST_FOR_SEEDS, _USUAL_CELL = 20.0, 4.0, 1.1
_USUAL_WAVE = 20.8
_SMALLEST_SEED, _USUAL_SEED = 6.0, 17.0


@dataclass(frozen=True)
class Scale:
    """What suits a model's diffusion, in its own units."""

    cell: float
    seed: float
    """The side of a starting cube."""

    wavelength: float
    fits: bool
    """Whether the model's own cell will do."""


def lattice_of(recipe: Recipe, derived: Mapping[str, Any] | None = None) -> Lattice:
    """`derived` is that of a volume of this run, which keeps the cell that it began with."""
    grid, model = recipe.grid, recipe.model
    assert isinstance(model, Reaction) and recipe.run.laplacian
    if grid.length:
        dx = grid.length / grid.shape[0]
    elif isinstance(length := (derived or {}).get("length"), float) and length > 0:
        dx = float(f"{length / grid.shape[0]:.10g}")
    else:
        scale = scale_of(recipe)
        dx = model.spacing if scale.fits else scale.cell
    return Lattice(grid.shape, dx, grid.periodic, recipe.run.laplacian)


def seed_size(recipe: Recipe) -> int | None:
    """The cells along a starting cube, if they are derived along with the cell."""
    start, usual = recipe.start, CubeStart.model_fields["size"].default
    if recipe.grid.length or not isinstance(start, CubeStart) or start.size != usual:
        return None
    if (scale := scale_of(recipe)).fits:
        return None
    return min(round(scale.seed / scale.cell), max(max(recipe.grid.shape) // 2, usual))


def scale_of(recipe: Recipe) -> Scale:
    model, start, shape = recipe.model, recipe.start, recipe.grid.shape
    assert isinstance(model, Reaction)
    return scale_in(model, start, len(shape), max(shape), isinstance(start, FileStart))


def scale_in(
    model: Reaction, start: Start, axes: int, side: int = 1, is_given: bool = False
) -> Scale:
    """For a longest `side` in cells. If the start `is_given`, it was made for the model's cell."""
    dx, linear = model.spacing, theory_of(model, axes=axes)
    spreading = [rate for rate in model.diffusion() if rate > 0]
    k = linear.fastest() if "turing" in linear.instabilities() else None
    if radii := [mean.radius for mean in model.means()]:  # They are written in cells.
        return Scale(dx, 2 * max(radii), 2 * math.pi / k if k else 2 * max(radii), fits=True)
    if is_given or not (spreading or k):
        return Scale(dx, 10 * dx, _USUAL * dx, fits=True)
    if k:
        wavelength, fewest = 2 * math.pi / k, _FEWEST_FOR_ANY if model.is_general else _FEWEST
        cell = _rounded(wavelength / _USUAL)
        return Scale(cell, 10 * cell, wavelength, fewest <= wavelength / dx <= max(_MOST, 2 * side))
    if model.spreads:
        reach = math.sqrt(math.prod(spreading) ** (1 / len(spreading)) / fastest_rate(model))
        seed = max(getattr(start, "size", 0), 10) * dx
        fits = dx <= _WIDEST_FOR_SEEDS * reach and seed >= _SMALLEST_SEED * reach
    else:  # Waves cross far coarser cells, and one species may hardly move.
        reach = math.sqrt(max(spreading) / fastest_rate(model))
        fits = dx <= _WIDEST * reach and max(side, _MOST) * dx >= 2 * math.pi * reach
    return Scale(_rounded(_USUAL_CELL * reach), _USUAL_SEED * reach, _USUAL_WAVE * reach, fits)


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")
