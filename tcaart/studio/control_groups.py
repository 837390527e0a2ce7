"""A recipe's controls in their groups: the few that matter first, and then every key."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from tcaart import dials
from tcaart.dials import Dial
from tcaart.geometry.shapes import SKIN_SHAPES
from tcaart.recipe import models, presets, rules, writing
from tcaart.recipe.colouring import COLOUR_WORDS, PALETTES, words_for
from tcaart.recipe.form import USUAL_DEPTHS, USUAL_THICKNESS
from tcaart.recipe.kinds import InnerPiece
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import USUAL_SIZE
from tcaart.recipe.styles import style_of
from tcaart.spaces.borders import USUAL_MARGIN
from tcaart.studio import controls
from tcaart.studio.controls import Control

Keys = dict[str, Control]
Leading = Callable[[Recipe, Keys], Iterator[Control | None]]


def groups(recipe: Recipe, rename: writing.Rename) -> list[dict[str, Any]]:
    """`recipe` holds the values that are in force at the end of the run."""
    keys = controls.of_keys(recipe, rename)
    pieces = recipe.main_pieces.values()
    shapes = {f"Shape: {piece.name}": partial(_shape, piece) for piece in pieces}
    leading: dict[str, Leading] = {"Pattern": _pattern, **shapes, "Object": _object, "Look": _look}
    listed = [
        {"title": title, "folded": False, "controls": list(filter(None, few(recipe, keys)))}
        for title, few in leading.items()
    ]
    for section in dict.fromkeys(path.rpartition(".")[0] for path in keys):
        own = [control for path, control in keys.items() if path.rpartition(".")[0] == section]
        listed.append({"title": section, "folded": True, "controls": own})
    return [group for group in listed if group["controls"]]


def _pattern(recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    for dial in dials.dials_of(recipe):
        yield _slider(keys, dial, dials.value_of(recipe, dial.path)) | {"turns": True}
    if recipe.space.halftone:
        yield _named(keys, "grid.halftone", "Lines", optional=False)
    yield _named(keys, "run.seed", "Seed", kind="seed")


def _shape(piece: InnerPiece, recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    for dial in dials.dials_of_piece(piece):
        yield _slider(keys, dial, dials.value_of(recipe, dial.path)) | {"turns": True}
    yield _named(keys, f"{piece.path}.run.seed", "Seed of the shape", kind="seed")


@cache
def _skin_shapes() -> list[str]:
    """The built-in ones, and the presets that grow a form."""
    grown = (each["name"] for each in presets.presets() if models.find(each["model"]).grows_form)
    return [*SKIN_SHAPES, *grown]


def _object(recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    form, skin = recipe.form, recipe.skin
    if skin:
        if not skin.text:
            shapes = {"kind": "choice", "choices": _skin_shapes(), "optional": False}
            label = "Grown from" if recipe.model.grows_sheet else "Grown on"
            yield _named(keys, "skin.shape", label, value=keys["skin.shape"]["value"], **shapes)
        yield _named(keys, "skin.text", "Words") if skin.text else None
        yield None if skin.piece else _named(keys, "skin.up", "Axis that points up", unset="z")
        if recipe.model.grows_sheet:
            yield from _of_sheet(recipe, keys)
            return
        if skin.height or not (skin.size or skin.is_mesh):
            yield _length(keys, "skin.height", "Height", skin.height or USUAL_SIZE, 20, 200)
        else:
            yield _length(keys, "skin.size", "Longest side", skin.size, 20, 200)
        unset = "flat picture" if skin.is_flat else "lace"
        finishes = rules.choices_for(recipe, "finish")
        if not form.is_cut:
            yield _named(keys, "form.finish", "Finish", unset=unset, choices=finishes)
        if recipe.finish in ("lace", "plain"):
            most = dict(skin.piece.recipe.model).get("gap", 5) if skin.piece else 5
            dial = Dial("form.thickness", "Thickness", min(0.8, most / 2), most, "mm")
            yield _mapped(recipe, keys, dial, USUAL_THICKNESS)
        elif recipe.finish:
            usual = USUAL_DEPTHS[recipe.finish]
            yield _mapped(recipe, keys, Dial("form.depth", "Depth", 0.3, 4, "mm"), usual)
        mm = round(USUAL_MARGIN * skin.wavelength, 1) if skin.margin is None else skin.margin
        yield _length(keys, "skin.margin", "Plain margin", mm, 0, 10)
    elif recipe.axes == 2:
        yield None if form.is_cut else _named(keys, "form.panel", "Make it", unset="flat picture")
    elif recipe.axes == 3:
        yield _named(keys, "form.shape", "Cut to")
        yield _named(keys, "form.part", "Solid part", choices=rules.choices_for(recipe, "part"))
    if not recipe.is_object:
        yield _process(recipe, keys) if recipe.axes == 2 else None
        return
    if form.is_cut:
        yield from _of_laser(recipe, keys)
    if not skin:
        size = ("form.height", "Height") if form.height else ("form.size", "Longest side")
        yield _length(keys, *size, form.height or form.size, 20, 200)
    if form.fill:
        yield _slider(keys, Dial("form.fill", "Share that is solid", 0.25, 0.85), form.fill)
    yield _process(recipe, keys)


def _of_sheet(recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    """It has one finish, whose wall must fit between its folds."""
    form, gap = recipe.form, dict(recipe.model)["gap"]
    size = ("form.height", "Finished height") if form.height else ("form.size", "Finished size")
    yield _length(keys, *size, form.height or form.size, 20, 200)
    if form.thickness or dict(recipe.model)["led_by"] == "edge":  # Else it may be solid.
        usual = form.thickness or USUAL_THICKNESS
        most = gap * usual / form.thickest(USUAL_THICKNESS)  # A map's range is scaled whole.
        dial = Dial("form.thickness", "Thickness", min(0.8, most / 2), 0.99 * most, "mm")
        yield _mapped(recipe, keys, dial, usual)
    yield _process(recipe, keys)


def _of_laser(recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    form = recipe.form
    if form.wavelength:
        yield _length(keys, "form.wavelength", "Size of the pattern", form.wavelength, 8, 40)
    yield _length(keys, "form.min_wall", "Narrowest bridge", form.min_wall or 1, 0.5, 5)
    yield _length(keys, "form.kerf", "Kerf", form.kerf or 0, 0, 0.5)
    if (path := "form.thickness" if form.thickness else "form.depth") in keys:
        yield _length(keys, path, "Thickness", form.sheet_thickness, 0.5, 10)


def _process(recipe: Recipe, keys: Keys) -> Control | None:
    """A flat picture is an object as soon as a laser cuts it."""
    names = [n for n in rules.choices_for(recipe, "process") if recipe.is_object or n == "laser"]
    unset = "any process" if recipe.is_object else "nothing"
    return _named(keys, "form.process", "To be made by", unset=unset, choices=names)


def _look(recipe: Recipe, keys: Keys) -> Iterator[Control | None]:
    yield _named(keys, "picture.style", "Style")
    yield _named(keys, "picture.light", "Light", unset="studio")
    yield _named(keys, "picture.palette", "Colours", kind="palette", palettes=PALETTES)
    if recipe.model.species or recipe.has_age:
        offer = {"kind": "choice", "choices": _colourings(recipe), "isTyped": True}
        yield _named(keys, "picture.colour_by", "Colour by", unset="the style's own", **offer)
    ground = style_of(recipe).background
    yield _named(keys, "picture.background", "Background", kind="colour", value=ground)
    yield _named(keys, "picture.cutaway", "Cut away")
    yield _named(keys, "picture.quality", "Picture to download", unset="quick")


def _colourings(recipe: Recipe) -> list[str]:
    """As they would be typed. Brackets tell a species from the word of the same name."""
    species = recipe.model.species
    alone = [f"({name})" if name in COLOUR_WORDS else name for name in species]
    together = [writing.inline(list(species[:3]))] * (len(species) > 1)
    return [*words_for(recipe.has_age), *alone, *together]


def _named(keys: Keys, path: str, label: str, **more: Any) -> Control | None:
    return keys[path] | {"label": label, "help": "", **more} if path in keys else None


def _length(keys: Keys, path: str, label: str, mm: Any, low: float, high: float) -> Control | None:
    if path in keys and isinstance(mm, int | float):
        return _slider(keys, Dial(path, label, low, high, "mm"), mm)
    return _named(keys, path, "Size in mm")


def _mapped(recipe: Recipe, keys: Keys, dial: Dial, usual: float) -> Control | None:
    """A length that may be a map. The slider scales its range, and an expression is typed."""
    name = dial.path.removeprefix("form.")
    if dial.path not in keys or name not in recipe.form.maps:
        mm = getattr(recipe.form, name) or usual
        return _length(keys, dial.path, dial.label, mm, dial.low, dial.high)
    if (middle := dials.value_of(recipe, dial.path)) is None:
        return _named(keys, dial.path, f"{dial.label} in mm")
    return _slider(keys, dial, middle) | {"turns": True}


def _slider(keys: Keys, dial: Dial, value: float | None) -> Control:
    assert value is not None
    control = keys.get(dial.path, {"path": dial.path}) | {"label": dial.label, "help": ""}
    low, high = min(dial.low, value), max(dial.high, value)
    return controls.as_slider(control | {"unit": dial.unit}, value, low, high, dial.whole)
