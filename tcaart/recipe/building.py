"""From plain tables to a checked Recipe, with one clear line for the first thing wrong."""

import copy
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from pydantic import ValidationError

from tcaart.recipe import in_memory, messages, migration, models, rules, units, writing
from tcaart.recipe.grid import GridSection
from tcaart.recipe.kinds import InnerPiece, InputFile
from tcaart.recipe.maps import Map
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import FORMAT, MAIN_SHAPES, Recipe
from tcaart.recipe.run import Change, Run, Stroke
from tcaart.recipe.section import Section
from tcaart.recipe.starts import DRAWN, STARTS, implied
from tcaart.recipe.tables import (
    CLASSES,
    HEADER,
    SECTIONS,
    Overrides,
    Tables,
    canonical,
    key_at,
    qualified,
    respelt,
    split_at_piece,
    unaliased,
    with_shapes,
)
from tcaart.runtime.errors import InputError, nearest, suggest, warn

S = TypeVar("S", bound=Section)


def build(tables: Mapping[str, Any]) -> Recipe:
    recipe = _build(respelt(tables))
    current, steps, strokes = recipe, dict[int, Tables](), dict[int, list[Stroke]]()
    for change in sorted(recipe.run.changes or (), key=lambda change: change.step):
        if not (change.values or change.paint):
            raise InputError(f"In run.changes, step {change.step} sets nothing. Remove it.")
        with at_step(change.step):
            values = qualified(change.values)
            names = canonical(values, recipe.model.name)
            for stroke in change.paint or ():
                check_stroke(recipe, stroke)
        steps.setdefault(change.step, {}).update({names[path]: values[path] for path in values})
        strokes.setdefault(change.step, []).extend(change.paint or ())
    checked = []
    for step, values in steps.items():
        change = Change(step=step)
        if values:
            with at_step(step):
                current, change = changed(current, step, values)
        checked.append(change.with_strokes(strokes[step]))
    return recipe if recipe.run.changes is None else recipe.with_run(changes=tuple(checked) or None)


def check_stroke(recipe: Recipe, stroke: Stroke) -> None:
    """Refuse a stroke that this recipe has no place for."""
    if recipe.model.family == "array":
        raise InputError(
            f"The model {recipe.model.name} does not grow, and cannot be painted. "
            "Give its pattern to another model, as start.file."
        )
    given, axes = len(stroke.through[0]), recipe.axes
    if given != axes and not (recipe.skin and given == 3):
        space = "skin" if recipe.skin else ("ring", "plane", "box")[axes - 1]
        raise InputError(
            f"A stroke's points have {given} number{'s' * (given != 1)} each, and this {space} "
            f"takes {axes}. Give each as [{', '.join('xyz'[:axes])}], or remove the stroke."
        )


