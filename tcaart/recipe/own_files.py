"""Which key of a recipe takes the user's own file, for `--on`."""

from collections.abc import Collection
from pathlib import PurePath

from tcaart.recipe.schema import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES


def key_for(file: str, recipe: Recipe, changed: Collection[str]) -> str:
    """A skin's shape; or else an image that it reads already, its domain, or the form's mesh."""
    if recipe.skin or any(path.startswith(("skin.", "form.finish")) for path in changed):
        return "skin.shape"
    if PurePath(file).suffix.lower() not in MESH_SUFFIXES:
        mapped = [name for name, spec in recipe.model.maps.items() if spec.image or spec.scene]
        return f"model.{mapped[0]}.image" if mapped else "skin.shape"
    if not recipe.is_object:
        return "skin.shape"
    return "grid.domain" if recipe.grid.domain and recipe.axes == 3 else "form.mesh"
