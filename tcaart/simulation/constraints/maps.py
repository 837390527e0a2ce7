"""A model's maps on a grid, checked against the model's own limits."""

from collections.abc import Callable
from typing import TypeVar

from tcaart.numerics.arrays import Array
from tcaart.recipe import map_values
from tcaart.recipe.building import validate
from tcaart.recipe.directions import Map
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError

M = TypeVar("M", bound=Model)


def resolved(
    model: M, recipe: Recipe, values_of: Callable[[str, Map], Array] | None = None
) -> tuple[M, dict[str, Array]]:
    """The model with each map's mean, and the maps that are not constant.

    They are taken on the grid, unless `values_of` takes them elsewhere.
    """
    varying, means = {}, {}
    for name, spec in model.maps.items():
        if values_of:
            values = values_of(name, spec)
        else:
            values = map_values.values_of(name, spec, recipe.grid.shape, model.stepped.get(name))
        low, high = float(values.min()), float(values.max())
        for extreme in (low, high):
            try:
                validate(type(model), {**dict(model), name: extreme, "maps": {}}, "model.")
            except InputError as error:
                raise InputError(f"Somewhere in its map, {error}") from None
        means[name] = low if low == high else float(values.mean())
        if low < high:
            varying[name] = values
    return model.model_copy(update=means | {"maps": {}}), varying
