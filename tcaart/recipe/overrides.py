"""Changes to a recipe, as `section.key = value`."""

import tomllib
from collections.abc import Collection, Iterable
from typing import Any

from tcaart.recipe import models, refusals, spelling, start_kinds
from tcaart.recipe.building import classes_of, keys_of, with_sections
from tcaart.recipe.form import Form
from tcaart.recipe.mending import mended
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.tables import SECTIONS, Overrides, Tables, qualified
from tcaart.runtime.errors import InputError, warn

_PROSE_KEYS = (
    "title",
    "about",
    "grid.pins.text",
    "skin.text",
    "start.text",
    "form.add.text",
    "form.subtract.text",
)
_TEXT_KEYS = (*_PROSE_KEYS, "start.file", "start.image", "start.mesh", "form.mesh", "skin.shape")
_REPLACES = {
    "form.mesh": ("size", "height", "up", "profile", "shape", "depth"),
    "form.height": ("size",),
    "form.size": ("height",),
    "form.shape": ("mesh", "profile"),
    "form.fill": ("level",),
    "form.level": ("fill",),
    "form.tileable": ("overhang", "foot"),
    "form.tiles": ("wavelength",),
    "form.finish": ("panel",),
    "form.panel": ("finish",),
    "skin.shape": ("text",),
    "skin.text": ("shape", "profile", "up"),
    "skin.height": ("size",),
    "skin.size": ("height",),
}


def parse(settings: Iterable[str]) -> dict[str, Any]:
    """Read `key=value` settings. A value is TOML if it can be, and else text. None is `key=`."""
    overrides = {}
    for setting in settings:
        path, equals, text = (part.strip() for part in setting.partition("="))
        if not (path and equals):
            raise InputError(f"Cannot read the setting {setting!r}. Write it as model.ri=4.")
        overrides[path] = _value_of(path.lower(), text)
    return overrides


def _value_of(path: str, text: str) -> Any:
    if not text:
        return "" if path in _PROSE_KEYS else None
    value = parse_value(text)
    is_prose = path in _PROSE_KEYS or (path == "tags" and text[0] != "[")
    if value == text and not is_prose:  # A title may have curly quotes of its own.
        tidied = mended(text, path.rpartition(".")[2])
        value = text if (again := parse_value(tidied)) == tidied else again
    return text if path in _TEXT_KEYS and not isinstance(value, str) else value


def parse_value(text: str) -> Any:
    try:
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return table["value"] if len(table) == 1 else text


def apply(tables: Tables, overrides: Overrides | None) -> Tables:
    """The tables with these changes, each under the name that it was given by. None unsets it."""
    changes, changed = qualified(overrides), with_sections(tables)
    if changes.get("start.file", "") is None and "start.kind" not in changes:
        if "file" in changed["start"]:
            changes["start.kind"] = None
    elif "start.file" in changes:
        changes.setdefault("start.kind", "file")
        changed["grid"].pop("shape", None)  # The file's own shape takes its place.
    if changes.keys() & {"run.steps", "run.time"}:  # Each takes the other's place.
        changed["run"] = {k: v for k, v in changed["run"].items() if k not in ("steps", "time")}
    if (
        changes.get("form.fill")
        and changes.get("form.level") == 0
        and _is_chosen("form.level", changes)
    ):
        warn("form.level has no effect beside form.fill, which takes its place.")
    for path, replaced in _REPLACES.items():
        for name in replaced if _is_chosen(path, changes) else ():
            changed[path.partition(".")[0]].pop(name, None)
    for name in ("size", "height") if "grid.height" in changes else ():
        changed["form"].pop(name, None)
    _change_ground(changed, changes)
    if changes.get("picture.size") or changes.get("form.panel"):
        changed["picture"].pop("dpi", None)
    if changes.get("picture.dpi") and isinstance(changed["picture"].get("size"), int):
        del changed["picture"]["size"]
    walled = any(path.startswith("grid.walls") and changes[path] is not None for path in changes)
    if walled:
        changed["grid"].pop("boundary", None)
    if walled or changes.get("grid.domain") or changes.get("grid.pins"):
        changed["run"].pop("solver", None)  # They need the other one.
    if "start.structure" in changes:
        changes.setdefault("start.kind", "structure")
    start_kinds.switch(changed["start"], changes)
    if changes.keys() & {"model.name", "start.kind"} and "name" in changed["model"]:
        _drop_what_only_the_old_had(changed, changes)
    model = changes.get("model.name") or changed["model"].get("name")
    _drop_from_first_change(changed["run"], spelling.canonical(changes, model).values(), model)
    _rename_as_changed(changed, changes, model)
    for path, value in changes.items():
        if value is None and path.partition(".")[0] in SECTIONS:
            _warn_if_no_key(tables, path, model)
        _put(changed, path, value)
    return with_sections(changed)


