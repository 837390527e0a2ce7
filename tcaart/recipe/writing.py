"""Writing a recipe, with every key's meaning beside it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli_w

from tcaart.recipe import rules
from tcaart.recipe.keys import Context
from tcaart.recipe.kinds import InnerPiece, InputFile
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.recipe.section import Section
from tcaart.recipe.selections import Selection, SkinRegion
from tcaart.recipe.tables import HEADER, Tables

Rename = Callable[[Path], str]
"""Gives the path to write for one of a recipe's input files."""

LOOK = ("about", "tags", "picture")

_COMMENT_COLUMN = 26
_SPREAD = (("model", "equations"), ("start", "values"))


def tables(section: Section, rename: Rename = str) -> Tables:
    """A recipe or a part of one as plain data, with the value of every key that has one."""
    return _plain(section, rename, None)


def saved_tables(recipe: Recipe, rename: Rename = str) -> Tables:
    """As it is saved: without the keys that were left at their defaults, and do not apply."""
    context = rules.context_of(recipe)
    data = _plain(recipe, rename, context)
    given = {f"form.{key}": value for key, value in data["form"].items() if recipe.form.is_set(key)}
    for path, default in rules.defaults(type(recipe.model), context.on_skin, given).items():
        place, name = path.split(".")
        section = recipe.sections.get(place)
        if section and getattr(section, name, None) == default and section.why_idle(name, context):
            del data[place][name]
    return data


def without_look(tables: Tables) -> Tables:
    """A recipe's tables as an inner piece's, which has only a shape and a title."""
    return {name: value for name, value in tables.items() if name not in LOOK and value != ""}


def text(recipe: Recipe, rename: Rename = str, spread: bool = False) -> str:
    """The recipe as commented TOML. With `spread`, each species' formula has a line of its own."""
    return _text(recipe, saved_tables(recipe, rename), spread, "")


def _text(recipe: Recipe, data: Tables, spread: bool, prefix: str) -> str:
    header = {name: data[name] for name in HEADER if data.get(name)}
    lines = [tomli_w.dumps(header, multiline_strings="\r" not in repr(header).replace("\\r", "\r"))]
    for section, table in recipe.sections.items():
        if section not in data:
            continue
        fields = type(table).model_fields
        lines.append(f"[{prefix}{section}]")
        below: list[str] = []
        for name, value in data[section].items():
            setting = f"{name} = {inline(value)}"
            if (section, name) == ("run", "changes"):  # There may be thousands.
                setting = "".join(["changes = [\n", *(f"    {inline(v)},\n" for v in value), "]"])
            meaning = fields[name].description if name in fields else None
            path = f"{prefix}{section}.{name}"
            if piece := recipe.main_pieces.get(f"{section}.{name}"):
                below += ["", _commented(f"[{path}]", "a piece, with sections of its own")]
                below += [_text(piece.recipe, value, spread, f"{path}.").rstrip("\n")]
            elif spread and (section, name) in _SPREAD and isinstance(value, dict):
                below += ["", _commented(f"[{path}]", meaning)]
                below += [_pair(species, formula) for species, formula in value.items()]
            else:
                lines.append(_commented(setting, meaning))
        lines += [*below, ""]
    return "\n".join(lines)


def _commented(line: str, meaning: str | None) -> str:
    return f"{line:{_COMMENT_COLUMN - 1}} # {meaning}" if meaning else line


def inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(name, item) for name, item in value.items())} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _pair(name: str, value: Any) -> str:
    if name == "through" and isinstance(value, list):  # A stroke's points, which may be many.
        return f"through = {repr(value).replace(' ', '')}"
    return f"{name if name.isascii() and name.isidentifier() else inline(name)} = {inline(value)}"


def _written(section: Section, context: Context | None) -> Tables:
    values = dict(section)
    if isinstance(section, Recipe):
        return {name: values[name] for name in HEADER} | section.sections
    for name, spec in values.pop("maps", {}).items():
        values[name] = spec.expression if spec.expression and not spec.steps else spec
    for name in section.declared():
        if context and not section.is_set(name) and not section.applies(name, context):
            del values[name]
    return {name: value for name, value in values.items() if value is not None}


def _plain(value: Any, rename: Rename, context: Context | None) -> Any:
    """With a context, keys at their own defaults that do not apply are left out."""
    if isinstance(value, Stroke):  # Its points need no looking into.
        return dict(value) | {"through": list(map(list, value.through))}
    if isinstance(value, SkinRegion) and not value.without:
        value = value.whole
    if type(value) is Selection and value.region:
        return value.region
    if isinstance(value, Section):
        value = _written(value, context)
    if isinstance(value, InnerPiece):
        return without_look((saved_tables if context else tables)(value.recipe, rename))
    if isinstance(value, InputFile):
        return rename(Path(value))
    if isinstance(value, dict):
        return {name: _plain(item, rename, context) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item, rename, context) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value
