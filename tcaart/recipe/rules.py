"""Rules across sections: the defaults, the context that keys are judged in, and what is refused."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tcaart.recipe import colouring, rings
from tcaart.recipe.form import USUAL_SIZE, USUAL_THICKNESS, Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import Context, Excludes
from tcaart.recipe.models.base import Model
from tcaart.recipe.picture import MOST_PIXELS
from tcaart.recipe.recipe import INCH, Recipe, longer_side
from tcaart.recipe.styles import style_of
from tcaart.recipe.tables import key_at
from tcaart.runtime.errors import InputError


def defaults(model: type[Model], on_skin: bool, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that depend on the model and the space, less any that a `given` key excludes."""
    found = model.defaults | (model.defaults_on_skin if on_skin else {"form.size": USUAL_SIZE})
    for path, value in given.items():
        for rule in key_at(path).rules_of(Excludes):
            for excluded in found.keys() & rule.paths(path.partition(".")[0]):
                if rule.when(value, {}) and rule.only in (None, found[excluded]):
                    del found[excluded]
    return found


def context_of(recipe: Recipe) -> Context:
    model, space, start = recipe.model, recipe.space, recipe.start
    on_skin, changes = bool(recipe.skin), recipe.run.changes or ()
    parameters, holds_fill = tuple(model.parameters()), getattr(model, "holds_fill", False)
    # The seed scatters a skin's points and breaks a held fill's ties, and a piece may share it.
    draws = bool(on_skin or holds_fill) and getattr(start, "amplitude", None) is None
    draws |= any(piece.recipe.run.seed == recipe.run.seed for piece in recipe.main_pieces.values())
    draws |= model.grows_form  # Noise decides where a form buds.
    has_live_pin = any(pin.state == "live" for pin in space.pins or ())
    return Context(
        model=model.name,
        family=model.family,
        species=model.species,
        parameters=parameters,
        spreads=getattr(model, "spreads", False),
        holds_fill=holds_fill,
        grows_sheet=model.grows_sheet,
        has_pattern=model.has_pattern,
        counts_steps=recipe.run.steps not in (None, getattr(model, "steps", None)),
        axes=recipe.axes,
        on_skin=on_skin,
        on_mesh=bool(recipe.skin and recipe.skin.is_mesh and not model.grows_sheet),
        on_band=bool(recipe.skin and recipe.skin.shape == "cylinder"),
        periodic=space.periodic,
        halftone=bool(space.halftone),
        has_outline=space.shape != "rectangle" if on_skin else bool(space.domain),
        has_walls=space.has_walls,
        is_seeded=start.is_seed() or has_live_pin or any(change.paint for change in changes),
        starts_at_random=draws or start.is_random(model.family, parameters),
        changing=frozenset(path for change in changes for path in change.values),
        part=recipe.form.part,
        finish=recipe.finish,
        is_object=recipe.is_object,
        has_one_colour=len(style_of(recipe).surface) == 1,
    )


def choices_for(recipe: Recipe, name: str) -> list[str]:
    """The words for a key of `[form]` that its other keys allow. A finish replaces a panel."""
    context, found = context_of(recipe), []
    for choice in Form.key_named(name).choices:
        changes = {name: choice} | ({"panel": None} if name == "finish" else {})
        with suppress(InputError):
            recipe.form.model_copy(update=changes).check("form", context)
            found.append(choice)
    is_drawn = recipe.picture.plot or recipe.picture.texture
    return [choice for choice in found if choice != "laser" or not is_drawn]


