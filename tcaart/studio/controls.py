"""A control for every key, made from the schema."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from tcaart.recipe import applicability, building, in_memory, models, writing
from tcaart.recipe.picture import COLOUR_WORDS
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.section import Section
from tcaart.recipe.tables import SECTIONS, qualified

Control = dict[str, Any]

_ELSEWHERE = ("run.changes",)


def of_keys(recipe: Recipe, rename: writing.Rename) -> dict[str, Control]:
    """By path. Keys that could have no effect are left out, unless they are set."""
    tables = writing.tables(recipe, rename)
    values, idle = (
        qualified(tables),
        applicability.inapplicable_keys(recipe).keys() - applicability.find(recipe),
    )
    known = set(building.keys_of(building.classes_of(tables)))
    found = {}
    for section in filter(tables.__contains__, SECTIONS):
        schemas = _schemas(getattr(recipe, section).__class__)
        for name in {**schemas, **tables[section]}:
            path = f"{section}.{name}"
            if (path in known or path in values) and path not in (*idle, *_ELSEWHERE):
                schema = schemas.get(name, {"type": "number"})  # An equation's own parameter.
                found[path] = _control(path, schema, values.get(path))
    found["model.name"] |= {"kind": "choice", "choices": list(models.CLASSES)}
    found["start.kind"] |= {"kind": "choice", "choices": recipe.model.starts}
    if "picture.colour_by" in found and not recipe.model.species:
        found["picture.colour_by"] |= {"kind": "choice", "choices": COLOUR_WORDS}
    return found


def as_slider(control: Control, value: float, low: float, high: float, whole: bool) -> Control:
    step = 1 if whole else 10.0 ** math.floor(math.log10((high - low) / 40))
    ends = {"low": round(step * math.floor(low / step), 12), "high": high}
    return control | ends | {"kind": "slider", "value": value, "step": step}


@cache
def _schemas(section: type[Section]) -> dict[str, dict[str, Any]]:
    return section.model_json_schema()["properties"]


def _control(path: str, schema: dict[str, Any], value: Any) -> Control:
    kinds = list(_kinds(schema))
    types = {kind.get("type") for kind in kinds} - {"null"}
    control = {
        "path": path,
        "label": path.partition(".")[2],
        "help": schema.get("description", ""),
        "optional": {"type": "null"} in kinds,
        "takesFile": in_memory.takes_file(path),
        "value": value,
    }
    if choices := [choice for kind in kinds for choice in kind.get("enum", ())]:
        return control | {"kind": "choice", "choices": choices}
    if types == {"boolean"}:
        return control | {"kind": "flag"}
    is_plain = isinstance(value, str) and "\n" not in value
    typed = "" if value is None else value if is_plain else writing.inline(value)
    return control | {"kind": "text", "value": typed, "isNumber": type(value) in (int, float)}


def _kinds(schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for kind in schema.get("anyOf", ()):
        yield from _kinds(kind)
    if "anyOf" not in schema:
        yield schema
