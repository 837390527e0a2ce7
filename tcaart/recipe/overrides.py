"""Changes to a recipe, as `section.key = value`."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from tcaart.recipe import messages, migration, models, nesting
from tcaart.recipe.building import classes_of, in_piece, keys_of, with_sections
from tcaart.recipe.keys import Excludes
from tcaart.recipe.reading import repaired
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.starts import DRAWN, implied
from tcaart.recipe.tables import (
    CLASSES,
    SECTIONS,
    Overrides,
    Tables,
    canonical,
    key_at,
    qualified,
    split_at_piece,
    unaliased,
)
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn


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
    key = key_at(path)
    is_verbatim = key.is_verbatim and not (key.takes_list and text[:1] in ("", "["))
    if not text:
        return "" if is_verbatim else None
    value = parse_value(text)
    if value == text and not is_verbatim:  # A title may have curly quotes of its own.
        tidied = repaired(text, path.rpartition(".")[2])
        value = text if (again := parse_value(tidied)) == tidied else again
    is_text = (key.is_verbatim or key.file) and not key.takes_list
    is_piece = key.takes_piece and isinstance(value, dict)
    return text if is_text and not (is_piece or isinstance(value, str)) else value


def parse_value(text: str) -> Any:
    try:
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return table["value"] if len(table) == 1 else text


def apply(
    tables: Tables, overrides: Overrides | None, is_own: bool = False, folder: Path = Path()
) -> Tables:
    """The tables with these changes, each under the name that it was given by. None unsets it.

    What contradicts a change is removed. So is what merely suited the shape that it replaces,
    unless the recipe `is_own`: one that the user wrote. They come back in the newest format, in
    which the changes are meant. Paths are taken from `folder`.
    """
    (changes, of_pieces), changed = _own_and_inner(overrides), with_sections(tables)
    foot = changed["form"].get("foot")
    if (
        changes.get("form.fill")
        and changes.get("form.level") == 0
        and not _is_filler("form.level", changes)
    ):
        warn("form.level has no effect beside form.fill, which takes its place.")
    if (changes.get("skin.shape") or changes.get("skin.text")) and not changed["skin"]:
        changed["grid"] = {k: v for k, v in changed["grid"].items() if k in ("pins", "symmetry")}
        if not is_own:
            changed["start"].pop("density", None)
        if changed["form"].get("process") == "laser":  # The outline has a size of its own.
            changed["form"].pop("size", None)
            for old, new in (("wavelength", "wavelength"), ("rim", "margin")):
                if length := changed["form"].pop(old, None):
                    changed["skin"][new] = length
    if changes.get("form.bore", changed["form"].get("bore")) and changes.get("skin.size"):
        warn(
            "The diameter in skin.size has no effect beside form.bore. For the band's width alone, "
            "set skin.height."
        )
    for path, rule in _excluded(changed, changes):
        if not (is_own and rule.of_preset):
            _put(changed, path, None)
    if not is_own and _hides_own_colours(changed, changes.get("skin.shape"), folder):
        del changed["picture"]["palette"]
    _switch_start(changed["start"], changes)
    if changes.keys() & {"model.name", "start.kind"} and "name" in changed["model"]:
        _drop_what_only_the_old_had(changed, changes)
    model = changes.get("model.name") or changed["model"].get("name")
    _drop_from_first_change(changed["run"], canonical(changes, model).values(), model)
    if changes.get("start.mesh") and not is_own and models.grows_form(model):
        changed["form"].pop("size", None)  # The model keeps its own.
    _rename_as_changed(changed, changes, model)
    for path, value in changes.items():
        if value is None and path.partition(".")[0] in SECTIONS:
            _warn_if_no_key(tables, path, model)
        _put(changed, path, value)
    for path, inner in of_pieces.items():
        if (piece := _piece_at(changed, path)) is None:
            raise InputError(
                f"{path} holds no one piece, so {path}.{next(iter(inner))} cannot be set. "
                f"Set {path} to a preset or a recipe."
            )
        with in_piece(path):
            piece = apply(piece, inner, is_own, folder)
        _put(changed, path, {name: value for name, value in piece.items() if value != {}})
    changed = with_sections(changed)
    migration.migrate(changed, foot, changes, folder)
    return changed


def _own_and_inner(overrides: Overrides | None) -> tuple[Tables, dict[str, Tables]]:
    """The qualified changes to a recipe itself, and those to each of its pieces, by its key."""
    own, of_pieces = {}, dict[str, Tables]()
    for path, value in qualified(overrides).items():
        if split := split_at_piece(path):
            of_pieces.setdefault(split[0], {})[split[1]] = value
        else:
            own[path] = value
    return own, of_pieces


def _piece_at(tables: Tables, path: str) -> Tables | None:
    value: Any = tables
    for name in path.split("."):
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        value = value.get(name) if isinstance(value, Mapping) else None
    return value if isinstance(value, dict) else None


def warn_of_removals(
    before: Tables, after: Tables, overrides: Overrides, is_preset: bool, prefix: str = ""
) -> None:
    """Name the keys that `apply` removed unasked, but for any that held its default.

    The user did not write a preset's keys, so those that a change plainly replaces go unsaid.
    """
    (changes, of_pieces), before = _own_and_inner(overrides), with_sections(before)
    for path, inner in of_pieces.items():
        old, new = changes.get(path) or _piece_at(before, path), _piece_at(after, path)
        if old and new:
            is_named = is_preset or path in changes
            warn_of_removals(old, with_sections(new), inner, is_named, f"{prefix}{path}.")
    model = before["model"].get("name")
    now = [f"{section}.{name}" for section in SECTIONS for name in after[section]]
    accounted = {unaliased(".".join(path.split(".")[:2]), model) for path in (*now, *changes)}
    if after["start"].get("file"):  # The grid takes its shape.
        accounted.add("grid.shape")
    if after["form"].get("bore"):  # It gives the diameter.
        accounted.add("skin.size")
    if before.get("format") != after.get("format") and "size" in after["skin"]:
        accounted.add("skin.height")  # The migration may have made it that.
    asides = [path for path, rule in _excluded(before, changes) if rule.is_aside]
    removed = []
    for section in SECTIONS:
        for name, value in before[section].items():
            key = key_at(path := f"{section}.{name}")
            is_said = path in asides if is_preset else value not in (key.default, key.usual)
            if is_said and unaliased(path, model) not in accounted:
                removed.append(path if isinstance(value, dict | list) else f"{path} = {value}")
    if removed:
        verb = "does" if len(removed) == 1 else "do"
        keys = ", ".join(prefix + each for each in removed)
        warn(f"Removed {keys}, which {verb} not go with the change.")


def _excluded(tables: Tables, changes: Overrides) -> list[tuple[str, Excludes]]:
    """The keys that these qualified changes remove, each with the rule that says so."""
    rules = [("form", Excludes("size height"))] * ("grid.height" in changes)  # It is form.height.
    for path, value in changes.items():
        section, *names = path.split(".")
        for rule in key_at(".".join([section, *names[:1]])).rules_of(Excludes):
            if not _is_filler(path, changes) and rule.when(value, tables[section]):
                rules.append((section, rule))
    return [
        (path, rule)
        for section, rule in rules
        for path in rule.paths(section)
        if rule.only in (None, tables[path.partition(".")[0]].get(path.partition(".")[2]))
    ]


def _hides_own_colours(tables: Tables, shape: object, folder: Path) -> bool:
    """Whether a palette that only suited the old shape would hide the colours of a new model.

    One that tells two materials apart, or shows a quantity, is what the piece is about.
    """
    picture, form = tables["picture"], tables["form"]
    if "palette" not in picture or "colour_by" in picture or form.get("finish") == "inlay":
        return False
    path = folder / (shape if isinstance(shape, str) else "")
    if form.get("part") == "both" or path.suffix.lower() not in {*MESH_SUFFIXES} - {".stl"}:
        return False
    from tcaart.geometry import mesh_files

    with suppress(InputError):  # Growing says what is wrong with it.
        return mesh_files.read_whole(path).has_colours
    return False


def _is_filler(path: str, changes: Overrides) -> bool:
    """A whole [form], as a recipe holds it, has level = 0 only because that is the default."""
    section = path.partition(".")[0]
    usual = [n for n, key in CLASSES[section][0].declared().items() if key.default is not None]
    is_whole = all(f"{section}.{name}" in changes for name in usual)
    return is_whole and key_at(path).default == 0 and changes[path] == 0


def _switch_start(table: Tables, changes: dict[str, Any]) -> None:
    """Add the kind to changes that imply one, and drop from `[start]` what it would misread."""
    if changes.get("start.file", "") is None and "start.kind" not in changes:
        if "file" in table:
            changes["start.kind"] = None
    elif "start.file" in changes:
        changes.setdefault("start.kind", "file")
    if "start.structure" in changes:
        changes.setdefault("start.kind", "structure")
    old = table.get("kind") or implied(table)
    if changes.get("start.text") == "":
        changes["start.text"] = None
    given = {path.split(".")[1] for path in changes if path.startswith("start.")}
    unset = {name for name in given if changes.get(f"start.{name}", "") is None}
    new = changes.get("start.kind") or implied(given - unset)
    if "start.kind" not in changes:
        if new == "expression" and old in DRAWN:  # Each of these takes values.
            new = old
        if new in DRAWN:
            changes["start.kind"] = new
        elif not new and old in DRAWN and {"expression": "values"}.get(old, old) in unset:
            for name in table.keys() - {"amplitude"}:
                del table[name]
            for name in unset:
                del changes[f"start.{name}"]
    if new and new != old and (new in DRAWN or old in DRAWN):
        misread = ["size", "depth"] + ["values", "amplitude"] * ("expression" in (old, new))
        for name in misread:
            table.pop(name, None)
        if old:
            table["kind"] = old


def _rename_as_changed(tables: Tables, changes: Overrides, model: object) -> None:
    """So that `feed` changes the recipe's `F`, and does not stand beside it."""
    paths = (".".join(path.split(".")[:2]) for path in changes if path.startswith("model."))
    typed = {unaliased(path, model): path.removeprefix("model.") for path in paths}
    tables["model"] = {
        typed.get(unaliased(f"model.{name}", model), name): value
        for name, value in tables["model"].items()
    }