def checked(recipe: Recipe) -> Recipe:
    """Refuse keys that do not fit together. Sizes are worked out from a dpi, and from a bore."""
    if recipe.space.halftone:
        _check_halftone(recipe.model, recipe.grid)
    recipe.model.check_with(recipe.space, recipe.start, recipe.run)
    if recipe.picture.colour_by == "age" and "age" in recipe.model.species:
        picture = recipe.picture.model_copy(update={"colour_by": "(age)"})
        recipe = recipe.model_copy(update={"picture": picture})
    colouring.check(recipe.picture.colour_by, recipe.model, recipe.axes, recipe.has_age)
    form, skin = recipe.form, recipe.skin
    if skin and recipe.model.grows_sheet and not (form.size or form.height):
        recipe = _with_wall_for_gap(recipe)
        _check_gap(form := recipe.form, recipe, "")
    elif skin and skin.piece and skin.is_sheet and not recipe.model.grows_sheet:
        inner = skin.piece.recipe
        if not (skin.size or skin.height or inner.form.size or inner.form.height):
            _check_gap(form, inner, "skin.shape.")
    context = context_of(recipe)
    for name, section in recipe.sections.items():
        section.check(name, context)
    if form.is_cut and recipe.picture.plot:
        raise InputError("picture.plot is for a pen, and form.process is laser. Remove one.")
    if form.is_cut and recipe.picture.texture:
        raise InputError("picture.texture shows no cuts, and form.process is laser. Remove one.")
    if form.bore:
        recipe = rings.sized_by_bore(recipe)
    is_sized = recipe.picture.dpi and not recipe.picture.why_idle("dpi", context)
    return _sized_by_dpi(recipe) if is_sized else recipe


def _check_halftone(model: Model, grid: GridSection) -> None:
    if model.family != "young" or not getattr(model, "fill", None) or len(grid.shape) != 2:
        raise InputError(
            "grid.halftone needs the model young, with a model.fill, on a plane. Start from the "
            "preset halftone, or remove it."
        )
    unfit = {f"grid.{name}": getattr(grid, name) for name in ("domain", "pins", "symmetry")}
    unfit["model.angle"] = any(getattr(model, "angles", ()))
    unfit |= {f"a map of model.{name}": name in model.maps for name in ("ri", "ro")}
    for name, found in unfit.items():
        if found:
            raise InputError(f"A halftone cannot take {name}. Remove it, or grid.halftone.")
    if grid.periodic:
        raise InputError("A halftone ends at its frame. Set grid.boundary = zero-flux.")


def _is_open(grown: Recipe) -> bool:
    """Whether a sheet has an edge, and so a wall."""
    skin = grown.skin
    assert skin
    return dict(grown.model)["led_by"] == "edge" or skin.is_flat or skin.shape == "cylinder"


def _with_wall_for_gap(recipe: Recipe) -> Recipe:
    """An open sheet with no thickness takes the usual one, or less if its gap is narrower."""
    form, gap = recipe.form, dict(recipe.model)["gap"]
    if form.thickness or gap >= USUAL_THICKNESS or not _is_open(recipe):
        return recipe
    return recipe.model_copy(update={"form": form.model_copy(update={"thickness": gap})})


def _check_gap(form: Form, grown: Recipe, path: str) -> None:
    """Refuse a wall that an open sheet's folds have no room for. `path` leads to its keys."""
    wall = form.wall or form.thickest(USUAL_THICKNESS)
    key = "wall" if form.finish not in (None, "lace", "plain") else "thickness"
    if _is_open(grown) and (gap := dict(grown.model)["gap"]) < wall:
        raise InputError(
            f"{path}model.gap = {gap:g} mm is less than the wall's {wall:g} mm, so the folds would "
            f"fuse. Set it from {wall:g} mm up to half of model.fold, or form.{key} to {gap:g} or "
            "less."
        )


def _sized_by_dpi(recipe: Recipe) -> Recipe:
    picture = recipe.picture
    assert picture.dpi
    if isinstance(picture.size, int) and picture.is_set("size"):
        raise InputError("picture.size and picture.dpi both give the pixels. Remove one.")
    length = longer_side(recipe.grid, recipe.form)
    pixels = round(length / INCH * picture.dpi)
    if not 8 <= pixels <= MOST_PIXELS:
        raise InputError(
            f"{length:g} mm at picture.dpi = {picture.dpi:g} is {pixels:,} pixels, and a side "
            f"has 8 to {MOST_PIXELS:,}. Change picture.dpi or form.size."
        )
    sized = picture.model_copy(update={"size": picture.within(pixels), "dpi": None})
    return recipe.model_copy(update={"picture": sized})
