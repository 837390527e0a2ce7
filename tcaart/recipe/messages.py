"""The wording of what is wrong with a key or its value."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tcaart.recipe import units
from tcaart.recipe.kinds import listed
from tcaart.recipe.maps import Map
from tcaart.recipe.run import Stroke
from tcaart.recipe.section import Section
from tcaart.recipe.tables import HEADER, SECTIONS, Tables, declared_keys, key_at
from tcaart.runtime.errors import nearest, suggest
from tcaart.runtime.text import in_words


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
    return f"Unknown key {path}. Did you mean {in_words(places[name], 'or')}?"


def keys_of_piece(tables: Tables) -> list[str]:
    """Such as skin.shape.model.expansion, for each parameter of a skin's piece."""
    match tables["skin"].get("shape"):
        case {"model": dict(model)}:
            return [f"skin.shape.model.{name}" for name in model]
    return []


def keys_of_maps(tables: Tables) -> list[str]:
    """Such as model.fill.gamma, for each parameter that these tables give as a map."""
    return [
        f"{section}.{name}.{inner}"
        for section in ("model", "skin")
        for name, value in tables[section].items()
        if isinstance(value, Mapping)
        and value.keys() & {"gradient", "image", "scene", "expression"}
        if key_at(f"{section}.{name}.gamma").kinds
        for inner in Map.model_fields
    ]


def unknown_section(path: str, tables: Tables) -> str:
    """It may be a key that holds a table, typed without its own section."""
    first, _, rest = path.partition(".")
    homes = [name for name in SECTIONS if isinstance(tables[name].get(first), Mapping)]
    usual = (path for path, key in declared_keys() if key.table or key.is_by_species)
    places = (path.partition(".")[0] for path in usual if path.endswith(f".{first}"))
    home = next(iter(homes), None) or next(places, None)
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
    tables = section.key_named(str(name)).table
    problem = min(problems, key=lambda problem: problem["type"].endswith("_type"))
    if name == "changes" and problem["loc"][2:3] == ("paint",) and len(problem["loc"]) > 3:
        _, number, _, place, *_ = problem["loc"]
        change = listed(table["changes"])[number]
        fault = _of_stroke(listed(change["paint"])[place])
        return f"In run.changes, at step {shown(change.get('step'))}: {fault}"
    if problem["type"] == "extra_forbidden":
        known = (tables or section).model_fields
        word = str(problem["loc"][-1])
        return (
            f"Unknown key {word} in {prefix}{name if tables else ''}".rstrip(".")
            + f". {suggest(word, known)}"
        )
    meaning = getattr(section.model_fields.get(str(name)), "description", "")
    if problem["type"] == "missing" and len(problem["loc"]) == 1:
        return f"{prefix}{name} is missing. Set it to {meaning}."
    if problem["type"] == "missing" and tables and isinstance(problem["loc"][-1], str):
        return f"One of {prefix}{name} has no {problem['loc'][-1]}. Give it one."
    value = table.get(str(name))
    if tables and problem["type"] == "model_type":
        return f"{prefix}{name} takes tables, with words in quotes, as {{ {tables.example} }}."
    if tables and len(problem["loc"]) > 2:  # It is a key of one of the list's tables.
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