def _warn_if_no_key(tables: Tables, path: str, model: object) -> None:
    """Unsetting a misspelt key would else pass for a change."""
    section, name = unaliased(path, model).split(".")[:2]
    if model is None or name in (tables.get(section) or ()):
        return
    kinds = models.find(model).starts
    classes = [classes_of({"model": {"name": model}, "start": {"kind": kind}}) for kind in kinds]
    if not any(name in each[section].model_fields for each in classes):
        known = keys_of(classes[0])
        neighbours = [key for key in known if key.startswith(f"{section}.")]
        unknown = messages.unknown_key(path, neighbours, known, models.aliases_of(model))
        warn(f"Nothing was unset. {unknown}")


def _drop_what_only_the_old_had(tables: Tables, changes: Overrides) -> None:
    before = set(keys_of(classes_of(tables)))
    name = changes.get("model.name") or tables["model"]["name"]
    table = (tables["model"] if name == tables["model"]["name"] else {}) | {"name": name}
    model: Any = classes_of({"model": table, "start": {}})["model"]
    kind = tables["start"].get("kind", implied(tables["start"]))
    kind = changes.get("start.kind") or (kind if kind in model.starts else model.starts[0])
    tables["start"]["kind"] = kind
    after = keys_of(classes_of({"model": table, "start": {"kind": kind}}))
    gone = before.difference(after)
    if name != tables["model"]["name"]:
        # Ten steps of the automaton would say nothing of another family's run.
        old_model: Any = classes_of({"model": tables["model"], "start": {}})["model"]
        gone |= {f"model.{key}" for key in tables["model"]}.difference(after)
        gone |= {"run.changes"} | ({"grid.boundary"} & model.defaults.keys())
        if (
            old_model.grows_form or model.grows_form
        ):  # Their keys mean something else by the same name.
            gone |= {f"model.{key}" for key in tables["model"]} - {"model.name"}
        if old_model.grows_form and tables["picture"].get("colour_by") == "age":
            gone |= {"picture.colour_by"}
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
                if unaliased(path, model) not in paths
            }
            does_more = kept or first.get("unset") or first.get("paint")
            run["changes"] = [first | {"set": kept}, *rest] if does_more else rest


