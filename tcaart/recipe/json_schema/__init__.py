"""A recipe's JSON Schema (draft 7), for editors. It describes recipes as people write them.

It checks each key by itself, and against the model and the kind of start. Whether the keys fit
together is for `building` to say.
"""

import json

from tcaart.recipe import models
from tcaart.recipe.changes import Change, Stroke
from tcaart.recipe.directions import Map, Pin
from tcaart.recipe.form import Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.json_schema import sections, shorthands
from tcaart.recipe.json_schema.values import TEXT, Schema, choice, either, named
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.equations import Equations
from tcaart.recipe.parts import ExactPart
from tcaart.recipe.picture import Picture
from tcaart.recipe.recipe import FORMAT, Recipe
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.start_kinds import STARTS, TELLING

_MEANINGS = {
    "model": "the rule that grows the pattern, and its parameters",
    "grid": "the cells that it grows in",
    "skin": "the surface that it grows on, in place of a grid",
    "start": "the state that it grows from",
    "run": "how long it grows, and how that is worked out",
    "form": "the pattern as an object; lengths are in millimetres",
    "picture": "how it is drawn",
}
_IMPLYING = TELLING | {"values": "expression"}
"""Without a `kind`, the first of these keys that a start has gives it one."""


def text() -> str:
    return json.dumps(schema(), indent=2) + "\n"


def schema() -> Schema:
    by_name = {name: _model(name) for name in models.CLASSES}
    equations = sections.of(Equations)
    starts = {  # An exact start takes no noise from the model.
        kind: sections.of(start, "" if kind in Model.exact else "start")
        for kind, start in STARTS.items()
    }
    tables = {
        "model": sections.hints([*by_name.items(), ("custom", equations)], "name")
        | {"required": ["name"]},
        "grid": sections.of(GridSection, "grid"),
        "skin": sections.of(Skin, "skin"),
        "start": sections.hints([*starts.items()], "kind") | {"allOf": [*map(_of_kind, STARTS)]},
        "run": sections.of(Run, "run"),
        "form": sections.of(Form, "form"),
        "picture": sections.of(Picture, "picture"),
    }
    height = {"description": "another name for form.height"}
    tables["grid"]["properties"]["height"] = tables["form"]["properties"]["height"] | height
    top = sections.of(Recipe)
    top["properties"]["format"]["maximum"] = FORMAT
    top["properties"] |= {name: {"description": _MEANINGS[name]} | tables[name] for name in tables}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "tcaart recipe",
        **top,
        "required": ["model"],
        "allOf": [*map(_of_model, models.CLASSES)],
        "definitions": {
            **{f"model.{name}": table for name, table in by_name.items()},
            "model.custom.equations": equations,
            **{f"start.{kind}": table for kind, table in starts.items()},
            **{part.__name__: sections.of(part) for part in (Map, Pin, Change, Stroke, ExactPart)},
            **shorthands.QUANTITIES,
        },
    }


def _model(name: str) -> Schema:
    table = sections.of(models.find(name))
    for alias, own in models.aliases_of(name).items():
        meaning = {"description": f"another name for {own}"}
        table["properties"][alias] = table["properties"][own] | meaning
    return table


def _of_model(name: str) -> Schema:
    """What a recipe with this model may hold, in `[model]` and elsewhere."""
    model, own = models.find(name), named(f"model.{name}")
    if name == "custom":  # Its two forms, as `models.for_table` tells them apart.
        is_classic = _has({"f": TEXT, "g": TEXT})
        has_equations = {"required": ["equations"], "not": is_classic}
        own = {"if": has_equations, "then": named("model.custom.equations"), "else": own}
    usual = dict.fromkeys(kind for kind in model.starts if kind in (model.starts[0], "random"))
    start = {
        "properties": {"kind": choice(model.starts)},
        "if": _lacks(["kind", *_IMPLYING]),
        "then": either(*(named(f"start.{kind}") for kind in usual)),
    }
    tables: Schema = {"model": own, "start": start}
    if not model.grows_on_skins:
        tables["skin"] = _refused(f"a skin with the model {name}")
    for path in sorted(models.OPTIONAL_KEYS - model.defaults.keys()):
        section, key = path.split(".")
        keys = tables.setdefault(section, {"properties": {}})["properties"]
        keys[key] = _refused(f"{path} with the model {name}")
    return {"if": _has({"model": _has({"name": {"const": name}})}), "then": {"properties": tables}}


def _of_kind(kind: str) -> Schema:
    """The keys of a start that names this kind, or implies it."""
    names, signs = [*_IMPLYING], [_has({"kind": {"const": kind}})]
    for index, name in enumerate(names):
        if _IMPLYING[name] == kind:
            signs.append({"required": [name]} | _lacks(["kind", *names[:index]]))
    return {"if": either(*signs), "then": named(f"start.{kind}")}


def _has(keys: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": keys, "required": [*keys]}


def _lacks(names: list[str]) -> Schema:
    return {"properties": dict.fromkeys(names, False)}


def _refused(what: str) -> Schema:
    """No value passes. An editor quotes `what` as the thing that is not allowed."""
    return {"not": {"title": what}}
