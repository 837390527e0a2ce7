"""The `[skin]` section: the surface that a pattern grows on. Lengths are in millimetres."""

from pathlib import PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from tcaart.geometry.shapes import SKIN_SHAPES, takes_profile
from tcaart.recipe.directions import FEATURES, PLACE, Map, Pin, Symmetry
from tcaart.recipe.form import Share
from tcaart.recipe.section import Length, NameOrFile, Section, Up, key, listed
from tcaart.runtime.errors import InputError

FLOWS = (
    "x",
    "y",
    "z",
    "around-x",
    "around-y",
    "around-z",
    "radial",
    "spiral",
    "edges",
    "curvature",
)
MESH_SUFFIXES = (".stl", ".obj", ".ply", ".3mf", ".glb", ".off")
USUAL_SIZE = 80.0

SkinShape = Annotated[str, AfterValidator(NameOrFile(SKIN_SHAPES, "a mesh or an outline"))]
Flow = Annotated[str, AfterValidator(NameOrFile(FLOWS, "an image"))]


class Skin(Section):
    shape: SkinShape | None = key(
        None, "a built-in shape, a mesh, or an outline (an SVG or an image)"
    )
    text: str | None = key(None, "words, as the outline", min_length=1, max_length=200)
    profile: tuple[Share, ...] | None = key(
        None, "a cylinder's widths from foot to top", min_length=2, max_length=100
    )
    up: Up | None = key(None, "the mesh's axis that points up")
    height: Length | None = key(None, "mm, from foot to top")
    size: Length | tuple[Length, Length] | tuple[Length, Length, Length] | None = key(
        None, "mm, the longest side; or each side"
    )
    wavelength: Length = key(8.0, "mm from crest to crest")
    flow: Flow | tuple[str, str, str] | None = key(None, "what stripes run along")
    stretch: float = key(1.5, "how strongly they follow it; 1 is not at all", ge=1, le=3)
    pins: tuple[Pin, ...] | None = key(None, "regions held live or dead", max_length=32)
    symmetry: tuple[Symmetry, ...] | None = key(None, "mirror-x, rotate-6, ...", max_length=4)
    maps: dict[str, Map] = Field(default_factory=dict)

    _one_or_more = field_validator("pins", "symmetry", mode="before")(listed)

    @field_validator("flow", mode="before")
    @classmethod
    def _as_text(cls, flow: Any) -> Any:
        if isinstance(flow, dict) and list(flow) == ["image"]:
            return flow["image"]
        return [str(part) for part in flow] if isinstance(flow, list | tuple) else flow

    @classmethod
    def may_vary(cls, name: str) -> bool:
        return name == "wavelength"

    @property
    def is_mesh(self) -> bool:
        return PurePath(self.shape or "").suffix.lower() in MESH_SUFFIXES

    @property
    def is_flat(self) -> bool:
        """Whether it is an outline, a disc or a rectangle."""
        if self.text or self.shape not in (None, *SKIN_SHAPES):
            return not self.is_mesh
        return not SKIN_SHAPES[self.shape or "ball"][2]

    def check(self) -> None:
        """Refuse keys that are each valid, and do not fit together."""
        sides = len(self.size) if isinstance(self.size, tuple) else 0
        conflicts = {
            "skin.shape and skin.text both say what it grows on. Remove one.": self.shape
            and self.text,
            "skin.height and skin.size both say how large it is. Remove one.": self.height
            and self.size,
            "skin.profile shapes a cylinder. Set skin.shape = cylinder.": (
                self.profile and not takes_profile(self.shape)
            ),
            "skin.size needs one number or three, since the shape is not flat.": (
                sides == 2 and not self.is_flat
            ),
            "skin.size needs one number or two, since the shape is flat. Its third side is "
            "form.thickness.": sides == 3 and self.is_flat,
        }
        for message, found in conflicts.items():
            if found:
                raise InputError(message)
        for pin in self.pins or ():
            pin.check()
        if isinstance(self.flow, tuple):
            from tcaart.numerics.expressions.parsing import parse

            for part in self.flow:
                parse(part, (*PLACE, *FEATURES), "skin.flow")
