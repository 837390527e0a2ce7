"""Pins and symmetry, which mean the same in `[grid]` and in `[skin]`."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, WithJsonSchema

from tcaart.recipe.keys import ON_A_PLANE, Context, Idle, key
from tcaart.recipe.kinds import (
    ONE_OR_MANY,
    Axis,
    ImageFile,
    MeshFile,
    Share,
    Unit,
    Words,
    either,
    matching,
)
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError

_SYMMETRY = "mirror-(xy?z?|yz?|z)|rotate-([2-9]|[1-5][0-9]|6[0-4])|cube"
_USUAL = "mirror-x mirror-y mirror-z mirror-xy mirror-xyz rotate-2 rotate-6 cube"

_ON_A_MESH = Idle("on a mesh", lambda pin, _: pin.mesh)


class Pin(Section):
    """A region that is held live or dead."""

    text: Words | None = key(None, "words")
    image: ImageFile | None = key(None, "its dark parts")
    mesh: MeshFile | None = key(None, "its inside")
    state: Literal["live", "dead"] = key("live", "what it is held at")
    size: Share = key(0.8, "the share of the box that it is fitted into")
    at: tuple[Unit, Unit, Unit] = key((0.5, 0.5, 0.5), "its centre, as shares of the box")
    axis: Axis = key(
        "y",
        "the axis that text or an image is seen along",
        Idle("on this skin", lambda pin, c: c.on_skin and (pin.mesh or c.axes < 3)),
        _ON_A_MESH,
        ON_A_PLANE,
    )
    depth: Share = key(
        0.3,
        "how much of that axis it takes",
        Idle("on this skin", lambda _, c: c.on_skin),
        _ON_A_MESH,
        ON_A_PLANE,
    )

    example = 'text = "A"'

    def check(self, path: str, context: Context) -> None:
        if sum(map(bool, (self.text, self.image, self.mesh))) != 1:
            raise InputError("A pin needs exactly one of text, image and mesh. Give one.")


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
Pins = Annotated[tuple[Pin, ...], Field(max_length=32), ONE_OR_MANY]
