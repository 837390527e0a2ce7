"""An exact part, which is added to an object or cut out of it. Lengths are in millimetres."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tcaart.recipe import units
from tcaart.recipe.section import File, Length, Section, key
from tcaart.runtime.errors import InputError

Offset = Annotated[float, Field(ge=-1e6, le=1e6), BeforeValidator(units.millimetres)]


class ExactPart(Section):
    shape: Literal["cylinder", "box", "ball", "loop"] | None = key(None, "a built-in part")
    text: str | None = key(None, "words", min_length=1, max_length=200)
    mesh: File | None = key(None, "a closed mesh")
    size: Length | tuple[Length, Length, Length] | None = key(None, "mm across, or each side")
    thickness: Length | None = key(None, "mm along its axis; or of a loop's wire")
    axis: Literal["x", "y", "z"] = key("z", "what a cylinder lies along, and text or a loop faces")
    anchor: Literal["foot", "middle", "top", "front", "back", "left", "right"] = key(
        "middle", "the place on the object's box that `at` is measured from"
    )
    at: tuple[Offset, Offset, Offset] = key((0, 0, 0), "mm from the anchor to its centre")
    fillet: Annotated[float, BeforeValidator(units.millimetres)] = key(
        1.0, "mm, the radius of the blend", ge=0, le=20
    )

    def check(self, path: str) -> None:
        has_sides = isinstance(self.size, tuple)
        conflicts = {
            "needs exactly one of shape, text and mesh. Give one.": (
                sum(map(bool, (self.shape, self.text, self.mesh))) != 1
            ),
            "needs a size, unless it is a mesh. Give one.": not (self.size or self.mesh),
            "is a loop, whose size is the width of its hole. Give one number.": (
                self.shape == "loop" and has_sides
            ),
            "has a thickness that its size or its shape already gives. Remove it.": (
                self.thickness and (has_sides or self.mesh or self.shape == "ball")
            ),
        }
        for message, found in conflicts.items():
            if found:
                raise InputError(f"A part in {path} {message}")
