"""Which key of a recipe takes the user's own file, for `--on`."""

from pathlib import PurePath

from tcaart.recipe.schema import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES


def key_for(file: str, recipe: Recipe) -> str:
    """A skin's shape; or else an image that it reads already, its domain, or the form's mesh."""
    is_mesh = PurePath(file).suffix.lower() in MESH_SUFFIXES
    mapped = [name for name, spec in recipe.model.maps.items() if spec.image]
    if mapped and not is_mesh:
        return f"model.{mapped[0]}.image"
    if recipe.skin or not is_mesh or recipe.axes < 3:
        return "skin.shape"
    return "grid.domain" if recipe.grid.domain else "form.mesh"
