"""Pins and symmetry, which mean the same in `[grid]` and in `[skin]`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from tcaart.recipe.keys import ON_A_PLANE, Context, Idle, key
from tcaart.recipe.kinds import (
    ONE_OR_MANY,
    Axis,
    ImageFile,
    Share,
    Unit,
    Words,
    either,
    matching,
)
from tcaart.recipe.selections import BY_NAME, Selection
from tcaart.runtime.errors import InputError

_SYMMETRY = "mirror-(xy?z?|yz?|z)|rotate-([2-9]|[1-5][0-9]|6[0-4])|cube"
_USUAL = "mirror-x mirror-y mirror-z mirror-xy mirror-xyz rotate-2 rotate-6 cube"

USUAL_SHARE, MIDDLE = 0.8, (0.5, 0.5, 0.5)

_ON_A_MESH = Idle("on a mesh", lambda pin, _: pin.mesh)
_ON_A_REGION = Idle(
    "on a region, which is not fitted", lambda pin, _: not (pin.text or pin.image or pin.mesh)
)


class Pin(Selection):
    """A region that is held live or dead."""

    text: Words | None = key(None, "words")
    image: ImageFile | None = key(None, "its dark parts")
    state: Literal["live", "dead"] = key("live", "what it is held at")
    size: Share | None = key(
        None, "the share of the box that it is fitted into", _ON_A_REGION, usual=USUAL_SHARE
    )
    at: tuple[Unit, Unit, Unit] | None = key(
        None, "its centre, as shares of the box", _ON_A_REGION, usual=[*MIDDLE]
    )
    axis: Axis = key(
        "y",
        "the axis that text or an image is seen along",
        _ON_A_REGION,
        Idle("on this skin", lambda pin, c: c.on_skin and (pin.mesh or c.axes < 3)),
        _ON_A_MESH,
        ON_A_PLANE,
    )
    depth: Share = key(
        0.3,
        "how much of that axis it takes",
        _ON_A_REGION,
        Idle("on this skin", lambda _, c: c.on_skin),
        _ON_A_MESH,
        ON_A_PLANE,
    )

    example = 'text = "A"'
    kinds = ("text", "image", *Selection.kinds)

    @model_validator(mode="before")
    @classmethod
    def _pictures_are_fitted(cls, table: Any) -> Any:
        if isinstance(table, dict) and (table.get("text") or table.get("image")):
            return {"size": USUAL_SHARE, "at": MIDDLE} | table
        return table

    @property
    def is_fitted(self) -> bool:
        """Whether it is fitted into the box, and not placed as the model is."""
        return self.kind in ("text", "image", "mesh") and bool(self.size or self.at)

    @property
    def share(self) -> float:
        return self.size or USUAL_SHARE

    @property
    def centre(self) -> tuple[float, float, float]:
        return self.at or MIDDLE

    def check(self, path: str, context: Context) -> None:
        super().check(path, context)
        if context.on_skin or self.kind in ("text", "image", "mesh"):
            return
        if self.kind != "region" or self.name:
            raise InputError(
                f"{path} cannot take {self.name or self.kind}, which needs the surface of a skin. "
                'On a grid, pin text, an image, a mesh, or a comparison such as "z < 0.1".'
            )


def _symmetry(text: str) -> str:
    if not re.fullmatch(_SYMMETRY, text):
        raise ValueError("it must be like mirror-x, mirror-xyz, rotate-6 (up to 64) or cube")
    return text


Symmetry = Annotated[
    str,
    AfterValidator(_symmetry),
    WithJsonSchema(either({"enum": _USUAL.split()}, matching(_SYMMETRY))),
]
Symmetries = Annotated[tuple[Symmetry, ...], Field(max_length=4), ONE_OR_MANY]
Pins = Annotated[tuple[Annotated[Pin, BY_NAME], ...], Field(max_length=32), ONE_OR_MANY]
