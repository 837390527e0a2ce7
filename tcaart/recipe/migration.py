"""A recipe of an earlier format, as one of the newest that means the same.

Format 2 changed what is taken for granted: where a skin's pattern goes, where a model and a mesh
pin are placed, whether separate parts are joined, whether a round bottom is flattened, and whether
a height counts the foot. So a recipe of format 1 gains the keys that say what it took for granted,
where they apply. One that names no format is of the newest.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from tcaart.geometry.shapes import SKIN_SHAPES
from tcaart.recipe.kinds import Length
from tcaart.recipe.pins_and_symmetry import MIDDLE, USUAL_SHARE
from tcaart.recipe.recipe import FORMAT
from tcaart.recipe.skin import Skin
from tcaart.recipe.tables import Tables
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, collected_warnings

_OF_THE_SHAPE = ("shape", "text", "up", "subdivide")
_MOST_CUT, _MOST_CUT_OF_LACE, _SPARE = 0.012, 0.5, 0.1  # of the height, mm, and mm more


class _Shape(NamedTuple):
    sides: tuple[float, ...]
    """In any unit."""
    has_parts: bool
    sole: float
    """As a share of the height."""


def migrate(
    tables: Tables, foot: Any, changed: Collection[str] = (), folder: Path = Path()
) -> None:
    """Change tables that have every section, in place.

    They may already hold changes, whose keys are `changed` and have their newest meaning. `foot` is
    the recipe's own, from before those. Paths are taken from `folder`.

    Some steps read the skin's model. While that cannot be read, the format stays as it is, and the
    rest is done when it can be. So no step may do anything the second time.
    """
    if str(tables.get("format")).strip() not in ("1", "1.0"):
        return

    def add(path: str, value: Any) -> None:
        section, name = path.split(".")
        if path not in changed:
            tables[section].setdefault(name, value)

    skin, form = tables["skin"], tables["form"]
    for section in ("grid", "skin"):
        if "pins" in tables[section] and f"{section}.pins" not in changed:
            tables[section]["pins"] = _fitted(tables[section]["pins"])
    foot = None if {"form.height", "grid.height", "skin.height"} & {*changed} else _length(foot)
    if not skin:
        if form.get("mesh") and _is_as_in_its_file(form | tables["grid"]):
            add("form.origin", "bed")
        for table in (form, tables["grid"]):
            height = _length(table.get("height"))
            if foot and height and height > foot and not form.get("panel"):
                table["height"] = round(height - foot, 9)
        tables["format"] = FORMAT
        return

    if not skin.keys() & {"only", "keep"} and "skin.only" not in changed:
        add("skin.margin", 0)
    add("skin.only", "all")
    if isinstance(skin.get("shape"), Mapping):  # It is a piece, which format 1 did not have.
        tables["format"] = FORMAT
        return
    with suppress(InputError, ValidationError):  # Building or growing says what is wrong.
        model = Skin.model_validate({name: skin[name] for name in _OF_THE_SHAPE if name in skin})
        if model.is_mesh and _is_as_in_its_file(skin):
            add("form.origin", "bed")
        if (
            _was_joined(model, form)
            and "form.pieces" not in changed
            and _shape(model, folder).has_parts
        ):
            form["pieces"] = "join"
        height = _length(skin.get("height"))
        if foot and height and not model.is_flat and "size" not in skin:
            sides = _shape(model, folder).sides  # A size is still met before the foot is cut off.
            skin["size"] = height * max(sides) / (sides[2] or sides[1])
            del skin["height"]
        if model.is_mesh and "foot" not in form and (sole := _sole(model, tables, folder)):
            add("form.foot", sole)
        tables["format"] = FORMAT


def _fitted(pins: Any) -> Any:
    if isinstance(pins, list | tuple):
        return list(map(_fitted, pins))
    if isinstance(pins, Mapping) and pins.get("mesh"):
        return {**pins, "size": pins.get("size", USUAL_SHARE), "at": pins.get("at", [*MIDDLE])}
    return pins


def _length(value: Any) -> float | None:
    with suppress(ValidationError, InputError):
        return TypeAdapter(Length).validate_python(value) if value else None
    return None


def _is_as_in_its_file(table: Tables) -> bool:
    return not (table.get("size") or table.get("height")) and table.get("up", "z") == "z"


def _was_joined(skin: Skin, form: Tables) -> bool:
    """Whether a mesh's separate parts were, unasked. An outline's still are."""
    is_one_material = form.get("finish") != "inlay" and form.get("part") != "both"
    return skin.is_mesh and is_one_material and form.get("pieces", "auto") == "auto"


def _sole(skin: Skin, tables: Tables, folder: Path) -> float | None:
    """The millimetres that were cut off a round bottom, unasked, for it to stand on."""
    from tcaart.geometry import mesh_files

    (sides, _, sole), given = _shape(skin, folder), tables["skin"]
    if isinstance(size := given.get("size"), list | tuple):
        height = _length(size[-1])
    else:
        longest = _length(size) or mesh_files.own_length(folder / str(skin.shape))
        height = _length(given.get("height")) or longest * sides[2] / max(sides)
    cut = round(min(sole, _MOST_CUT) * (height or 0), 2)
    if tables["form"].get("finish", "lace") == "lace":
        cut = min(cut, _MOST_CUT_OF_LACE)
    return round(cut + _SPARE, 2) if cut >= 0.05 else None


def _shape(skin: Skin, folder: Path) -> _Shape:
    """Of a mesh or a built-in shape."""
    if not skin.is_mesh:
        return _Shape(SKIN_SHAPES[str(skin.shape or "ball")], False, 0)
    path = folder / str(skin.shape)
    return _read(path, skin.up, skin.subdivide or 0, files.digest(path))


@lru_cache(maxsize=4)
def _read(path: Path, up: str | None, rounds: int, _version: str) -> _Shape:
    from tcaart.geometry import mesh_files
    from tcaart.geometry.oriented_mesh import oriented

    with collected_warnings():  # Growing gives them.
        mesh = mesh_files.read(path, up, may_be_flat=True, rounds=rounds)
    if not mesh.vertices[:, 1:].any():
        raise InputError(f"{path} has nothing to grow on.")
    surface = oriented(mesh)
    is_round = surface.size[2] and not surface.is_vessel
    sole = surface.sole / surface.size[2] if is_round else 0
    return _Shape(tuple(surface.size.tolist()), surface.has_parts, float(sole))
