"""A control for every key, made from its declaration."""

import math
from types import NoneType
from typing import Any

from tcaart.recipe import applicability, building, models, writing
from tcaart.recipe.colouring import words_for
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.section import Section
from tcaart.recipe.tables import qualified

Control = dict[str, Any]

_ELSEWHERE = ("run.changes",)


def of_keys(recipe: Recipe, rename: writing.Rename) -> dict[str, Control]:
    """By path. Keys that could have no effect are left out, unless they are set."""
    tables = writing.tables(recipe, rename)
    values = qualified(tables)
    idle = applicability.inapplicable_keys(recipe).keys() - applicability.find(recipe)
    known = set(building.keys_of(building.classes_of(tables)))
    found = {}
    for section, table in recipe.sections.items():
        for name in {**table.declared(), **tables[section]}:
            path = f"{section}.{name}"
            if (path in known or path in values) and path not in (*idle, *_ELSEWHERE):
                found[path] = _control(path, type(table), values.get(path))
    found["model.name"] |= {"kind": "choice", "choices": list(models.CLASSES)}
    found["start.kind"] |= {"kind": "choice", "choices": recipe.model.starts}
    if "picture.colour_by" in found and not recipe.model.species:
        found["picture.colour_by"] |= {"kind": "choice", "choices": words_for(recipe.has_age)}
    for outer, piece in recipe.main_pieces.items():
        if outer in found:
            found[outer] |= {"value": piece.name}
            inner = {f"{outer}.{path}": c for path, c in of_keys(piece.recipe, rename).items()}
            shown = (path for path in inner if not path.startswith(f"{outer}.picture."))
            found |= {path: inner[path] | {"path": path} for path in shown}
    return found


def as_slider(control: Control, value: float, low: float, high: float, whole: bool) -> Control:
    step = 1 if whole else 10.0 ** math.floor(math.log10((high - low) / 40))
    ends = {"low": round(step * math.floor(low / step), 12), "high": high}
    return control | ends | {"kind": "slider", "value": value, "step": step}


def _control(path: str, section: type[Section], value: Any) -> Control:
    name = path.partition(".")[2]
    key, field = section.key_named(name), section.model_fields.get(name)
    control = {
        "path": path,
        "label": name,
        "help": field.description if field else "",  # An equation's own parameter has none.
        "optional": NoneType in key.kinds,
        "takesFile": bool(key.file),
        "value": value,
    }
    if key.choices:
        return control | {"kind": "choice", "choices": key.choices}
    if bool in key.kinds:
        return control | {"kind": "flag"}
    is_plain = isinstance(value, str) and "\n" not in value
    typed = "" if value is None else value if is_plain else writing.inline(value)
    return control | {"kind": "text", "value": typed}