@contextmanager
def at_step(step: int) -> Iterator[None]:
    """Say which of `run.changes` is at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In run.changes, at step {step}: {error}") from None


def recipe_at(recipe: Recipe, steps: int) -> Recipe:
    """The recipe as it stood when so many steps had been taken, without `run.changes`."""
    if not recipe.run.changes:
        return recipe
    past = recipe.until(steps).run.changes or ()
    return changed(recipe, steps, {k: v for change in past for k, v in change.values.items()})[0]


def is_changeable(path: str) -> bool:
    """Whether a key may change while a run is under way."""
    if split_at_piece(path):
        return False
    return key_at(path).changes or (path.startswith("model.") and path != "model.name")


def check_changeable(path: str, known: Sequence[str]) -> None:
    """`known` are the keys that the recipe may hold."""
    if is_changeable(path):
        return
    is_known = path in known or path.startswith("grid.walls.")
    if not is_known and (close := nearest(path, known, cutoff=0.85)):
        raise InputError(f"Unknown key {path}. Did you mean {close}?")
    others = ", ".join(f"run.{name}" for name, key in Run.declared().items() if key.changes)
    raise InputError(
        f"{path} cannot change while a run is under way. Set it before the run begins. "
        f"What can change is the model's parameters, and {others}."
    )


def changed(current: Recipe, step: int, values: Overrides) -> tuple[Recipe, Change]:
    """The recipe that follows a change, and that change as a recipe records it."""
    tables = writing.tables(current.with_run(changes=None))
    values = {unaliased(path, current.model.name): values[path] for path in values}
    values = _with_whole_tables(values, tables["model"])
    places = {path: path.split(".", 1) for path in values}
    known = keys_of(classes_of(tables))
    for path, value in values.items():
        check_changeable(path, known)
        tables[places[path][0]][places[path][1]] = value
    after = _build(tables)
    if after.model.species != current.model.species:
        raise InputError(
            f"The species cannot change on the way. Keep {', '.join(current.model.species)}."
        )
    tables = writing.tables(after, InputFile)
    return after, Change.of(step, {path: tables[at].get(key) for path, (at, key) in places.items()})


def _with_whole_tables(values: Overrides, model: Tables) -> Tables:
    """A change to one species' entry, as a change to its whole table."""
    whole: Tables = {}
    for path, value in values.items():
        match path.split("."):
            case ["model", key, name] if key_at(f"model.{key}").is_by_species:
                table = whole.get(f"model.{key}", model.get(key))
                table = {**(table if isinstance(table, Mapping) else {}), name: value}
                whole[f"model.{key}"] = {k: v for k, v in table.items() if v is not None}
            case _:
                whole[path] = value
    return whole


def _build(tables: Mapping[str, Any]) -> Recipe:
    given = with_sections(tables)
    if isinstance(version := given.get("format"), int) and version > FORMAT:
        raise InputError(f"This recipe has format {version}, which needs a newer tcaart. Upgrade.")
    migration.migrate(given, given["form"].get("foot"))
    classes = classes_of(given)
    model: Any = classes["model"]
    if "height" in given["grid"]:  # A domain's height is the object's, and grows nothing again.
        if "height" in given["form"]:
            raise InputError("grid.height and form.height are one key. Remove one.")
        given["form"]["height"] = given["grid"].pop("height")
    _check_keys(given, classes)
    _take_fittings_of_sheet(given)
    given = with_shapes(given, partial(_as_piece, seed=given["run"].get("seed")))
    if model.grows_sheet and not given["skin"].keys() & {"shape", "text"}:
        given["skin"]["shape"] = "cylinder"
        given["skin"] |= {} if given["skin"].keys() & {"size", "height"} else {"size": 30}
    if on_skin := bool(given["skin"]):
        _move_grid_to_skin(given, model)
    exact = [STARTS[kind] for kind in model.exact]
    set_keys = {f"{s}.{name}": value for s in SECTIONS for name, value in given[s].items()}
    of_start = model.defaults_by_start.get(classes["start"].model_fields["kind"].default, {})
    for path, default in (rules.defaults(model, on_skin, set_keys) | of_start).items():
        section, name = path.split(".")
        is_exact = path == "start.amplitude" and classes["start"] in exact
        if name in classes[section].model_fields and not is_exact:
            given[section].setdefault(name, default)
    if given["grid"].get("walls") and "domain" not in given["grid"]:
        given["grid"].setdefault("boundary", "zero-flux")
    _check_one_form(given["model"], model)
    _split_axes(given, model)
    for section in ("model", "skin", "form"):
        _move_maps(given[section], classes[section], section, on_skin)
    space = "skin" if on_skin else "grid"
    values = {name: given[name] for name in HEADER if name in given}
    for section in ("model", space, "start", "run", "form", "picture"):
        checked = validate(classes[section], given[section], f"{section}.")
        values["space" if section == space else section] = checked
    return rules.checked(validate(Recipe, values, ""))


@contextmanager
def in_piece(path: str) -> Iterator[None]:
    """Say which inner piece is at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the piece in {path}: {error}") from None


def _take_fittings_of_sheet(given: Tables) -> None:
    """A skin grows on a ruffle's bare sheet, so the outer takes its base, parts and bulb."""
    match given["skin"].get("shape"):
        case {"model": {"name": str(name)}, "form": dict(form)} if models.grows_sheet(name):
            for key in filter(form.get, ("base", "add", "subtract", "bulb")):
                if given["form"].setdefault(key, value := form.pop(key)) != value:
                    warn(f"skin.shape.form.{key} has no effect beside form.{key}.")


