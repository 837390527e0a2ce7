"""The wording of what is wrong with a key or its value."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tcaart.recipe import units
from tcaart.recipe.changes import Change, Stroke
from tcaart.recipe.directions import Map, Pin
from tcaart.recipe.models import BY_SPECIES
from tcaart.recipe.parts import ExactPart
from tcaart.recipe.section import Section, listed
from tcaart.recipe.tables import HEADER, SECTIONS, Tables
from tcaart.runtime.errors import nearest, suggest

_LISTED: dict[str, type[Section]] = {
    "pins": Pin,
    "changes": Change,
    "add": ExactPart,
    "subtract": ExactPart,
}
_EXAMPLES = {"pins": 'text = "A"', "changes": "step = 5, set = { fill = 0.3 }"}
_EXAMPLES |= dict.fromkeys(("add", "subtract"), 'shape = "cylinder", size = 5')
_HOMES = {"walls": "grid", "values": "start", "add": "form", "subtract": "form"}
_HOMES |= dict.fromkeys(BY_SPECIES, "model")


def unknown_key(
    path: str, neighbours: Sequence[str], everywhere: Sequence[str], aliases: Mapping[str, str]
) -> str:
    """Prefer the same name in other sections, then a near one in this, then a near one in any."""
    name = path.rpartition(".")[2]
    here = [key.rpartition(".")[2] for key in neighbours]
    places: dict[str, list[str]] = {top: [f"{top}, above the first [section]"] for top in HEADER}
    for key in everywhere:
        places.setdefault(key.rpartition(".")[2], []).append(key)
    places = {alias: [f"model.{own}"] for alias, own in aliases.items()} | places
    if name not in places:
        near = nearest(name, places, 1) or nearest(name, here, 0.5) or nearest(name, places)
        if near is None:
            return f"Unknown key {path}. Choose from {', '.join(here)}."
        if near in here:
            return f"Unknown key {path}. Did you mean {neighbours[here.index(near)]}?"
        name = near
    *others, last = places[name]
    return f"Unknown key {path}. Did you mean {', '.join(others)}{' or ' * bool(others)}{last}?"


def keys_of_maps(tables: Tables) -> list[str]:
    """Such as model.fill.gamma, for each parameter that these tables give as a map."""
    return [
        f"{section}.{name}.{inner}"
        for section in ("model", "skin")
        for name, value in tables[section].items()
        if isinstance(value, Mapping) and name not in BY_SPECIES
        if value.keys() & {"gradient", "image", "scene", "expression"} and name != "pins"
        for inner in Map.model_fields
    ]


def unknown_section(path: str, tables: Tables) -> str:
    """It may be a key that holds a table, typed without its own section."""
    first, _, rest = path.partition(".")
    homes = [name for name in SECTIONS if isinstance(tables[name].get(first), Mapping)]
    home = next(iter(homes), _HOMES.get(first))
    if home is None:
        return f"Unknown section {first} in {path}. {suggest(first, SECTIONS)}"
    # The path comes in lower case, and a species' name may not be.
    own = nearest(rest, map(str, tables[home][first]), 1) if homes else None
    return f"Unknown section {first} in {path}. Did you mean {home}.{first}.{own or rest}?"


def invalid(
    error: ValidationError, section: type[Section], table: Mapping[str, Any], prefix: str
) -> str:
    """One line on the first key that is wrong."""
    problems = error.errors()
    # Of a union's members, the one that took the value's type has the most to say.
    name = problems[0]["loc"][0]
    problems = [problem for problem in problems if problem["loc"][0] == name]
    problem = min(problems, key=lambda problem: problem["type"].endswith("_type"))
    if name == "changes" and problem["loc"][2:3] == ("paint",) and len(problem["loc"]) > 3:
        _, number, _, place, *_ = problem["loc"]
        change = listed(table["changes"])[number]
        fault = _of_stroke(listed(change["paint"])[place])
        return f"In run.changes, at step {shown(change.get('step'))}: {fault}"
    if problem["type"] == "extra_forbidden":
        known = _LISTED.get(str(name), section).model_fields
        word = str(problem["loc"][-1])
        return (
            f"Unknown key {word} in {prefix}{name if name in _LISTED else ''}".rstrip(".")
            + f". {suggest(word, known)}"
        )
    meaning = getattr(section.model_fields.get(str(name)), "description", "")
    if problem["type"] == "missing" and len(problem["loc"]) == 1:
        return f"{prefix}{name} is missing. Set it to {meaning}."
    if problem["type"] == "missing" and name in _LISTED and isinstance(problem["loc"][-1], str):
        return f"One of {prefix}{name} has no {problem['loc'][-1]}. Give it one."
    value = table.get(str(name))
    if name in _LISTED and problem["type"] == "model_type":
        return (
            f"{prefix}{name} takes tables, with words in quotes, as {{ {_EXAMPLES[str(name)]} }}."
        )
    if name in _LISTED and len(problem["loc"]) > 2:  # It is a key of one of the list's tables.
        _, number, inner, *_ = problem["loc"]
        value, name = listed(value)[number].get(inner), f"{name}.{inner}"
    if problem["type"] == "literal_error":
        fix = suggest(str(value), re.findall(r"'([^']*)'", problem["ctx"]["expected"]))
        return f"{prefix}{name} cannot be {shown(value)}. {fix}"
    reason = problem["msg"].removeprefix("Value error, ").partition(", unable to")[0]
    items = units.per_axis(value)
    if problem["type"] in ("missing", "too_long", "too_short") and isinstance(items, list | tuple):
        reason = f"it cannot have {len(items)} values ({meaning})"
    reason = re.sub(r"^(Input|String|Value) should", "it must", reason).replace("a valid ", "a ")
    reason = reason.replace("a integer", "a whole number").replace("a tuple", "a list")
    return f"{prefix}{name} cannot be {shown(value)}: {reason}{'' if reason[-1] in '.?' else '.'}"


def _of_stroke(stroke: Any) -> str:
    if isinstance(stroke, Mapping):
        try:
            Stroke.model_validate(stroke)
        except ValidationError as error:
            return invalid(error, Stroke, stroke, "paint.")
    return "paint takes tables, as { through = [[0.2, 0.5], [0.8, 0.5]], radius = 0.03 }."


def shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
