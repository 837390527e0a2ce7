"""What a pattern is, as plain data."""

from importlib import import_module
from types import ModuleType
from typing import Any

from tcaart.recipe.tables import Overrides
from tcaart.runtime import progress
from tcaart.simulation.volume import Grown, Volume, as_volume
from tcaart.spaces.grid import Grid


def measure(volume: Grown, overrides: Overrides | None = None) -> dict[str, Any]:
    """Measure what lies above `form.level`. Lengths are in cells, or on a skin in millimetres."""
    volume = as_volume(volume, overrides)
    progress.report("measuring")
    return measures_for(volume).all_measures(volume)


def measures_for(volume: Volume) -> ModuleType:
    """The module that has its `all_measures`, and names the `CHARTS` that show them."""
    model, is_grid = volume.recipe.model, isinstance(volume.space, Grid)
    if model.grows_form:
        kind = "branches" if is_grid else "sheets"
    else:
        kind = "grids" if is_grid else "surfaces"
    return import_module(f"tcaart.measures.{kind}")
