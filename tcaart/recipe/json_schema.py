"""A recipe's JSON Schema, for editors. Pydantic makes it from the keys' declarations.

It checks each key by itself. Whether the keys fit together is for `building` to say.
"""

import json
from typing import Any, Union

from pydantic import Field, create_model
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from tcaart.recipe import models, presets
from tcaart.recipe.kinds import A_PIECE, PER_AXIS, TEXT, Schema, either
from tcaart.recipe.recipe import Header
from tcaart.recipe.tables import CLASSES

_MEANINGS = {
    "model": "the rule that grows the pattern, and its parameters",
    "grid": "the cells that it grows in",
    "skin": "the surface that it grows on, in place of a grid",
    "start": "the state that it grows from",
    "run": "how long it grows, and how that is worked out",
    "form": "the pattern as an object; lengths are in millimetres",
    "picture": "how it is drawn",
}


def text() -> str:
    return json.dumps(schema(), indent=2) + "\n"


def schema() -> Schema:
    classes = CLASSES | {"model": (*map(models.find, models.CLASSES), *CLASSES["model"])}
    sections: dict[str, Any] = {
        name: (Union[classes[name]], Field(... if name == "model" else None, description=meaning))  # noqa: UP007
        for name, meaning in _MEANINGS.items()
    }
    written = create_model("tcaart recipe", __base__=Header, **sections)
    made = written.model_json_schema(schema_generator=AsWritten)
    grid, form = made["$defs"]["GridSection"], made["$defs"]["Form"]
    del grid["required"]  # The model gives the shape.
    height = {"description": "another name for form.height"}
    grid["properties"]["height"] = form["properties"]["height"] | height
    made["$defs"]["Piece"] = either({"enum": presets.names()}, {"$ref": "#"})
    made = json.loads(json.dumps(made).replace(json.dumps(A_PIECE), '{"$ref": "#/$defs/Piece"}'))
    return {"$schema": AsWritten.schema_dialect} | made


class AsWritten(GenerateJsonSchema):
    """For TOML as people write it: it has no null, and a parameter may be a map."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Schema:
        made = super().default_schema(schema)
        return {name: value for name, value in made.items() if value is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        made, section = super().model_schema(schema), schema["cls"]
        made.pop("description", None)  # A docstring is for programmers.
        keys = made["properties"]
        as_map = either(TEXT, keys.pop("maps", {}).get("additionalProperties", {}))
        for name, key in section.declared().items():
            notes = {n: keys[name].pop(n) for n in ("description", "default") if n in keys[name]}
            notes |= {} if key.usual is None else {"default": key.usual}
            if key.varies or key.takes_numbers:
                keys[name] = either(keys[name], as_map if key.varies else PER_AXIS)
            keys[name] |= notes
            meaning = {"description": f"another name for {name}"}
            keys |= dict.fromkeys(key.aliases, keys[name] | meaning)
        if isinstance(others := made.get("additionalProperties"), dict):
            made["additionalProperties"] = either(others, as_map)
        return made | ({"required": ["name", *made.get("required", ())]} if "name" in keys else {})
