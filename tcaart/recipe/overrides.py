"""Changes to a recipe, as `section.key = value`."""

import tomllib
from collections.abc import Iterable
from typing import Any

from tcaart.machine.errors import InputError, suggest
from tcaart.recipe.building import classes_of, keys_of, with_sections
from tcaart.recipe.keys import SECTIONS, Overrides, Tables, qualified

_TEXT_KEYS = ("title", "about", "start.file", "form.mesh")
_REPLACES = {
    "form.mesh": ("size", "profile"),
    "form.shape": ("mesh", "profile"),
    "form.fill": ("level",),
    "form.level": ("fill",),
    "form.tiles": ("wavelength",),
}


def parse(settings: Iterable[str]) -> dict[str, Any]:
    """Read `key=value` settings. A value is TOML if it can be, and else text."""
    overrides = {}
    for setting in settings:
        path, equals, text = (part.strip() for part in setting.partition("="))
        if not (path and equals):
            raise InputError(f"Cannot read the setting {setting!r}. Write it as model.ri=4.")
        value = parse_value(text)
        overrides[path] = text if path in _TEXT_KEYS and not isinstance(value, str) else value
    return overrides


def parse_value(text: str) -> Any:
    try:
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return table["value"] if len(table) == 1 else text


def apply(tables: Tables, overrides: Overrides | None) -> Tables:
    """The tables with these changes. None unsets a key."""
    changes, changed = qualified(overrides), with_sections(tables)
    if "start.file" in changes:
        changes.setdefault("start.kind", "file")
        changed["grid"].pop("shape", None)  # The file's own shape takes its place.
    if changes.keys() & {"run.steps", "run.time"}:  # Each takes the other's place.
        changed["run"] = {k: v for k, v in changed["run"].items() if k not in ("steps", "time")}
    for path, replaced in _REPLACES.items():
        for name in replaced if changes.get(path) else ():
            changed["form"].pop(name, None)
    if changes.get("grid.domain") or changes.get("grid.pins"):  # They need the other solver.
        changed["run"].pop("solver", None)
    if "start.structure" in changes:
        changes.setdefault("start.kind", "structure")
    if changes.keys() & {"model.name", "start.kind"} and "name" in changed["model"]:
        _drop_what_only_the_old_had(changed, changes)
    _drop_from_first_change(changed["run"], changes)
    for path, value in changes.items():
        _put(changed, path, value)
    return with_sections(changed)


def _drop_what_only_the_old_had(tables: Tables, changes: Overrides) -> None:
    before = set(keys_of(classes_of(tables)))
    name = changes.get("model.name", tables["model"]["name"])
    model: Any = classes_of({"model": {"name": name}, "start": {}})["model"]
    kind = tables["start"].get("kind", "file" if "file" in tables["start"] else None)
    kind = changes.get("start.kind") or (kind if kind in model.starts else model.starts[0])
    tables["start"]["kind"] = kind
    after = keys_of(classes_of({"model": {"name": name}, "start": {"kind": kind}}))
    gone = before.difference(after)
    if name != tables["model"]["name"]:
        # Ten steps of the automaton would say nothing of another family's run.
        old_model: Any = classes_of({"model": tables["model"], "start": {}})["model"]
        gone |= {f"model.{key}" for key in tables["model"]}.difference(after)
        gone |= {"run.changes"}
        gone |= {"run.steps"} if old_model.family != model.family else set()
    for path in gone:
        _put(tables, path, None)


def _drop_from_first_change(run: Tables, overrides: Overrides) -> None:
    """What was set before the first step would hide an override of the same key."""
    match run.get("changes"):
        case [{"step": 0, "set": dict(values)} as first, *rest]:
            kept = {path: v for path, v in qualified(values).items() if path not in overrides}
            run["changes"] = [first | {"set": kept}, *rest] if kept or "unset" in first else rest


def _put(tables: Tables, path: str, value: Any) -> None:
    *parents, name = path.split(".")
    if parents and parents[0] not in SECTIONS:
        raise InputError(f"Unknown section {parents[0]} in {path}. {suggest(parents[0], SECTIONS)}")
    for parent in parents:
        if not isinstance(tables.get(parent), dict):
            tables[parent] = {}
        tables = tables[parent]
    if value is None:
        tables.pop(name, None)
    else:
        tables[name] = value
