"""A recipe as plain tables, whose keys are written `section.key`."""

from collections.abc import Mapping
from typing import Any

from tcaart.machine.errors import InputError

Tables = dict[str, Any]
Overrides = Mapping[str, Any]

HEADER = ("format", "title", "about", "tags")
"""The keys above the first section."""

GROWTH = ("model", "grid", "start", "run")
"""The sections that a volume depends on."""

SECTIONS = (*GROWTH, "form", "picture")


def qualified(overrides: Overrides | None) -> dict[str, Any]:
    """Every key with its section: a bare one is the model's, and a section's table is spread."""
    if overrides and not isinstance(overrides, Mapping):
        raise InputError('Give changes as a dictionary, such as {"model.ri": 4}.')
    flat: dict[str, Any] = {}
    for path, value in (overrides or {}).items():
        if path in SECTIONS and isinstance(value, Mapping):
            flat |= {f"{path}.{name}": item for name, item in value.items()}
        elif path in SECTIONS:
            raise InputError(f"{path} is a section. Name one of its keys, as {path}.KEY.")
        else:
            flat[path if "." in path or path in HEADER else f"model.{path}"] = value
    return flat
