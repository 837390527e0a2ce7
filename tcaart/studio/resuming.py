"""Sparing the growth of a piece that was opened from a saved volume."""

import dataclasses
from contextlib import suppress
from pathlib import Path

from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume, growth_differences


def source(recipe: Recipe, saved: Path | None) -> Recipe | Volume:
    """The saved volume if it is this recipe's, and else the recipe."""
    with suppress(InputError):
        if saved and not growth_differences((volume := Volume.open(saved)).recipe, recipe):
            return dataclasses.replace(volume, recipe=recipe)
    return recipe
