"""What a key may be written as, besides its declared type. The keys' validators read these."""

import re
from collections.abc import Iterable

from tcaart.recipe import units
from tcaart.recipe.changes import Change
from tcaart.recipe.directions import SYMMETRY, Unit
from tcaart.recipe.form import Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.json_schema import values
from tcaart.recipe.json_schema.values import NUMBER, TEXT, Schema, choice, either, matching, named
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.custom import Custom
from tcaart.recipe.models.equations import Equations
from tcaart.recipe.palettes import PALETTES
from tcaart.recipe.picture import ANIMATIONS, COLOUR_WORDS, Picture
from tcaart.recipe.processes import DENSITIES
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Run
from tcaart.recipe.section import Count, Section
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DrawnStart, PlacedStart, TextStart


def _in_any_case(words: Iterable[str]) -> str:
    """JSON Schema's patterns have no flags."""
    return re.sub("[a-z]", lambda c: f"[{c[0]}{c[0].upper()}]", "|".join(words).lower())


_AMOUNT = r" *[-+]?[0-9.][0-9_.]*([eE][-+]?[0-9]+)? *"
_LENGTH = f"({_in_any_case(units.MILLIMETRES)})"
_PIXELS = f"({_in_any_case(['px', 'pixels'])})"
_SIDE = f"{_AMOUNT}({_LENGTH}|{_PIXELS})? *"

QUANTITIES = {
    "length": matching(f"{_AMOUNT}{_LENGTH}? *"),
    "pixels": matching(f"{_AMOUNT}{_PIXELS}? *"),
    "per-axis": matching(f"{_SIDE}([xX×]{_SIDE})+"),
}
"""The definitions of "6 cm", "800 px" and "80x60x40"."""

VARYING = either(TEXT, named("Map"))

_EXPRESSION = either(TEXT, NUMBER)
_BY_SPECIES: Schema = {"type": "object", "additionalProperties": _EXPRESSION}
_USUAL_SYMMETRIES = "mirror-x mirror-y mirror-z mirror-xy mirror-xyz rotate-2 rotate-6 cube"
_SYMMETRY = either(choice(_USUAL_SYMMETRIES.split()), matching(SYMMETRY))
_SYMMETRIES = either(_SYMMETRY, {"type": "array", "items": _SYMMETRY, "maxItems": 4})

_INSTEAD: dict[tuple[type[Section], str], Schema] = {
    (GridSection, "symmetry"): _SYMMETRIES,
    (Skin, "symmetry"): _SYMMETRIES,
    (DrawnStart, "values"): either(_EXPRESSION, _BY_SPECIES),
    (Equations, "equations"): _BY_SPECIES,
    (Equations, "bounds"): values.of(dict[str, tuple[float, float]]),  # An end may be inf.
    (Picture, "palette"): either(choice(PALETTES), values.of(tuple[str, ...])),
    (Picture, "loop"): either(choice(ANIMATIONS), matching(".*=.*")),
}

_ALSO: dict[tuple[type[Section], str], Schema] = {
    (Recipe, "tags"): TEXT,
    (Custom, "f"): NUMBER,
    (Custom, "g"): NUMBER,
    (Equations, "steady"): NUMBER,
    (Equations, "seed_state"): NUMBER,
    (GridSection, "shape"): either({"type": "integer", "minimum": 1}, matching("[0-9xX×, ]+")),
    (GridSection, "pins"): named("Pin"),
    (Skin, "pins"): named("Pin"),
    (Skin, "flow"): either(
        values.of(tuple[str | float, str | float, str | float]), values.table({"image": TEXT})
    ),
    (PlacedStart, "at"): values.of(tuple[Unit, Unit]),
    (TextStart, "text"): {"type": "integer"},
    (Run, "laplacian"): choice([7, 27]),
    (Change, "unset"): TEXT,
    (Change, "paint"): named("Stroke"),
    (Form, "add"): named("ExactPart"),
    (Form, "subtract"): named("ExactPart"),
    (Form, "tiles"): values.of(tuple[Count, Count]),
    (Form, "material"): matching(_in_any_case(DENSITIES)),
    (Picture, "aspect"): matching("[0-9.]+ ?[:/xX×] ?[0-9.]+"),
    (Picture, "colour_by"): choice(COLOUR_WORDS),
    (Picture, "background"): choice(["transparent"]),
}


def as_written(section: type[Section], name: str) -> Schema:
    """Every way to write one of a section's keys."""
    field = section.model_fields[name]
    places = [(base, name) for base in section.__mro__]
    instead = [_INSTEAD[place] for place in places if place in _INSTEAD]
    ways = instead or [values.of(field.annotation, field.metadata)]
    ways += [_ALSO[place] for place in places if place in _ALSO]
    if issubclass(section, Model | Skin) and section.may_vary(name):
        ways.append(VARYING)
    elif section.takes_numbers(name):
        ways.append(named("per-axis"))
    return either(*ways)
