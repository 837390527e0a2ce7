"""The JSON Schema of each table of a recipe: its keys, with their meanings and defaults."""

from typing import Any

from tcaart.recipe import form, models, skin, writing
from tcaart.recipe.json_schema import shorthands, values
from tcaart.recipe.json_schema.values import NUMBER, Schema, choice, either
from tcaart.recipe.section import Section
from tcaart.recipe.tables import SECTIONS

_WHEN_UNSET = {
    "grid.up": "z",
    "skin.shape": "ball",
    "skin.up": "z",
    "skin.size": skin.USUAL_SIZE,
    "form.size": form.USUAL_SIZE,
    "form.up": "z",
    "form.finish": "lace",
    "picture.quality": "quick",
    "picture.light": "studio",
    "picture.frames": 60,
    "picture.pen": 0.3,
}
"""Defaults that are applied only where the key is used."""


def of(section: type[Section], place: str = "") -> Schema:
    """`place` is the section's name in a recipe, if its defaults may depend on the model."""
    names = [name for name in section.model_fields if name not in ("maps", *SECTIONS)]
    schema = values.table({name: _key(section, name, f"{place}.{name}") for name in names})
    if section.model_config.get("extra") == "allow":
        meaning = {"description": "a parameter of the equations"}
        schema["additionalProperties"] = meaning | either(NUMBER, shorthands.VARYING)
    required = [name for name in names if section.model_fields[name].is_required()]
    if required := [name for name in required if not _by_model(f"{place}.{name}")]:
        schema["required"] = required
    return schema


def _key(section: type[Section], name: str, path: str) -> Schema:
    field, by_model = section.model_fields[name], _by_model(path)
    meaning, default = field.description, None if field.is_required() else field.default
    default = _WHEN_UNSET.get(path) if default is None else default
    takers = [model for model in models.CLASSES if path in models.find(model).defaults]
    if path in models.OPTIONAL_KEYS and [*by_model.values()] == [takers]:  # They all agree.
        [default] = by_model
    elif by_model:
        cases = (f"{', '.join(names)}: {_shown(value)}" for value, names in by_model.items())
        meaning = f"{meaning}\n\nDefault for {'; '.join(cases)}"
    notes = {"description": meaning} | ({} if default is None else {"default": _plain(default)})
    return values.described(shorthands.as_written(section, name), notes)


def _by_model(path: str) -> dict[Any, list[str]]:
    """Each default that models give to a key of another section, with those models."""
    found: dict[Any, list[str]] = {}
    for name in models.CLASSES:
        if (default := models.find(name).defaults.get(path)) is not None:
            found.setdefault(default, []).append(name)
    return found


def hints(variants: list[tuple[str, Schema]], selector: str) -> Schema:
    """The keys of every model or every start, for editors that complete without reading `if`.

    These refuse nothing but an unknown `selector`: the variant itself checks the rest.
    """
    owners: dict[str, list[tuple[str, Schema]]] = {}
    for variant, schema in variants:
        for name, key in schema["properties"].items():
            owners.setdefault(name, []).append((variant, key))
    keys = {name: _hint(found) for name, found in owners.items()}
    keys[selector] = {"description": keys[selector]["description"]} | choice(dict(variants))
    return {"type": "object", "properties": keys}


def _hint(owners: list[tuple[str, Schema]]) -> Schema:
    meanings: dict[str, dict[str, None]] = {}
    for variant, key in owners:
        is_telling = key.get("default", variant) != variant
        default = f" (default {_shown(key['default'])})" if is_telling else ""
        meanings.setdefault(key["description"] + default, {})[variant] = None
    lines = (f"{', '.join(variants)}: {meaning}" for meaning, variants in meanings.items())
    choices = dict.fromkeys(name for _, key in owners for name in key.get("enum", ()))
    notes: Schema = {"description": "\n\n".join(lines)}
    if len(meanings) == 1 and "default" in owners[0][1]:
        notes["default"] = owners[0][1]["default"]
    return values.described(either(choice(choices), {}) if choices else {}, notes)


def _shown(value: Any) -> str:
    return writing.inline(_plain(value))


def _plain(value: Any) -> Any:
    """Tuples as lists, and 8.0 as 8."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