def _change_ground(tables: Tables, changes: Overrides) -> None:
    """A skin takes the place of a grid, and the user's own mesh brings its own size."""
    shape = changes.get("skin.shape") or changes.get("skin.text")
    if shape and not tables["skin"]:
        tables["grid"] = {k: v for k, v in tables["grid"].items() if k in ("pins", "symmetry")}
        tables["start"].pop("density", None)
    elif shape and shape != tables["skin"].get("shape"):
        tables["skin"].pop("profile", None)
        tables["skin"].pop("up", None)
        is_mesh = str(shape).lower().endswith(MESH_SUFFIXES)
        if is_mesh or isinstance(tables["skin"].get("size"), list | tuple):
            tables["skin"].pop("size", None)
        if is_mesh or "skin.text" in changes:
            tables["skin"].pop("height", None)


def _is_chosen(path: str, changes: Overrides) -> bool:
    """A whole [form], as a recipe holds it, has level = 0 only because that is the default."""
    if changes.get(path) is None:
        return False
    usual = (name for name, field in Form.model_fields.items() if field.default is not None)
    return bool(changes[path]) or not all(f"form.{name}" in changes for name in usual)


def _rename_as_changed(tables: Tables, changes: Overrides, model: object) -> None:
    """So that `feed` changes the recipe's `F`, and does not stand beside it."""
    paths = (".".join(path.split(".")[:2]) for path in changes if path.startswith("model."))
    typed = {spelling.unaliased(path, model): path.removeprefix("model.") for path in paths}
    tables["model"] = {
        typed.get(spelling.unaliased(f"model.{name}", model), name): value
        for name, value in tables["model"].items()
    }


def _warn_if_no_key(tables: Tables, path: str, model: object) -> None:
    """Unsetting a misspelt key would else pass for a change."""
    section, name = spelling.unaliased(path, model).split(".")[:2]
    if model is None or name in (tables.get(section) or ()):
        return
    kinds = models.find(model).starts
    classes = [classes_of({"model": {"name": model}, "start": {"kind": kind}}) for kind in kinds]
    if not any(name in each[section].model_fields for each in classes):
        known = keys_of(classes[0])
        neighbours = [key for key in known if key.startswith(f"{section}.")]
        unknown = refusals.unknown_key(path, neighbours, known, models.aliases_of(model))
        warn(f"Nothing was unset. {unknown}")


def _drop_what_only_the_old_had(tables: Tables, changes: Overrides) -> None:
    before = set(keys_of(classes_of(tables)))
    name = changes.get("model.name") or tables["model"]["name"]
    table = (tables["model"] if name == tables["model"]["name"] else {}) | {"name": name}
    model: Any = classes_of({"model": table, "start": {}})["model"]
    kind = tables["start"].get("kind", start_kinds.implied(tables["start"]))
    kind = changes.get("start.kind") or (kind if kind in model.starts else model.starts[0])
    tables["start"]["kind"] = kind
    after = keys_of(classes_of({"model": table, "start": {"kind": kind}}))
    gone = before.difference(after)
    if name != tables["model"]["name"]:
        # Ten steps of the automaton would say nothing of another family's run.
        old_model: Any = classes_of({"model": tables["model"], "start": {}})["model"]
        gone |= {f"model.{key}" for key in tables["model"]}.difference(after)
        gone |= {"run.changes"}
        gone |= {"run.steps"} if old_model.family != model.family else set()
    for path in gone:
        _put(tables, path, None)


def _drop_from_first_change(run: Tables, paths: Collection[str], model: object) -> None:
    """What was set before the first step would hide an override of the same key."""
    match run.get("changes"):
        case [{"step": 0, "set": dict(values)} as first, *rest]:
            kept = {
                path: value
                for path, value in qualified(values).items()
                if spelling.unaliased(path, model) not in paths
            }
            does_more = kept or first.get("unset") or first.get("paint")
            run["changes"] = [first | {"set": kept}, *rest] if does_more else rest


def _put(tables: Tables, path: str, value: Any) -> None:
    *parents, name = path.split(".")
    if parents and parents[0] not in SECTIONS:
        raise InputError(refusals.unknown_section(path, tables))
    for parent in parents:
        listed = tables.get(parent)
        if isinstance(listed, list | tuple) and listed and isinstance(listed[0], dict):
            if len(listed) > 1:
                raise InputError(f"{parent} holds {len(listed)} tables. Set the whole list.")
            tables[parent] = dict(listed[0])
        if not isinstance(tables.get(parent), dict):
            tables[parent] = {}
        tables = tables[parent]
    if value is None:
        tables.pop(name, None)
    else:
        tables[name] = value
