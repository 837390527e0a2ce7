"""The `[form]` section: the pattern as an object. Lengths are in millimetres."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from tcaart.geometry.shapes import SHAPES, takes_profile
from tcaart.recipe import units
from tcaart.recipe.parts import ExactPart
from tcaart.recipe.processes import ANY_PROCESS, DENSITIES, PROCESSES, Process
from tcaart.recipe.section import Count, File, Length, OneOf, Section, Up, key, listed
from tcaart.runtime.errors import InputError

Share = Annotated[float, Field(gt=0, le=1)]

USUAL_SIZE = 60.0


class Form(Section):
    size: Length | tuple[Length, Length, Length] | None = key(
        None, "mm, the longest side; or all three sides"
    )
    height: Length | None = key(None, "mm from foot to top, in place of a size")
    part: Literal["live", "dead", "sheet", "both", "surface"] = key(
        "live", "what is solid: either side, a sheet between them, both, or the open surface"
    )
    finish: Literal["lace", "emboss", "engrave", "inlay"] | None = key(None, "what a skin becomes")
    thickness: Length | None = key(None, "mm, of a sheet or of lace")
    level: float = key(0.0, "the field's value at the surface", ge=-1e30, le=1e30)
    fill: float | None = key(None, "the solid's share, in place of a level", ge=0.001, le=0.999)
    smooth: Literal["field", "laplacian", "taubin", "none"] = key(
        "field", "blur the field, relax the mesh (laplacian, taubin), or keep it jagged (none)"
    )
    passes: int = key(10, "rounds of laplacian or taubin smoothing", ge=0, le=1000)
    refine: int | None = key(None, "samples for each cell; unset, enough", ge=1, le=16)

    shape: Annotated[str, OneOf(SHAPES)] = key("box", "what the pattern is cut to")
    mesh: File | None = key(None, "a mesh to fill, in place of the shape")
    up: Up | None = key(None, "the mesh's axis that points up")
    profile: tuple[Share, ...] | None = key(
        None, "a cylinder's widths from foot to top", min_length=2, max_length=100
    )
    wall: Length | None = key(None, "mm, makes the shape hollow")
    liner: Length | None = key(None, "mm of the wall's inside that are solid")
    straight: bool = key(False, "the pattern runs straight through a hollow shape's wall")
    base: Length | None = key(None, "mm, a solid plate underneath")
    rim: Length | None = key(None, "mm, a solid band at the top and foot, or round a panel")
    frame: Length | None = key(None, "mm, solid bars along the edges")
    panel: Literal["relief", "pierced"] | None = key(None, "what a planar pattern becomes")
    depth: Length | None = key(None, "mm, of a panel, a relief or an inlay")
    foot: Length | None = key(None, "mm cut off the bottom, to stand on")
    add: tuple[ExactPart, ...] | None = key(None, "exact parts to add", max_length=64)
    subtract: tuple[ExactPart, ...] | None = key(None, "exact parts to cut out", max_length=64)

    tiles: Count | tuple[Count, Count, Count] = key(1, "repeats of the pattern along each axis")
    wavelength: Length | None = key(None, "mm from crest to crest, in place of tiles")
    tileable: bool = key(False, "opposite faces match exactly")

    pieces: Literal["auto", "largest", "all", "join"] = key(
        "auto", "drop crumbs (auto), keep the largest or all, or join them with struts"
    )
    cavities: Literal["keep", "fill"] = key("keep", "what becomes of sealed hollows")
    min_wall: Length | None = key(None, "mm, thin places are thickened to this")
    max_triangles: int | None = key(None, "the mesh is simplified to this", ge=4, le=2**31)
    overhang: float | None = key(
        None, "degrees from vertical: it is changed to support itself", ge=20, le=80
    )

    process: Annotated[str, OneOf(PROCESSES)] | None = key(None, "how it is to be made")
    material: Annotated[str, OneOf(DENSITIES)] | None = key(None, "for its weight")

    _one_or_more = field_validator("add", "subtract", mode="before")(listed)

    @field_validator("material", mode="before")
    @classmethod
    def _in_any_case(cls, material: Any) -> Any:
        return {name.lower(): name for name in DENSITIES}.get(str(material).lower(), material)

    @field_validator("tiles", mode="before")
    @classmethod
    def _planar_tiles(cls, tiles: Any) -> Any:
        tiles = units.per_axis(tiles)
        return (*tiles, 1) if isinstance(tiles, list | tuple) and len(tiles) == 2 else tiles

    @property
    def repeats(self) -> tuple[int, ...]:
        return self.tiles if isinstance(self.tiles, tuple) else (self.tiles,) * 3

    @property
    def making(self) -> Process:
        return PROCESSES.get(self.process or "", ANY_PROCESS)

    @property
    def two_materials(self) -> bool:
        return self.part == "both" or self.finish == "inlay"

    @property
    def is_box(self) -> bool:
        return self.shape == "box" and not self.mesh

    def check(self, axes: int, periodic: bool, on_skin: bool) -> None:
        """Refuse keys that are each valid, and do not fit together."""
        for name in ("add", "subtract"):
            for part in getattr(self, name) or ():
                part.check(f"form.{name}")
        conflicts = {
            "form.height and form.size both say how large it is. Remove one.": (
                self.height and self.size
            ),
            "An open surface takes no form.add or form.subtract. Use form.part = sheet.": (
                self.part == "surface" and (self.add or self.subtract)
            ),
            "form.overhang, foot and add would spoil a tile's faces. Remove form.tileable.": (
                self.tileable and (self.overhang or self.foot or self.add)
            ),
            "form.add is for one material, and this has two. Remove it, or use one.": (
                self.two_materials and self.add
            ),
            "form.finish is for a pattern that grew on a surface. Set skin.shape, or remove it.": (
                self.finish and not on_skin
            ),
            f"A skin has no form.part = {self.part}. Choose live or dead, and a form.finish.": (
                on_skin and self.part not in ("live", "dead")
            ),
            "form.panel and form.finish both say what a flat skin becomes. Remove one.": (
                self.panel and self.finish
            ),
            "form.liner lines a hollow shape. Set form.wall too.": self.liner and not self.wall,
            "form.profile shapes a cylinder. Set form.shape = cylinder.": (
                self.profile and (not takes_profile(self.shape) or self.mesh)
            ),
            "form.fill and form.level both place the surface. Remove one.": self.fill
            and self.level,
            "form.panel and form.depth are for a planar pattern. Remove them, or use a plane.": (
                (self.panel or (self.depth and not on_skin)) and axes != 2
            ),
            "Only a full box can be form.tileable. Remove the shape, mesh or wall.": (
                self.tileable and (not self.is_box or self.wall or on_skin)
            ),
            "form.tileable needs a pattern that repeats. Set grid.boundary = periodic.": (
                self.tileable and not periodic
            ),
            "Simplifying would spoil a tile's faces. Remove form.max_triangles or form.tileable.": (
                self.tileable and self.max_triangles
            ),
            "An open surface has no walls to thicken or simplify. Use form.part = sheet.": (
                self.part == "surface" and (self.min_wall or self.max_triangles)
            ),
            "Simplifying would part the two materials. Remove form.max_triangles.": (
                self.two_materials and self.max_triangles
            ),
        }
        for message, found in conflicts.items():
            if found:
                raise InputError(message)