def _put(tables: Tables, path: str, value: Any) -> None:
    *parents, name = path.split(".")
    if parents and parents[0] not in SECTIONS:
        raise InputError(messages.unknown_section(path, tables))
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


def key_for_file(file: str, recipe: Recipe, changed: Overrides) -> str:
    """For `--on`: the start's file, or a skin's shape, a map's image, the domain or form.mesh."""
    is_piece = nesting.is_preset(file, "skin.shape") or nesting.recipe_file(files.as_path(file))
    kind = "mesh" if is_piece or PurePath(file).suffix.lower() in MESH_SUFFIXES else "image"
    return key_for_kind(kind, recipe, changed)


def key_for_kind(kind: str, recipe: Recipe, changed: Overrides) -> str:
    """The same for any "mesh" or "image"."""
    if qualified(changed).get("start.kind", recipe.start.kind) == kind:
        return f"start.{kind}"
    if recipe.model.family == "accretion":
        return f"start.{kind}"
    if recipe.skin or any(path.startswith(("skin.", "form.finish")) for path in changed):
        return "skin.shape"
    if kind == "image":
        mapped = [name for name, spec in recipe.model.maps.items() if spec.image or spec.scene]
        return f"model.{mapped[0]}.image" if mapped else "skin.shape"
    if not recipe.is_object:
        return "skin.shape"
    return "grid.domain" if recipe.grid.domain and recipe.axes == 3 else "form.mesh"
