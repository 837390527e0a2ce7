"""Changing a recipe's text, so that its comments and its order stay."""

import re
import tomllib
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from tcaart.recipe import writing
from tcaart.recipe.recipe import MAIN_SHAPES
from tcaart.recipe.tables import SECTIONS, Tables

# run.changes may be long, and tomlkit reads slowly, so a placeholder stands in for it.
_CHANGES = re.compile(r"^changes = \[\n(?:.*\n)*?\]", re.MULTILINE)
_PLACEHOLDER = "(the changes)"
_LONG = 60  # characters


def rewritten(text: str, tables: Tables) -> str:
    """A text that reads as these tables, and is as like the old one as it can be."""
    tables = {name: value for name, value in tables.items() if value or name not in SECTIONS}
    with suppress(TOMLKitError, ValueError, TypeError):
        new = _edited(text, tables)
        if {k: v for k, v in tomllib.loads(new).items() if v != {}} == _listed(tables):
            return new
    return _edited("", tables)


def line_of(message: str, text: str) -> int | None:
    """The line that an error is about, counted from 1."""
    if place := re.search(r"\(at (?:line (\d+)|end of document)", message):
        return int(place[1] or text.rstrip().count("\n") + 1)
    lines, section = dict[str, int](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+\s*([\w.]+)\s*\]+\s*(#.*)?$", line):
            section = f"{header[1]}."
            lines.setdefault(header[1].lower(), number)
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            lines.setdefault((section + key[1]).lower(), number)
    words = [word.lower() for word in re.findall(r"\w+(?:\.\w+)?", message)]
    keys = [word for word in words if "." in word] + words
    if pieces := re.findall(r"In the piece in ([\w.]+):", message):
        keys = [".".join([*pieces, word]) for word in keys] + [".".join(pieces)]
    found = [lines[word] for word in keys if word in lines and (word not in SECTIONS)]
    values = re.findall(r"""[\w-]+\.\w+|(?<=['"])[^'"]+(?=['"])""", message)
    found += [text[: text.index(value)].count("\n") + 1 for value in values if value in text]
    return found[0] if found else None


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _listed(item) for name, item in value.items() if item is not None}
    return list(map(_listed, value)) if isinstance(value, list | tuple) else value


def _edited(text: str, tables: Tables) -> str:
    tables, block = _listed(tables), _CHANGES.search(text)
    document = tomlkit.parse(_CHANGES.sub(f'changes = "{_PLACEHOLDER}"', text, count=1))
    changes = tables.get("run", {}).get("changes")
    if is_long := isinstance(changes, list):
        tables["run"]["changes"] = _PLACEHOLDER
    _match(document, tables)
    new = tomlkit.dumps(document)
    if not is_long:
        return new
    lines = "".join(["changes = [\n", *(f"    {writing.inline(c)},\n" for c in changes), "]"])
    is_same = block and tomllib.loads(block[0])["changes"] == changes
    return new.replace(f'changes = "{_PLACEHOLDER}"', block[0] if block and is_same else lines, 1)


def _match(table: MutableMapping[str, Any], wanted: Tables, section: str = "") -> None:
    """Without a `section`, the table is a whole recipe or an inner piece."""
    for name in [name for name in table if name not in wanted]:
        del table[name]
    for name, value in wanted.items():
        is_piece = f"{section}.{name}" in MAIN_SHAPES and not isinstance(
            table.get(name), InlineTable
        )
        if isinstance(value, dict) and (is_piece if section else name in SECTIONS):
            if is_new := not isinstance(table.get(name), MutableMapping):
                table.pop(name, None)
                table[name] = tomlkit.table()
            _match(table[name], value, "" if section else name)
            if is_new and section and (sections := [own for own in value if own in SECTIONS]):
                table[name][sections[-1]].add(tomlkit.nl())  # The outer recipe goes on below it.
        elif name not in table or table[name] != value:
            if isinstance(table.get(name), MutableMapping) and is_piece:
                del table[name]
            table[name] = tomlkit.value(_on_lines(value))


def _on_lines(value: Any) -> str:
    """A long list of tables, such as regions, has a line for each."""
    text = writing.inline(value)
    if isinstance(value, list) and len(text) > _LONG and any(isinstance(v, dict) for v in value):
        return "".join(["[\n", *(f"    {writing.inline(item)},\n" for item in value), "]"])
    return text
