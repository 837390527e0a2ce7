"""A map: a parameter that varies in space."""

from typing import Annotated, Any, Literal

from pydantic import model_validator

from tcaart.recipe.keys import Idle, key
from tcaart.recipe.kinds import ImageFile, OneOf
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError

PLACE = ("x", "y", "z", "r")
"""The names in an expression. x, y and z run from 0 to 1; r is 0 mid-box and 1 at its faces."""

FEATURES = ("curvature", "thickness", "edge", "pin", "age", "paint")
"""The further names on a skin: its curvature in 1/mm, three distances in mm, a piece's age, and
the brightness of the model's own colours."""


class Map(Section):
    gradient: Annotated[str, OneOf(("x", "y", "z", "radius", *FEATURES))] | None = key(
        None, "along an axis, outwards, or with a feature of a skin"
    )
    image: ImageFile | None = key(None, "from black to white")
    expression: str | None = key(None, "in x, y, z and r")
    range: tuple[float, float] | None = key(None, "the values at the two ends")
    axis: Literal["x", "y", "z", "uv"] = key(
        "z",
        "the axis that an image is seen along, or uv to lay it as a skin's texture",
        Idle(
            "except on an image in a box",
            lambda map, c: (c.axes < 3 and map.axis != "uv") or not map.image,
        ),
    )
    steps: int | None = key(None, "the number of distinct values", ge=2, le=16)
    scene: Literal["still-life"] | None = key(None, "a built-in picture, until there is an image")
    gamma: float | None = key(None, "above 1 darkens the greys, below 1 lightens", ge=0.1, le=10)

    @model_validator(mode="before")
    @classmethod
    def _image_for_scene(cls, table: Any) -> Any:
        return table | {"scene": None} if isinstance(table, dict) and table.get("image") else table

    def check_source(self, path: str, on_skin: bool) -> None:
        """Refuse one that does not say where its values come from."""
        if self.gamma and self.expression:
            raise InputError(f"{path}.gamma is not for an expression. Write the power into it.")
        given = list(filter(None, (self.gradient, self.image, self.expression, self.scene)))
        if len(given) != 1 or (self.range is None) != bool(self.expression):
            raise InputError(
                f'{path} must be a number, an expression such as "0.2 + 0.1 * z", or a table such '
                'as { gradient = "z", range = [0.2, 0.4] } or { image = "a.png", range = [0, 1] }.'
            )
        if self.gradient in FEATURES and not on_skin:
            raise InputError(f"Only a skin has {self.gradient}. Give {path} another gradient.")
        if self.axis == "uv" and not (self.image and on_skin):
            raise InputError(
                f'{path}.axis = "uv" lays an image on the model of a skin. '
                f"{'Give it an image' if on_skin else 'Choose x, y or z'}, or remove it."
            )
