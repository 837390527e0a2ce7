"""Writing a recipe, with every key's meaning beside it."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import tomli_w

from tcaart.recipe.changes import Stroke
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.section import InputFile, Section
from tcaart.recipe.tables import SECTIONS, Tables

Rename = Callable[[Path], str]
"""Gives the path to write for one of a recipe's input files."""

_COMMENT_COLUMN = 26
_BY_SPECIES = (("model", "equations"), ("start", "values"))


def tables(recipe: Section, rename: Rename = str) -> Tables:
    """The recipe as plain data. Keys that are unset stay out."""
    values = dict(recipe)
    if values.get("skin"):
        del values["grid"]
    for name, spec in values.pop("maps", {}).items():
        values[name] = spec.expression if spec.expression and not spec.steps else spec
    return {name: _plain(value, rename) for name, value in values.items() if value is not None}


def text(
    recipe: Recipe, rename: Rename = str, without: Collection[str] = (), spread: bool = False
) -> str:
    """The recipe as commented TOML, `without` these keys, each given as `section.key`.

    With `spread`, each species' equation and start has a line of its own.
    """
    data = tables(recipe, rename)
    header = {name: value for name, value in data.items() if name not in SECTIONS and value}
    lines = [tomli_w.dumps(header, multiline_strings="\r" not in repr(header).replace("\\r", "\r"))]
    for section in filter(data.__contains__, SECTIONS):
        fields = type(getattr(recipe, section)).model_fields
        lines.append(f"[{section}]")
        below: list[str] = []
        for name, value in data[section].items():
            if f"{section}.{name}" in without:
                continue
            setting = f"{name} = {inline(value)}"
            if (section, name) == ("run", "changes"):  # There may be thousands.
                setting = "".join(["changes = [\n", *(f"    {inline(v)},\n" for v in value), "]"])
            meaning = fields[name].description if name in fields else None
            if spread and (section, name) in _BY_SPECIES and isinstance(value, dict):
                below += ["", _commented(f"[{section}.{name}]", meaning)]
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


def _plain(value: Any, rename: Rename) -> Any:
    if isinstance(value, Stroke):  # Its points need no looking into.
        return dict(value) | {"through": list(map(list, value.through))}
    if isinstance(value, Section):
        return tables(value, rename)
    if isinstance(value, InputFile):
        return rename(Path(value))
    if isinstance(value, dict):
        return {name: _plain(item, rename) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item, rename) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value
