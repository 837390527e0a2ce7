"""The one spelling of each key, from those that people type.

Letter case is free, except in a model's parameters and species, where `d` and `D` are different
things. A model may also have other names for its parameters. Those can be told only once the model
is known, since Gray-Scott's `f` is its feed, and a custom model's is an equation.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from tcaart.recipe import models
from tcaart.runtime.errors import InputError

Place = tuple[str, ...]
"""The names that lead to a value, from the top of a recipe."""

_LISTS_OF_TABLES = (
    ("grid", "pins"),
    ("skin", "pins"),
    ("run", "changes"),
    ("run", "changes", "paint"),
    ("form", "add"),
    ("form", "subtract"),
)
_BY_SPECIES = (
    *(("model", key) for key in models.BY_SPECIES),
    ("grid", "walls"),
    ("start", "values"),
)


def tables(given: Mapping[str, Any]) -> dict[str, Any]:
    """A whole recipe's tables."""
    spelled = _table((), given)
    if isinstance(model := spelled.get("model"), dict):
        names = canonical((f"model.{key}" for key in model), model.get("name"))
        spelled["model"] = {
            names[f"model.{key}"].removeprefix("model."): value for key, value in model.items()
        }
    return spelled


def entry(path: str, value: Any) -> tuple[str, Any]:
    """A `section.key` and its value, with the letter case of every key in them set right."""
    place: Place = ()
    for name in path.split("."):
        place += (_cased(place, name, value),)
    return ".".join(place), _value(place, value)


def canonical(paths: Iterable[str], model: object) -> dict[str, str]:
    """For each path, the one that has this model's own name for the parameter."""
    found, typed = {}, dict[str, str]()
    for path in paths:
        found[path] = unaliased(path, model)
        once(typed, ".".join(found[path].split(".")[:2]), ".".join(path.split(".")[:2]))
    return found


def unaliased(path: str, model: object) -> str:
    match path.split("."):
        case ["model", name, *rest]:
            return ".".join(["model", models.aliases_of(model).get(name, name), *rest])
    return path


def once(seen: dict[str, str], path: str, typed: str) -> None:
    """Note in `seen` how a key was typed, and refuse a second spelling of it."""
    if seen.setdefault(path, typed) != typed:
        raise InputError(f"{seen[path]} and {typed} are two spellings of one key. Remove one.")


def _cased(place: Place, name: str, value: Any) -> str:
    # A custom model may have a parameter called Name, but its value is no text.
    names_the_model = name.lower() == "name" and isinstance(value, str | None)
    is_kept = place in _BY_SPECIES or (place == ("model",) and not names_the_model)
    return name if is_kept else name.lower()


def _table(place: Place, table: Mapping[Any, Any]) -> dict[str, Any]:
    spelled, seen = {}, dict[str, str]()
    for typed, value in table.items():
        name = _cased(place, str(typed), value)
        once(seen, name, ".".join((*place, str(typed))))
        spelled[name] = _value((*place, name), value)
    return spelled


def _value(place: Place, value: Any) -> Any:
    if place in _LISTS_OF_TABLES and isinstance(value, list | tuple):
        return [_table(place, item) if isinstance(item, Mapping) else item for item in value]
    if not isinstance(value, Mapping):
        return value
    if place == ("run", "changes", "set"):
        # These are overrides, whose own keys `qualified` spells. Maps' keys cannot wait for that,
        # since their images are anchored first.
        return {key: entry(_in_section(str(key)), item)[1] for key, item in value.items()}
    is_spelt = len(place) <= 2 or place in _LISTS_OF_TABLES or place[:-1] == ("grid", "walls")
    return _table(place, value) if is_spelt else value


def _in_section(key: str) -> str:
    return key if "." in key or key.lower() == "model" else f"model.{key}"
