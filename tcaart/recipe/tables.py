"""A recipe as plain tables, whose keys are written `section.key`, and how those are spelt.

Letter case is free, except in a model's parameters and species, where `d` and `D` are different
things. A model may also have other names for its parameters. Those can be told only once the model
is known, since Gray-Scott's `f` is its feed, and a custom model's is an equation.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from tcaart.recipe import models
from tcaart.recipe.form import Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import Key
from tcaart.recipe.maps import Map
from tcaart.recipe.models.equations import Equations
from tcaart.recipe.picture import Picture
from tcaart.recipe.recipe import Header
from tcaart.recipe.run import Run
from tcaart.recipe.section import Section
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import STARTS
from tcaart.runtime.errors import InputError

Tables = dict[str, Any]
Overrides = Mapping[str, Any]

CLASSES: dict[str, tuple[type[Section], ...]] = {
    "model": (Equations,),  # Only this one has keys that hold tables.
    "grid": (GridSection,),
    "skin": (Skin,),
    "start": tuple(STARTS.values()),
    "run": (Run,),
    "form": (Form,),
    "picture": (Picture,),
}
"""For each section, the classes that say how its keys are read before the model is known."""

HEADER = tuple(Header.declared())
SECTIONS = tuple(CLASSES)
GROWTH = ("model", "grid", "skin", "start", "run")
"""The sections that a volume depends on."""

_SET = "run.changes.set"


@lru_cache(1024)
def key_at(path: str) -> Key:
    """The key at a path, such as `grid.pins.image`. An unknown one declares nothing."""
    if path.startswith(f"{_SET}."):
        return key_at(_in_section(path.removeprefix(f"{_SET}.")))
    section, *names = path.split(".")
    key, classes = Header.key_named(section), CLASSES.get(section.lower(), ())
    for index, name in enumerate(names):
        if key.takes_piece:
            return key_at(".".join(names[index:]))
        if key.file and name == "image":  # skin.flow may be written as a map's image is.
            continue
        key = next((c.key_named(name) for c in classes if name in c.declared()), None) or Key()
        is_parameter = classes == CLASSES["model"] and not key.kinds
        classes = (Map,) if key.varies or is_parameter else (key.table,) if key.table else ()
    return key


def split_at_piece(path: str) -> tuple[str, str] | None:
    """A path into an inner piece, as the key that holds the piece, and the piece's own key."""
    names = path.split(".")
    for count in range(2, len(names)):
        if key_at(outer := ".".join(names[:count]).lower()).takes_piece:
            return outer, ".".join(names[count:])
    return None


def pieces_changed_by(paths: Iterable[str]) -> set[str]:
    """The keys of the pieces that these paths lead into."""
    return {split[0] for split in map(split_at_piece, paths) if split}


def with_shapes(value: Any, change: Callable[[Any, str], Any], path: str = "") -> Any:
    """Tables or overrides, with `change(value, path)` at each key that may hold a piece."""
    if key_at(path).takes_piece:
        return change(value, path)
    if isinstance(value, Mapping):
        prefix = f"{path}." if path else ""
        return {name: with_shapes(item, change, f"{prefix}{name}") for name, item in value.items()}
    if isinstance(value, list | tuple) and key_at(path).table and not path.endswith("run.changes"):
        return [with_shapes(item, change, path) for item in value]
    return value


def declared_keys() -> Iterator[tuple[str, Key]]:
    """The path of each key of `CLASSES`, and the key."""
    for section, classes in CLASSES.items():
        yield from ((f"{section}.{n}", key) for c in classes for n, key in c.declared().items())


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
        path, flat_value = _entry(typed, value)
        _once(seen, path, typed)
        flat[path] = flat_value
    return flat


def _spread(overrides: Overrides) -> Iterator[tuple[str, Any]]:
    for key, value in overrides.items():
        path = str(key)
        if split := split_at_piece(path):
            yield from ((f"{split[0]}.{name}", item) for name, item in _spread({split[1]: value}))
        elif path.lower() in SECTIONS and isinstance(value, Mapping):
            yield from ((f"{path}.{name}", item) for name, item in value.items())
        elif path in SECTIONS:
            raise InputError(f"{path} is a section. Name one of its keys, as {path}.KEY.")
        else:
            yield path if "." in path or path.lower() in HEADER else f"model.{path}", value


def respelt(given: Mapping[str, Any]) -> dict[str, Any]:
    """A whole recipe's tables, with each key in its one spelling."""
    spelled = _table((), given)
    if isinstance(model := spelled.get("model"), dict):
        names = canonical((f"model.{key}" for key in model), model.get("name"))
        spelled["model"] = {
            names[f"model.{key}"].removeprefix("model."): value for key, value in model.items()
        }
    return spelled


def _entry(path: str, value: Any) -> tuple[str, Any]:
    """A `section.key` and its value, with the letter case of every key in them set right."""
    if split := split_at_piece(path):
        ((inner, value),) = qualified({split[1]: value}).items()
        return f"{split[0]}.{inner}", value
    place: tuple[str, ...] = ()
    for name in path.split("."):
        place += (_cased(place, name, value),)
    return ".".join(place), _value(place, value)


def canonical(paths: Iterable[str], model: object) -> dict[str, str]:
    """For each path, the one that has this model's own name for the parameter."""
    found, typed = {}, dict[str, str]()
    for path in paths:
        found[path] = unaliased(path, model)
        _once(typed, ".".join(found[path].split(".")[:2]), ".".join(path.split(".")[:2]))
    return found


def unaliased(path: str, model: object) -> str:
    match path.split("."):
        case ["model", name, *rest]:
            return ".".join(["model", models.aliases_of(model).get(name, name), *rest])
    return path


def _once(seen: dict[str, str], path: str, typed: str) -> None:
    """Note in `seen` how a key was typed, and refuse a second spelling of it."""
    if seen.setdefault(path, typed) != typed:
        raise InputError(f"{seen[path]} and {typed} are two spellings of one key. Remove one.")


def _cased(place: tuple[str, ...], name: str, value: Any) -> str:
    # A custom model may have a parameter called Name, but its value is no text.
    names_the_model = name.lower() == "name" and isinstance(value, str | None)
    is_kept = key_at(".".join(place)).is_by_species or (place == ("model",) and not names_the_model)
    return name if is_kept else name.lower()


def _table(place: tuple[str, ...], table: Mapping[Any, Any]) -> dict[str, Any]:
    spelled, seen = {}, dict[str, str]()
    for typed, value in table.items():
        name = _cased(place, str(typed), value)
        _once(seen, name, ".".join((*place, str(typed))))
        spelled[name] = _value((*place, name), value)
    return spelled


def _value(place: tuple[str, ...], value: Any) -> Any:
    if isinstance(value, list | tuple) and key_at(".".join(place)).table:
        return [_table(place, item) if isinstance(item, Mapping) else item for item in value]
    if not isinstance(value, Mapping):
        return value
    if key_at(".".join(place)).takes_piece:  # `inputs.with_paths` respells it.
        return value
    if ".".join(place) == _SET:
        # These are overrides, whose own keys `qualified` spells. Maps' keys cannot wait for that,
        # since their images' paths are resolved first.
        return {key: _entry(_in_section(str(key)), item)[1] for key, item in value.items()}
    return _table(place, value) if len(place) <= 3 else value


def _in_section(key: str) -> str:
    return key if key.partition(".")[0].lower() in SECTIONS else f"model.{key}"
