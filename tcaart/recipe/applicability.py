"""Keys that are valid, and have no effect beside the rest of their recipe.

Each brings a warning and not an error, since such recipes were always accepted. A key at its
default is never idle: written recipes hold every default.
"""

from collections.abc import Iterator
from typing import Any

from tcaart.recipe.colouring import expressions_in, fills
from tcaart.recipe.directions import DOMAINS
from tcaart.recipe.form import USUAL_SIZE
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import DrawnStart
from tcaart.recipe.styles import style_of
from tcaart.runtime.errors import warn

Rules = Iterator[tuple[object, str, str]]
"""Whether a rule applies, the keys that it makes idle, and why."""

_CAMERA = "picture.azimuth picture.elevation picture.projection picture.cutaway"
_BESIDE_INK = ("kind", "values", "amplitude")


def warn_of(recipe: Recipe, known: Recipe | None = None) -> None:
    """Leave out what was already said of the recipe that this one was made from."""
    said = find(known) if known else {}
    for path, reason in find(recipe).items():
        if path not in said:
            warn(f"{path} has no effect {reason}.")


def find(recipe: Recipe) -> dict[str, str]:
    """Each idle key, with the reason."""
    found = {
        path: reason for path, reason in inapplicable_keys(recipe).items() if _is_set(recipe, path)
    }
    return found | dict(_of_parts(recipe))


def inapplicable_keys(recipe: Recipe) -> dict[str, str]:
    """The keys that would be idle in this recipe, whether they are set or not."""
    found: dict[str, str] = {}
    for rules in (_of_skin, _of_start, _of_growth, _of_form, _of_picture, _of_flat_work):
        for applies, paths, reason in rules(recipe):
            for path in paths.split() if applies else ():
                found.setdefault(path, reason)
    return found


def needless(recipe: Recipe) -> set[str]:
    """The keys that a recipe to edit leaves out: at their defaults, and idle or refused if not."""
    paths = set(inapplicable_keys(recipe))
    if recipe.skin or not (recipe.grid.periodic and recipe.form.is_box):
        paths.add("form.tileable")
    if recipe.form.fill:
        paths.add("form.level")
    return {path for path in paths if not _is_set(recipe, path)}


def _is_set(recipe: Recipe, path: str) -> bool:
    section, name = path.split(".")
    if (table := getattr(recipe, section)) is None:
        return False
    if not (field := type(table).model_fields.get(name)):
        return False
    if name in getattr(table, "maps", ()):
        return True
    usual = ({"form.size": USUAL_SIZE} | recipe.model.defaults).get(path)
    return getattr(table, name) not in (None, field.default, usual, (field.default,) * 3)


def _of_skin(recipe: Recipe) -> Rules:
    model, skin, form, finish = recipe.model, recipe.skin, recipe.form, recipe.finish
    is_held = getattr(model, "holds_fill", False)
    yield is_held, "model.inhibition model.threshold model.tie", "where model.fill is held"
    if not skin:
        return
    yield True, "model.tie model.angle run.engine run.solver run.laplacian", "on a skin"
    yield True, "form.size form.height", "on a skin. Set skin.size or skin.height"
    yield True, "form.wavelength form.tiles", "on a skin. Set skin.wavelength"
    yield True, "form.shape form.mesh form.profile", "on a skin. Set skin.shape"
    yield True, "form.up", "on a skin. Set skin.up"
    yield not skin.flow, "skin.stretch", "without skin.flow"
    yield not skin.is_mesh, "skin.up", "except on a mesh"
    yield finish, "form.liner form.straight form.frame", f"on {finish}"
    yield finish == "lace", "form.depth form.wall", "on lace, which has a form.thickness"
    yield finish == "inlay", "form.pieces form.cavities", "on an inlay"
    yield finish == "inlay", "form.smooth form.passes", "on an inlay"
    yield finish and form.smooth == "none", "form.smooth", "on a skin, which has no cells"


def _of_start(recipe: Recipe) -> Rules:
    start = recipe.start
    if not isinstance(start, DrawnStart):
        return
    yield (
        start.values and not start.uses("ink", recipe),
        " ".join(f"start.{name}" for name, _ in start if name not in _BESIDE_INK),
        "where start.values does not use ink",
    )
    yield recipe.axes < 3, "start.axis start.depth", "on a plane"
    yield recipe.skin, "start.depth", "on a skin"


