"""The `[skin]` section: the surface that a pattern grows on. Lengths are in millimetres."""

from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Annotated, Any, ClassVar

from pydantic import Field

from tcaart.geometry.shapes import SKIN_SHAPES, takes_profile
from tcaart.recipe.keys import Context, Excludes, Idle, Refused, key
from tcaart.recipe.kinds import (
    IN_ANY_UNIT,
    TEXT,
    FileOf,
    Formula,
    InnerPiece,
    Length,
    Profile,
    Shorthand,
    Up,
    Words,
)
from tcaart.recipe.maps import FEATURES, PLACE, Map
from tcaart.recipe.pins_and_symmetry import Pins, Symmetries
from tcaart.recipe.section import Section
from tcaart.recipe.selections import SkinRegions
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
MESH_SUFFIXES = (".stl", ".obj", ".ply", ".3mf", ".glb", ".gltf", ".off", ".step", ".stp")
USUAL_SIZE = 80.0


def _image_of(flow: Any) -> Any:
    return flow["image"] if isinstance(flow, dict) and list(flow) == ["image"] else flow


def _is_new(shape: Any, old: Mapping[str, Any]) -> bool:
    return bool(shape) and shape != old.get("shape")


def _brings_its_size(shape: Any, old: Mapping[str, Any]) -> bool:
    if not _is_new(shape, old):
        return False
    if (name := str(shape)).lower().endswith(".svg"):
        from tcaart.geometry import drawings

        return drawings.has_size(Path(name))
    return isinstance(shape, Mapping) or name.lower().endswith((*MESH_SUFFIXES, ".dxf"))


def _is_another_kind(shape: Any, old: Mapping[str, Any]) -> bool:
    """A region of a built-in shape says nothing of any other."""
    return _is_new(shape, old) and str(old.get("shape")) in SKIN_SHAPES and old.get("only") != "all"


def _ends_piece(shape: Any, old: Mapping[str, Any]) -> bool:
    return isinstance(old.get("shape"), Mapping) and not isinstance(shape, Mapping)


def _has_other_sides(shape: Any, old: Mapping[str, Any]) -> bool:
    return _is_new(shape, old) and isinstance(old.get("size"), list | tuple)


def _sides(skin: "Skin") -> int:
    return len(skin.size) if isinstance(skin.size, tuple) else 1


Flow = Annotated[
    Annotated[str, FileOf(("an image",), FLOWS)] | tuple[Formula, Formula, Formula],
    Shorthand(_image_of, {"type": "object", "properties": {"image": TEXT}, "required": ["image"]}),
]


class Skin(Section):
    shape: Annotated[str | InnerPiece, FileOf(("a mesh", "an outline"), SKIN_SHAPES)] | None = key(
        None,
        "a built-in shape, a mesh, a piece, or an outline (an SVG or an image)",
        Excludes("text", because="say what it grows on"),
        Excludes("profile", when=lambda shape, _: shape and not takes_profile(shape)),
        Excludes("up subdivide", when=_is_new, of_preset=True),
        Excludes("size height form.foot", when=_brings_its_size, of_preset=True),
        Excludes("size", when=_has_other_sides),
        Excludes("keep only", when=_is_another_kind, of_preset=True),
        Excludes("picture.colour_by", when=_ends_piece, only="age"),
        usual="ball",
    )
    text: Words | None = key(
        None,
        "words, as the outline",
        Excludes("shape profile up subdivide", when=_is_new),
        Excludes("height", when=_is_new, of_preset=True),
        Excludes("size", when=_has_other_sides),
    )
    profile: Profile | None = key(
        None,
        "a cylinder's widths from foot to top",
        Refused(
            "skin.profile shapes a cylinder. Set skin.shape = cylinder.",
            lambda skin, _: not takes_profile(skin.shape),
        ),
    )
    up: Up | None = key(
        None,
        "the mesh's axis that points up",
        Idle("except on a mesh", lambda skin, _: not skin.is_mesh),
        usual="z",
    )
    subdivide: int | None = key(
        None,
        "rounds of smoothing a mesh of few triangles, which keep its creases",
        Idle("except on a mesh", lambda skin, _: not skin.is_mesh),
        ge=0,
        le=9,
        usual=0,
    )
    height: Length | None = key(
        None, "mm, from foot to top", Excludes("size", because="say how large it is")
    )
    size: Length | tuple[Length, Length] | tuple[Length, Length, Length] | None = key(
        None,
        "mm, the longest side; or each side",
        Excludes("height"),
        Refused(
            "skin.size needs one number or three, since the shape is not flat.",
            lambda skin, _: _sides(skin) == 2 and not skin.is_flat,
        ),
        Refused(
            "skin.size needs one number or two, since the shape is flat. Its third side is "
            "form.thickness.",
            lambda skin, _: _sides(skin) == 3 and skin.is_flat,
        ),
        usual=USUAL_SIZE,
    )
    only: SkinRegions | None = key(None, 'the pattern goes here and nowhere else, or on "all"')
    keep: SkinRegions | None = key(None, "it never goes here")
    margin: Annotated[float, Field(ge=0, le=1e6), IN_ANY_UNIT] | None = key(
        None, "mm of plain border round regions, and at sharp and open edges"
    )
    wavelength: Length = key(
        8.0,
        "mm from crest to crest",
        Idle('unless model.led_by is "pattern"', lambda _, c: not c.has_pattern),
        varies=True,
    )
    flow: Flow | None = key(None, "what stripes run along")
    stretch: float = key(
        1.5,
        "how strongly they follow it; 1 is not at all",
        Idle("without skin.flow", lambda skin, _: not skin.flow),
        ge=1,
        le=3,
    )
    pins: Pins | None = key(None, "regions held live or dead")
    symmetry: Symmetries | None = key(None, "mirror-x, rotate-6, ...")
    maps: dict[str, Map] = Field(default_factory=dict)

    # What only a grid can have, so that either may be asked.
    periodic: ClassVar[bool] = False
    has_walls: ClassVar[bool] = False
    domain: ClassVar[None] = None
    halftone: ClassVar[None] = None

    @property
    def axes(self) -> int:
        return 2 if self.is_flat else 3

    @property
    def piece(self) -> InnerPiece | None:
        return self.shape if isinstance(self.shape, InnerPiece) else None

    @property
    def is_mesh(self) -> bool:
        """Whether it is a mesh from a file, or a piece."""
        return bool(self.piece) or PurePath(str(self.shape)).suffix.lower() in MESH_SUFFIXES

    @property
    def has_age(self) -> bool:
        """Whether it is a grown form, or a piece that was made on one."""
        return bool(self.piece and self.piece.recipe.has_age)

    @property
    def is_sheet(self) -> bool:
        """Whether it is a piece that grew a sheet. An open one comes without that piece's wall."""
        return bool(self.piece and self.piece.recipe.model.grows_sheet)

    @property
    def is_flat(self) -> bool:
        """Whether it is an outline, a disc or a rectangle."""
        if self.text or self.shape not in (None, *SKIN_SHAPES):
            return not self.is_mesh
        return not SKIN_SHAPES[str(self.shape or "ball")][2]

    def check(self, path: str, context: Context) -> None:
        super().check(path, context)
        if self.only == ():
            raise InputError(
                'skin.only is an empty list. Name a region, such as "top", or remove it.'
            )
        if isinstance(self.flow, tuple):
            from tcaart.numerics.expressions.parsing import parse

            for part in self.flow:
                parse(part, (*PLACE, *FEATURES), "skin.flow")
