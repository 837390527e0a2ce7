"""Which key of a recipe takes the user's own file, for `--on`."""

from pathlib import PurePath

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.tables import Overrides, qualified


def key_for(file: str, recipe: Recipe, changed: Overrides) -> str:
    """The file it starts from; or else a skin's shape, a map's image, its domain or form.mesh."""
    kind = "mesh" if PurePath(file).suffix.lower() in MESH_SUFFIXES else "image"
    if qualified(changed).get("start.kind", recipe.start.kind) == kind:
        return f"start.{kind}"
    if recipe.skin or any(path.startswith(("skin.", "form.finish")) for path in changed):
        return "skin.shape"
    if kind == "image":
        mapped = [name for name, spec in recipe.model.maps.items() if spec.image or spec.scene]
        return f"model.{mapped[0]}.image" if mapped else "skin.shape"
    if not recipe.is_object:
        return "skin.shape"
    return "grid.domain" if recipe.grid.domain and recipe.axes == 3 else "form.mesh"