def _as_piece(value: Any, path: str, seed: Any) -> Any:
    """Tables as an inner piece. A main shape that has no seed takes the outer `seed`."""
    if not isinstance(value, Mapping):
        return value
    with in_piece(path):
        tables = with_sections(value)
        for name in filter(tables.get, writing.LOOK):
            warn(f"{path}.{name} has no effect on a piece that is a shape.")
        is_seed = isinstance(seed, int) and 0 <= seed < 2**63  # Else the outer run is at fault.
        if takes_seed := is_seed and path in MAIN_SHAPES and "seed" not in tables["run"]:
            tables["run"]["seed"] = seed
        recipe = build(writing.without_look(tables))
    if takes_seed and recipe.run.why_idle("seed", rules.context_of(recipe)):
        recipe = recipe.with_run(seed=Run.key_named("seed").default)
    piece = InnerPiece(recipe, path, json.dumps(writing.tables(recipe)))
    if not recipe.is_object:
        fix = "form.finish" if recipe.skin else "form.panel"
        raise InputError(
            f"The piece in {path} ({piece.name}) is a flat picture, and has no shape. Choose an "
            "object" + (f", or set {path}.{fix}." if recipe.axes == 2 else ".")
        )
    return piece


def _move_grid_to_skin(given: Tables, model: type[Model]) -> None:
    """A skin takes the place of the grid. Pins and symmetry mean the same under either name."""
    skin, name = given["skin"], given["model"]["name"]
    if not model.grows_on_skins:
        raise InputError(f"The model {name} cannot grow on a skin. Remove [skin], or use another.")
    for key, value in given["grid"].items():
        if key not in ("pins", "symmetry") or key in skin:
            is_meant = skin.keys() & {"shape", "text"}
            raise InputError(
                f"[skin] takes the place of [grid], so grid.{key} cannot be set. "
                + ("Remove it." if is_meant else "Remove it, or set skin.shape for a skin.")
            )
        skin[key] = value
    if not STARTS[given["start"].get("kind", "random")].on_skins:
        raise InputError(
            f"A skin has no start.kind = {given['start']['kind']}. Choose random or cube, or one "
            f"of {', '.join(DRAWN)}."
        )


def _check_one_form(table: Tables, model: type[Model]) -> None:
    """A custom model has either f and g, or its equations."""
    for name in ("equations", "bounds") if "f" in model.model_fields else ():
        if isinstance(table.get(name), Mapping) and not table[name].keys() & Map.model_fields:
            raise InputError(
                f"model.{name} does not go with model.f and model.g. Write the whole system as "
                'equations = { u = "Du * laplacian(u) + ...", v = "..." }, and remove f and g.'
            )


def _split_axes(given: Tables, model: type[Model]) -> None:
    """Read radii such as 4x4x6, before they are taken for an expression."""
    for name, value in given["model"].items():
        if isinstance(value, str) and model.key_named(name).takes_numbers:
            sides = units.per_axis(value)
            # Expressions multiply with ×, so 2×3 in a box is 6.
            is_product = "×" in value and model.key_named(name).varies
            axes = 0 if given["skin"] else validate(GridSection, given["grid"], "grid.").axes
            if not is_product or len(sides) == axes:
                given["model"][name] = sides


