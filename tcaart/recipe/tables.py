"""A recipe as plain tables, whose keys are written `section.key`."""

from collections.abc import Iterator, Mapping
from typing import Any

from tcaart.recipe import spelling
from tcaart.runtime.errors import InputError

Tables = dict[str, Any]
Overrides = Mapping[str, Any]

HEADER = ("format", "title", "about", "tags")
"""The keys above the first section."""

GROWTH = ("model", "grid", "skin", "start", "run")
"""The sections that a volume depends on."""

SECTIONS = (*GROWTH, "form", "picture")


def qualified(overrides: Overrides | None) -> dict[str, Any]:
    """Every key with its section: a bare one is the model's, and a section's table is spread.

    Letter case is set right. A model's other names for its parameters stay, since the model is not
    known here.
    """
    if overrides and not isinstance(overrides, Mapping):
        raise InputError('Give changes as a dictionary, such as {"model.ri": 4}.')
    flat: dict[str, Any] = {}
    seen: dict[str, str] = {}
    for typed, value in _spread(overrides or {}):
        path, flat_value = spelling.entry(typed, value)
        spelling.once(seen, path, typed)
        flat[path] = flat_value
    return flat


def _spread(overrides: Overrides) -> Iterator[tuple[str, Any]]:
    for key, value in overrides.items():
        path = str(key)
        if path.lower() in SECTIONS and isinstance(value, Mapping):
            yield from ((f"{path}.{name}", item) for name, item in value.items())
        elif path in SECTIONS:
            raise InputError(f"{path} is a section. Name one of its keys, as {path}.KEY.")
        else:
            yield path if "." in path or path.lower() in HEADER else f"model.{path}", value
