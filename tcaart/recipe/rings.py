"""`form.bore`: a ring's band is given the size at which its wall just reaches the bore."""

from tcaart.recipe.form import USUAL_DEPTHS, USUAL_THICKNESS, USUAL_WALL
from tcaart.recipe.recipe import Recipe

_USUAL_WIDTH = 8.0  # mm along the finger
_REAMED = 0.03  # mm of the wall that the bore takes, so that it is the bore that is left


def sized_by_bore(recipe: Recipe) -> Recipe:
    """With the band's diameter in `skin.size`, and a ruffle's `model.opening` to match."""
    skin, form, model = recipe.skin, recipe.form, recipe.model
    assert skin and form.bore
    waist = min(skin.profile) / max(skin.profile) if skin.profile else 1
    wall = wall_of(recipe)
    across = (form.bore + 2 * (wall - _REAMED)) / waist
    if recipe.finish in USUAL_DEPTHS:  # A relief is smooth inside, if that leaves half its wall.
        across = max(across * waist, (form.bore + wall) / waist)
    across = round(across, 4)
    sides = skin.size if isinstance(skin.size, tuple) else (across, skin.size or skin.height)
    size = (across, across, sides[-1] or _USUAL_WIDTH)
    if model.grows_sheet:
        opening = (dict(model)["opening"] or 0) + (across - sides[0]) * waist
        model = model.model_copy(update={"opening": round(max(opening, across * waist), 4)})
    skin = skin.model_copy(update={"size": size, "height": None})
    return recipe.model_copy(update={"space": skin, "model": model})


def wall_of(recipe: Recipe) -> float:
    """Millimetres from the band's outside to its inside."""
    form = recipe.form
    if recipe.finish in USUAL_DEPTHS:
        return max(form.wall or USUAL_WALL, form.min_wall or 0) + _sunk(recipe)
    spec = form.maps.get("thickness")
    if spec and spec.range and spec.gradient == "age":  # The band is the oldest part.
        return max(spec.range[0], form.min_wall or 0)
    return form.thickest(USUAL_THICKNESS)


def _sunk(recipe: Recipe) -> float:
    """The depth of a pattern that lies above the `form.wall`. An emboss counts as part of it."""
    form, finish = recipe.form, str(recipe.finish)
    spec = form.maps.get("depth")
    depth = max(spec.range) if spec and spec.range else form.depth or USUAL_DEPTHS[finish]
    return depth * (finish != "emboss")