def _move_maps(table: Tables, kind: type[Section], section: str, on_skin: bool) -> None:
    """Move each parameter that varies in space into `maps`, leaving a typical value."""
    maps = {}
    for name, value in table.items():
        varies = kind.key_named(name).varies
        is_text = isinstance(value, str) and not re.fullmatch(
            r"\s*[-+]?([\d.]+(e[-+]?\d+)?|nan|inf)\s*", value
        )
        is_text = is_text and not (section != "model" and units.is_quantity(value))
        is_text = is_text and value not in kind.key_named(name).words
        if varies and in_memory.is_data(value) and getattr(value, "ndim", 2) > 1:
            raise InputError(
                f'Give an image for {section}.{name} as {{"image": ..., "range": [low, high]}}.'
            )
        if not varies or not (is_text or isinstance(value, Mapping)):
            key = key_at(f"{section}.{name}")
            if isinstance(value, Mapping) and not (key.table or key.file or key.is_by_species):
                raise InputError(f"{section}.{name} cannot vary in space. Give it one value.")
            continue
        spec = maps[name] = validate(
            Map, {"expression": value} if is_text else value, f"{section}.{name}."
        )
        spec.check_source(f"{section}.{name}", on_skin)
        if spec.range:
            table[name] = sum(spec.range) / 2
        else:
            from tcaart.recipe.map_values import typical

            default = kind.key_named(name).default
            default = default if isinstance(default, int | float) else 0.5
            table[name] = typical(f"{section}.{name}", spec, on_skin, default)
    table["maps"] = maps


def with_sections(tables: Mapping[str, Any]) -> Tables:
    """A copy in which every section is a table, and no value is None."""
    given = {name: copy.deepcopy(value) for name, value in tables.items() if value is not None}
    for section in SECTIONS:
        table = given.get(section, {})
        if not isinstance(table, Mapping):
            raise InputError(f"{section} must be a table. Write [{section}], then its keys below.")
        given[section] = {name: value for name, value in table.items() if value is not None}
    return given


def classes_of(tables: Tables) -> dict[str, type[Section]]:
    """The class of each section. Those of the model and the start depend on what they name."""
    if "name" not in tables["model"]:
        raise InputError('The recipe names no model. Add [model] with name = "young", say.')
    model = models.for_table(tables["model"])
    usual = "random" if tables.get("skin") and "random" in model.starts else model.starts[0]
    kind = tables["start"].get("kind", implied(tables["start"]) or usual)
    if kind not in model.starts:
        raise InputError(
            f"start.kind cannot be {messages.shown(kind)} for the model {tables['model']['name']}. "
            f"{suggest(str(kind), model.starts)}"
        )
    usual_classes = {section: classes[0] for section, classes in CLASSES.items()}
    return usual_classes | {"model": model, "start": STARTS[kind]}


def keys_of(classes: Mapping[str, type[Section]]) -> list[str]:
    """Every `section.key` that a recipe of these classes may hold."""
    model = classes["model"]
    assert issubclass(model, Model)
    return [
        f"{section}.{name}"
        for section in SECTIONS
        for name, key in classes[section].declared().items()
        if not key.families or key.families(model.family)
    ]


def _check_keys(given: Tables, classes: Mapping[str, type[Section]]) -> None:
    known, aliases = keys_of(classes), models.aliases_of(given["model"]["name"])
    if not given["skin"]:  # Its keys would be no help as suggestions.
        known = [path for path in known if not path.startswith("skin.")]
    for name in given:
        if name not in (*HEADER, *SECTIONS):
            raise InputError(messages.unknown_key(name, [*HEADER, *SECTIONS], known, aliases))
    for section in SECTIONS:
        for name in given[section]:
            path = f"{section}.{name}"
            is_parameter = classes[section].model_config.get("extra") == "allow" and name != "maps"
            if path in known or is_parameter:
                continue
            if name in classes[section].declared():
                raise InputError(
                    f"{path} does not apply to the model {given['model']['name']}. Remove it."
                )
            neighbours = [key for key in known if key.startswith(f"{section}.")]
            anywhere = [*known, *messages.keys_of_maps(given), *messages.keys_of_piece(given)]
            raise InputError(messages.unknown_key(path, neighbours, anywhere, aliases))


def validate(section: type[S], table: Mapping[str, Any], prefix: str) -> S:
    try:
        return section.model_validate(table)
    except ValidationError as error:
        raise InputError(messages.invalid(error, section, table, prefix)) from None