def _of_growth(recipe: Recipe) -> Rules:
    model, grid, start, run = recipe.model, recipe.grid, recipe.start, recipe.run
    later = {path for change in run.changes or () for path in change.values}
    noisy = run.noise or "run.noise" in later
    yield (
        model.family == "array",
        "grid.domain grid.wall grid.profile grid.pins grid.symmetry run.steps run.until run.seed",
        "on an array, which does not grow. Give the array to a model, as start.file",
    )
    yield grid.domain, "grid.boundary", "with a grid.domain, whose own wall is the boundary"
    draws = getattr(start, "amplitude", None)
    if draws is None:
        draws = bool(recipe.skin or getattr(model, "holds_fill", False)) or (
            start.kind == "random" and getattr(start, "density", None) not in (0, 1)
        )
    draws = draws or (isinstance(start, DrawnStart) and start.is_random(recipe))
    yield (
        not (draws or noisy or run.annealed),
        "run.seed",
        "where nothing is random. Start from noise",
    )
    yield not noisy, "run.noise_kind", "without run.noise"
    yield run.until != "stable", "run.tolerance", 'without run.until = "stable"'
    yield not run.annealed, "run.cooling", "without run.temperature"
    yield (
        run.cooling in (0, 1) and "run.cooling" not in later,
        "run.temperature",
        "when run.cooling ends with the first step",
    )
    if isinstance(model, Young) and not later & {"model.ri", "model.ro"}:
        radii, about_z = model.radii(len(grid.shape)), not any(model.angles[:2])
        is_round = all(len(set(each[: 2 if about_z else 3])) == 1 for each in radii)
        yield is_round, "model.angle", "on a round kernel. Give ri or ro a radius for each axis"
    if isinstance(model, Reaction):
        seeded = start.kind in ("cube", "plane", "crossed-planes")
        seeded |= isinstance(start, DrawnStart) and not start.values
        seeded |= any(pin.state == "live" for pin in grid.pins or ())
        seeded |= any(change.paint for change in run.changes or ())
        yield not seeded, "model.seed_state", "without a starting cube or plane, a pin or paint"
        yield not model.spreads, "start.fill", f"on {model.name}, which starts from a small wave"


def _of_form(recipe: Recipe) -> Rules:
    form, axes = recipe.form, recipe.axes
    others = " ".join(f"form.{name}" for name in type(form).model_fields if name != "level")
    yield axes == 1, others, "on a ring, which has no solid"
    yield (
        form.part != "sheet" and recipe.finish != "lace",
        "form.thickness",
        "except on a sheet or on lace",
    )
    yield not form.wall, "form.straight", "without form.wall"
    yield isinstance(form.size, tuple), "form.depth", "where form.size gives all three sides"
    yield form.mesh, "form.shape form.depth", "beside form.mesh, which takes its place"
    yield form.wavelength, "form.tiles", "beside form.wavelength, which takes its place"
    grid = recipe.grid
    is_sized = form.mesh or form.height or form.size not in (None, USUAL_SIZE)
    yield (
        is_sized and (grid.wall or grid.domain not in (None, "box")),
        "form.wavelength",
        "where a whole grid.domain is fitted to a size or a mesh",
    )
    yield not form.mesh, "form.up", "without form.mesh. A domain's mesh has grid.up"
    yield grid.domain in (None, *DOMAINS), "grid.up", "unless grid.domain is a mesh"
    yield (
        form.part in ("dead", "sheet"),
        "model.overhang",
        "on what is printed, unless that is the live part",
    )
    yield form.two_materials, "form.overhang", "on two materials, which hold each other up"
    yield (
        form.part == "surface",
        "form.pieces form.cavities form.process form.material form.overhang form.foot",
        "on an open surface",
    )
    relaxes = form.smooth in ("laplacian", "taubin")
    if form.part == "both":
        both = 'with form.part = "both", since two materials that must fit each other are not'
        yield form.pieces == "join", "form.pieces", f"{both} joined"
        yield relaxes, "form.smooth form.passes", f'but that of "none" {both} relaxed'
        yield True, "form.min_wall", f"on thin places {both} thickened"
    yield not relaxes, "form.passes", 'unless form.smooth is "laplacian" or "taubin"'


