"""The keys that direct a pattern: parameters that vary in space, pins, and symmetry."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from tcaart.geometry.shapes import SHAPES
from tcaart.recipe.section import File, NameOrFile, OneOf, Section, key
from tcaart.runtime.errors import InputError

HOLLOW_DOMAINS = {"shell": "ball"}
"""Domains that are a shape with a wall."""

DOMAINS = (*SHAPES, *HOLLOW_DOMAINS)
PLACE = ("x", "y", "z", "r")
"""The names in an expression. x, y and z run from 0 to 1; r is 0 mid-box and 1 at its faces."""

FEATURES = ("curvature", "thickness", "edge", "pin")
"""The further names on a skin: its curvature in 1/mm, and three distances in millimetres."""

SYMMETRY = "mirror-(xy?z?|yz?|z)|rotate-([2-9]|[1-5][0-9]|6[0-4])|cube"

Axis = Literal["x", "y", "z"]
Unit = Annotated[float, Field(ge=0, le=1)]


class Map(Section):
    """A parameter that varies in space."""

    gradient: Annotated[str, OneOf(("x", "y", "z", "radius", *FEATURES))] | None = key(
        None, "along an axis, outwards, or with a feature of a skin"
    )
    image: File | None = key(None, "from black to white")
    expression: str | None = key(None, "in x, y, z and r")
    range: tuple[float, float] | None = key(None, "the values at the two ends")
    axis: Axis = key("z", "the axis that an image is seen along")
    steps: int | None = key(None, "the number of distinct values", ge=2, le=16)
    scene: Literal["still-life"] | None = key(None, "a built-in picture, until there is an image")
    gamma: float | None = key(None, "above 1 darkens the greys, below 1 lightens", ge=0.1, le=10)

    @model_validator(mode="before")
    @classmethod
    def _image_for_scene(cls, table: Any) -> Any:
        return table | {"scene": None} if isinstance(table, dict) and table.get("image") else table

    def check(self, where: str) -> None:
        if self.gamma and self.expression:
            raise InputError(f"{where}.gamma is not for an expression. Write the power into it.")
        given = list(filter(None, (self.gradient, self.image, self.expression, self.scene)))
        if len(given) != 1 or (self.range is None) != bool(self.expression):
            raise InputError(
                f'{where} must be a number, an expression such as "0.2 + 0.1 * z", or a table such '
                'as { gradient = "z", range = [0.2, 0.4] } or { image = "a.png", range = [0, 1] }.'
            )


class Pin(Section):
    """A region that is held live or dead."""

    text: str | None = key(None, "words", min_length=1, max_length=200)
    image: File | None = key(None, "its dark parts")
    mesh: File | None = key(None, "its inside")
    state: Literal["live", "dead"] = key("live", "what it is held at")
    size: float = key(0.8, "the share of the box that it is fitted into", gt=0, le=1)
    at: tuple[Unit, Unit, Unit] = key((0.5, 0.5, 0.5), "its centre, as shares of the box")
    axis: Axis = key("y", "the axis that text or an image is seen along")
    depth: float = key(0.3, "how much of that axis it takes", gt=0, le=1)

    def check(self) -> None:
        if sum(map(bool, (self.text, self.image, self.mesh))) != 1:
            raise InputError("A pin needs exactly one of text, image and mesh. Give one.")


def _symmetry(text: str) -> str:
    if not re.fullmatch(SYMMETRY, text):
        raise ValueError("it must be like mirror-x, mirror-xyz, rotate-6 (up to 64) or cube")
    return text


Domain = Annotated[str, AfterValidator(NameOrFile(DOMAINS, "a mesh"))]
Symmetry = Annotated[str, AfterValidator(_symmetry)]
