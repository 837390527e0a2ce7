"""A halftone's frame, which has the proportions of its image."""

from pathlib import Path

from tcaart.recipe.building import validate
from tcaart.recipe.grid import GridSection
from tcaart.recipe.tables import Tables
from tcaart.runtime.errors import InputError

_NARROWEST = 16  # cells


def framed(tables: Tables) -> Tables:
    """With a plane that keeps the longest side of `grid.shape`, and is shaped like the image."""
    grid, fill = dict(tables["grid"]), tables["model"].get("fill")
    if "shape" not in grid or not isinstance(fill, dict):
        return tables
    if isinstance(grid["shape"], int | float):  # No cube is meant.
        grid["shape"] = [grid["shape"]] * 2
    image = fill.get("image")
    if isinstance(image, str) and image and "\0" not in image:
        longest = max(validate(GridSection, {"shape": grid["shape"]}, "grid.").shape)
        grid["shape"] = _shape_for(Path(image), longest)
    return tables | {"grid": grid}


def _shape_for(path: Path, longest: int) -> list[int]:
    from tcaart.geometry import images

    sides = images.size_of(path)
    shape = [round(side * longest / max(sides)) for side in sides]
    if min(shape) < _NARROWEST <= longest:
        raise InputError(
            f"{path} is too narrow to hold a pattern. Crop it less, or use a larger grid.shape."
        )
    return [max(side, 1) for side in shape]