def _of_picture(recipe: Recipe) -> Rules:
    picture, axes = recipe.picture, recipe.axes
    is_flat = not recipe.is_object
    is_sliced = picture.is_sliced
    yield isinstance(picture.size, tuple), "picture.aspect", "where picture.size gives both sides"
    yield (
        is_flat,
        f"{_CAMERA} picture.slice picture.slices picture.axis",
        "on a flat picture" + ". Set form.panel to draw an object" * (axes == 2),
    )
    yield axes == 1, "picture.zoom picture.colour_by picture.background", "on a ring's picture"
    yield (
        is_flat or is_sliced,
        "picture.quality picture.samples picture.light",
        "on a flat picture" + ". Set form.panel to draw an object" * (axes == 2)
        if is_flat
        else "on a slice",
    )
    yield picture.quality != "photo", "picture.samples", 'unless picture.quality is "photo"'
    yield picture.slices, "picture.slice", "beside picture.slices, which takes its place"
    yield is_sliced and not is_flat, f"{_CAMERA} picture.zoom picture.aspect", "on a slice"
    yield (
        is_sliced and not is_flat and picture.colour_by and not fills(picture.colour_by),
        "picture.colour_by",
        "on a slice, which can show only a concentration or a scale",
    )
    yield (
        len(style_of(recipe).surface) == 1,
        "picture.colour_by",
        "with one colour. Choose a picture.palette",
    )
    filling = "scale" if picture.colour_by == "scale" else "concentration"
    is_full = fills(picture.colour_by) and not recipe.grid.domain
    if is_flat and recipe.skin and expressions_in(picture.colour_by):
        is_full = recipe.skin.shape == "rectangle"
    yield (
        is_full and (is_flat or is_sliced) and picture.background != "transparent",
        "picture.background picture.cut_colour",
        f"on a flat picture that its {filling} fills",
    )
    yield (
        picture.style == "check",
        "picture.palette picture.colour_by picture.cut_colour",
        "in the style check, whose colours are its findings",
    )
    yield (
        axes > 1 and (is_flat or is_sliced) and (picture.background or picture.style != "studio"),
        "picture.cut_colour",
        "on a flat picture with a style or a background. Its ground is picture.background",
    )


def _of_parts(recipe: Recipe) -> Iterator[tuple[str, str]]:
    """Parts of keys: those in lists and in tables."""
    grid, axes, run = recipe.grid, len(recipe.grid.shape), recipe.run
    for name in grid.symmetry or ():
        if name.startswith("mirror") and (absent := set(name[7:]) & set("xyz"[axes:])):
            yield f"grid.symmetry = {name}", f"along {min(absent)}, an axis that the grid lacks"
    if axes == 2 and isinstance(recipe.form.tiles, tuple) and recipe.form.tiles[2] != 1:
        yield "The third of form.tiles", "on a plane"
    for pin in grid.pins or ():
        if pin.mesh or axes < 3:
            for name in _changed(pin, "axis", "depth"):
                yield f"The {name} in grid.pins", "on a mesh" if pin.mesh else "on a plane"
    for pin in (recipe.skin and recipe.skin.pins) or ():
        for name in _changed(pin, "depth", *["axis"] * bool(pin.mesh or recipe.axes < 3)):
            yield f"The {name} in skin.pins", "on this skin"
    for section in ("model", "skin"):
        for name, spec in getattr(getattr(recipe, section), "maps", {}).items():
            if _changed(spec, "axis") and (recipe.axes < 3 or not spec.image):
                yield f"{section}.{name}.axis", "except on an image in a box"
    is_held = getattr(recipe.model, "holds_fill", False)
    for change in run.changes or ():
        paths = (*(change.set or ()), *(change.unset or ()))
        is_held = is_held and "model.fill" not in (change.unset or ())
        if is_held and (idle := {"model.inhibition", "model.threshold"}.intersection(paths)):
            yield f"{min(idle)} in run.changes", "where model.fill is held"
    beyond = [c.step for c in run.changes or () if run.steps is not None and c.step > run.steps]
    if beyond:
        yield f"run.changes at step {beyond[0]}", f"in a run of {run.steps} steps"


def _changed(table: Any, *names: str) -> list[str]:
    fields = type(table).model_fields
    return [name for name in names if getattr(table, name) != fields[name].default]


def _of_flat_work(recipe: Recipe) -> Rules:
    yield recipe.axes == 1, "picture.plot picture.pen", "on a ring, which has no outlines"
    yield not recipe.picture.plot, "picture.pen", "without picture.plot"
    yield (
        recipe.skin or recipe.is_object or recipe.axes == 1,
        "picture.dpi",
        "except on the flat picture of a plane. Set picture.size",
    )
    yield recipe.grid.halftone, "run.engine", "on a halftone, which sums in one way"
    yield (
        recipe.grid.halftone and not recipe.is_object and recipe.picture.zoom < 1,
        "picture.zoom",
        "below 1 on a halftone, which has no margin",
    )
