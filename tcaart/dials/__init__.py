"""The few numbers that matter for a piece's pattern. Each family of model has its own."""

import dataclasses
import math
from typing import Any

from tcaart.dials import skins
from tcaart.dials.accretion import AccretionDials
from tcaart.dials.base import Dial, ModelDials
from tcaart.dials.multiscale import MultiscaleDials
from tcaart.dials.reaction import ReactionDials
from tcaart.dials.ruffle import RuffleDials
from tcaart.dials.young import YoungDials
from tcaart.recipe import building
from tcaart.recipe.kinds import InnerPiece
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import PlacedStart
from tcaart.recipe.tables import split_at_piece
from tcaart.runtime.errors import InputError

__all__ = [
    "LENGTH_OF_RUN",
    "Dial",
    "dials_of",
    "dials_of_piece",
    "model_dials",
    "pair_of",
    "turned",
    "value_of",
]

LENGTH_OF_RUN = ("run.time", "run.steps", "model.expansion")
_MOST, _MOST_OF_A_PIECE = 5, 4
_ON_GRIDS: dict[str, type[ModelDials[Any]]] = {
    "young": YoungDials,
    "multiscale": MultiscaleDials,
    "accretion": AccretionDials,
    "diffusion": ReactionDials,
    "reduced": ReactionDials,
}
_ON_SKINS: dict[str, type[ModelDials[Any]]] = {
    "young": skins.YoungOnSkin,
    "multiscale": skins.MultiscaleOnSkin,
    "diffusion": skins.ReactionOnSkin,
    "ruffle": RuffleDials,
}


def dials_of(recipe: Recipe) -> list[Dial]:
    """Two to five dials of the growth, the most telling first. A bare array has none."""
    return _all_of(recipe)[:_MOST]


def dials_of_piece(piece: InnerPiece) -> list[Dial]:
    """The main dials of an inner piece, with their paths in the outer recipe."""
    own = dials_of(piece.recipe)[:_MOST_OF_A_PIECE]
    return [dataclasses.replace(dial, path=f"{piece.path}.{dial.path}") for dial in own]


def pair_of(recipe: Recipe) -> tuple[Dial, Dial]:
    """The two axes of a map of patterns. Join their overrides in this order."""
    found = {dial.path: dial for dial in _all_of(recipe)}
    if len(found) < 2:
        raise InputError("An array does not grow, so it has no map of patterns. Choose a model.")
    first, second, *_ = dict.fromkeys([*filter(found.__contains__, recipe.model.pair), *found])
    return found[first], found[second]


def value_of(recipe: Recipe, path: str) -> float | None:
    """The number in force at the first step, also if derived. A map, or a word, has none."""
    if inner := _in_piece(recipe, path):
        return value_of(inner[0].recipe, inner[1])
    recipe = _at_first_step(recipe)
    section, _, name = path.partition(".")
    table = dict(recipe.sections.get(section, ()))
    if name in table.get("maps", ()):
        ends = model_dials(recipe).scaled_range(path)
        return float(f"{sum(ends) / 2:.3g}") if ends else None
    value = table.get(name)
    return value if type(value) in (int, float) else model_dials(recipe).derived(path)


def turned(recipe: Recipe, path: str, value: float) -> dict[str, Any]:
    """The overrides that set a number, and move with it whatever keeps the pattern alive."""
    if inner := _in_piece(recipe, path):
        piece, own = inner
        return {f"{piece.path}.{key}": v for key, v in turned(piece.recipe, own, value).items()}
    recipe = _at_first_step(recipe)
    if isinstance(value_of(recipe, path), int) and math.isfinite(value):
        value = round(value)
    if ends := model_dials(recipe).scaled_range(path):
        return {f"{path}.range": [float(f"{2 * value * end / sum(ends):.4g}") for end in ends]}
    return model_dials(recipe).turned(path, value)


def model_dials(recipe: Recipe) -> ModelDials[Any]:
    """Those of its model alone."""
    families = _ON_SKINS if recipe.skin else _ON_GRIDS
    return families.get(recipe.model.family, ModelDials)(recipe.model, recipe)


def _in_piece(recipe: Recipe, path: str) -> tuple[InnerPiece, str] | None:
    """The inner piece that a path leads into, and the rest of the path."""
    split = split_at_piece(path)
    piece = split and recipe.main_pieces.get(split[0])
    return (piece, split[1]) if split and piece else None


def _at_first_step(recipe: Recipe) -> Recipe:
    return building.recipe_at(recipe, 1)


def _all_of(recipe: Recipe) -> list[Dial]:
    recipe = _at_first_step(recipe)
    if recipe.model.family == "array":
        return []
    found = _usable(recipe, model_dials(recipe).listed())
    return found if len(found) > 1 else [*found, *_usable(recipe, _spare(recipe))][:2]


def _usable(recipe: Recipe, dials: list[Dial]) -> list[Dial]:
    values = [(dial, value_of(recipe, dial.path)) for dial in dials]
    held = [dial.holding(value) for dial, value in values if value is not None]
    return [dial for dial in held if dial.low < dial.high]


def _spare(recipe: Recipe) -> list[Dial]:
    """For a recipe whose telling numbers are all maps."""
    seed = Dial("start.size", "Size of the seed", 4, 20, "cells", whole=True)
    if isinstance(recipe.start, PlacedStart):  # Its size is a share of the box.
        seed = Dial(seed.path, seed.label, 0.3, 1)
    return [
        Dial("start.density", "Share alive at the start", 0.3, 0.6),
        seed,
        Dial("run.noise", "Noise", 0, 0.02),
        Dial("run.temperature", "Shaking", 0, 10),
    ]
