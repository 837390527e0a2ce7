"""The `[form]` section: the pattern as an object. Lengths are in millimetres."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from tcaart.geometry.shapes import SHAPES, takes_profile
from tcaart.recipe.bulbs import BULBS
from tcaart.recipe.keys import Context, Excludes, Idle, IdleItems, Refused, Rule, key
from tcaart.recipe.kinds import (
    IN_ANY_UNIT,
    ONE_OR_MANY,
    Count,
    Length,
    MeshOrPiece,
    OneOf,
    Profile,
    Shorthand,
    Up,
    Words,
    in_any_case,
    matching,
    with_third,
)
from tcaart.recipe.maps import Map
from tcaart.recipe.processes import ANY_PROCESS, DENSITIES, PROCESSES, Process
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError

USUAL_SIZE = 60.0
USUAL_THICKNESS = 2.0  # mm, of lace and of a plain wall
USUAL_WALL = 2.0  # mm, behind a relief
USUAL_DEPTHS = {"emboss": 1.0, "engrave": 1.0, "inlay": 1.2}  # mm
USUAL_DEVIATION = 0.02  # mm, on a skin's finish: no printer shows it
LASER_DEVIATION, USUAL_SHEET = 0.05, 3.0  # mm

Offset = Annotated[float, Field(ge=-1e6, le=1e6), IN_ANY_UNIT]


class ExactPart(Section):
    """It is added to an object, or cut out of it."""

    shape: Literal["cylinder", "box", "ball", "loop"] | None = key(None, "a built-in part")
    text: Words | None = key(None, "words")
    mesh: MeshOrPiece | None = key(None, "a closed mesh, or a piece")
    size: Length | tuple[Length, Length, Length] | None = key(None, "mm across, or each side")
    thickness: Length | None = key(None, "mm along its axis; or of a loop's wire")
    axis: Up = key("z", "what a cylinder lies along, and text or a loop faces")
    anchor: Literal["foot", "middle", "top", "front", "back", "left", "right"] = key(
        "middle", "the place on the object's box that `at` is measured from"
    )
    at: tuple[Offset, Offset, Offset] = key((0, 0, 0), "mm from the anchor to its centre")
    fillet: Annotated[float, Field(ge=0, le=20), IN_ANY_UNIT] = key(
        1.0, "mm, the radius of the blend"
    )

    example = 'shape = "cylinder", size = 5'

    def check(self, path: str, context: Context) -> None:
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

    @property
    def is_bore(self) -> bool:
        """Whether it is a cylinder right up the middle."""
        is_through = (
            self.shape == "cylinder" and isinstance(self.size, float) and not self.thickness
        )
        return is_through and "z" in self.axis and self.anchor == "middle" and not any(self.at[:2])


def check_above_zero(path: str, least: float) -> None:
    """Refuse a map of a length by its least value."""
    if least <= 0:
        raise InputError(f"{path} falls to {least:.3g} mm somewhere. Keep it above 0 everywhere.")


def _any_case_of(names: Collection[str]) -> Shorthand:
    spellings = {name.lower(): name for name in names}
    return Shorthand(
        lambda given: spellings.get(str(given).lower(), given), matching(in_any_case(names))
    )


BulbName = Annotated[str, OneOf(BULBS), _any_case_of(BULBS)]
Sides = Annotated[tuple[Length, ...], Field(min_length=2, max_length=3)]
ExactParts = Annotated[tuple[ExactPart, ...], Field(max_length=64), ONE_OR_MANY]
MaterialName = Annotated[str, OneOf(DENSITIES), _any_case_of(DENSITIES)]


def _solid_key(default: Any, meaning: str, *rules: Rule, **more: Any) -> Any:
    """A key that shapes the solid, as all but `level` do."""
    on_a_ring = Idle("on a ring, which has no solid", lambda _, c: c.axes == 1)
    return key(default, meaning, on_a_ring, *rules, **more)


def _on_a_skin(instead: str) -> Idle:
    return Idle(f"on a skin. Set {instead}", lambda _, c: c.on_skin)


def _relaxes(form: "Form") -> bool:
    return form.smooth in ("laplacian", "taubin")


def _sides(form: "Form") -> int:
    return len(form.size) if isinstance(form.size, tuple) else 1


def _is_fitted(form: "Form", context: Context) -> bool:
    is_sized = form.mesh or form.height or form.size not in (None, USUAL_SIZE)
    return context.has_walls and bool(is_sized)


def _is_new_mesh(mesh: Any, old: Mapping[str, Any]) -> bool:
    return bool(mesh) and mesh != old.get("mesh")


def _has_other_sides(mesh: Any, old: Mapping[str, Any]) -> bool:
    """Three sides would stretch it out of shape, and the usual size was not asked for."""
    size = old.get("size")
    return _is_new_mesh(mesh, old) and (isinstance(size, list | tuple) or size == USUAL_SIZE)


def _replaces_hole(bore: Any, old: Mapping[str, Any]) -> bool:
    """The old `wall` was only there for that hole to be cut from."""
    parts = old.get("subtract")
    part = parts[0] if isinstance(parts, list | tuple) and len(parts) == 1 else parts
    with suppress(ValidationError):
        return bool(bore) and ExactPart.model_validate(part).is_bore
    return False


def _third_tile(form: "Form", context: Context) -> Iterator[tuple[str, str]]:
    if context.axes == 2 and isinstance(form.tiles, tuple) and form.tiles[2] != 1:
        yield "The third of form.tiles", "on a plane"


_NOT_FOR_LASER = (
    *("base", "foot", "frame", "wall", "liner", "mesh", "profile", "tileable", "overhang"),
    *("supports", "max_triangles", "bulb", "picture.plot"),
)
_ON_A_CUT = Idle("on a laser's sheet", lambda form, _: form.is_cut)
_RELIEFS, _WALLS = ("emboss", "engrave"), ("lace", "plain")
_BOTH = 'with form.part = "both", since two materials that must fit each other are not'
_NOT_RELAXED = Idle(
    f'but that of "none" {_BOTH} relaxed', lambda form, _: form.part == "both" and _relaxes(form)
)
_ON_A_FINISH = Idle("on {context.finish}", lambda _, c: c.finish)
_ON_AN_INLAY = Idle("on an inlay", lambda _, c: c.finish == "inlay")
_ON_A_CORE = Idle("on a relief in two materials", lambda form, c: c.finish and form.part == "both")
_ON_A_WALL = Idle(
    "on {context.finish}, which has a form.thickness", lambda _, c: c.finish in _WALLS
)
_ON_PLAIN = Idle("on a plain finish", lambda _, c: c.finish == "plain")
_SIZED_BY_SKIN = Idle(
    "on a skin. Set skin.size or skin.height", lambda _, c: c.on_skin and not c.grows_sheet
)
_ON_A_SURFACE = Idle("on an open surface", lambda form, _: form.part == "surface")
_BESIDE_A_MESH = Idle("beside form.mesh, which takes its place", lambda form, _: form.mesh)

_FOR_A_PLANE = "form.panel and form.depth are for a planar pattern. Remove them, or use a plane."
_NO_PARTS = Refused(
    "An open surface takes no form.add or form.subtract. Use form.part = sheet.",
    lambda form, _: form.part == "surface",
)
_NO_WALLS = Refused(
    "An open surface has no walls to thicken or simplify. Use form.part = sheet.",
    lambda form, _: form.part == "surface",
)


class Form(Section):
    size: Length | Sides | None = _solid_key(
        None,
        "mm, the longest side; or all three sides, or a panel's two",
        _SIZED_BY_SKIN,
        Refused(
            "form.size cannot have 2 values, except on a plane. Give one number or three.",
            lambda form, c: _sides(form) == 2 and c.axes != 2,
        ),
        Excludes("height"),
        usual=USUAL_SIZE,
    )
    height: Length | None = _solid_key(
        None,
        "mm from foot to top, in place of a size",
        _SIZED_BY_SKIN,
        Excludes("size", because="say how large it is"),
    )
    part: Literal["live", "dead", "sheet", "both", "surface"] = _solid_key(
        "live",
        "what is solid: either side, a sheet between them, both, or the open surface",
        _ON_PLAIN,
        Refused(
            "A skin has no form.part = {value}. Choose live or dead, and a form.finish.",
            lambda form, c: c.on_skin and form.part in ("sheet", "surface"),
        ),
        Refused(
            "form.part = both gives a relief a second material. Set form.finish to emboss or "
            "engrave, or choose live or dead.",
            lambda form, c: c.on_skin and form.part == "both" and c.finish not in _RELIEFS,
        ),
    )
    finish: Literal["lace", "emboss", "engrave", "inlay", "plain"] | None = _solid_key(
        None,
        "what a skin becomes",
        Excludes("panel"),
        Excludes("part", when=lambda finish, _: finish not in _RELIEFS, only="both", is_aside=True),
        Refused(
            "form.finish is for a pattern that grew on a surface. Set skin.shape, or remove it.",
            lambda _, c: not c.on_skin,
        ),
        Refused(
            "A ruffle has no form.finish = {value}, since it is the shape that grows. Grow a "
            "pattern on it instead, as in `tcaart make lace --on ruffle`.",
            lambda form, c: c.grows_sheet and form.finish != "plain",
        ),
        usual="lace",
    )
    thickness: Length | None = _solid_key(
        None,
        "mm, of a sheet, lace or a plain wall",
        Idle(
            "except on a sheet, lace or a plain wall",
            lambda form, c: form.part != "sheet" and c.finish not in _WALLS and not form.is_cut,
        ),
        Idle("where form.size gives all three sides", lambda f, _: f.is_cut and _sides(f) == 3),
        Excludes("depth", when=lambda mm, old: mm and old.get("process") == "laser"),
        varies=True,
    )
    level: float = key(
        0.0,
        "the field's value at the surface",
        _ON_PLAIN,
        Excludes("fill", because="place the surface"),
        ge=-1e30,
        le=1e30,
    )
    fill: float | None = _solid_key(
        None,
        "the solid's share, in place of a level",
        _ON_PLAIN,
        Excludes("level"),
        ge=0.001,
        le=0.999,
    )
    smooth: Literal["field", "laplacian", "taubin", "none"] = _solid_key(
        "field",
        "blur the field, relax the mesh (laplacian, taubin), or keep it jagged (none)",
        _ON_PLAIN,
        _ON_AN_INLAY,
        Idle("on a skin, which has no cells", lambda form, c: c.finish and form.smooth == "none"),
        _NOT_RELAXED,
        _ON_A_CUT,
    )
    passes: int = _solid_key(
        10,
        "rounds of laplacian or taubin smoothing",
        _ON_PLAIN,
        _ON_AN_INLAY,
        _NOT_RELAXED,
        _ON_A_CUT,
        Idle('unless form.smooth is "laplacian" or "taubin"', lambda form, _: not _relaxes(form)),
        ge=0,
        le=1000,
    )
    refine: int | None = _solid_key(
        None, "samples for each cell; unset, enough", _ON_A_CUT, ge=1, le=16
    )

    shape: Annotated[str, OneOf(SHAPES)] = _solid_key(
        "box",
        "what the pattern is cut to",
        _on_a_skin("skin.shape"),
        _BESIDE_A_MESH,
        Excludes("mesh"),
        Excludes("profile", when=lambda shape, _: shape and not takes_profile(shape)),
    )
    mesh: MeshOrPiece | None = _solid_key(
        None,
        "a mesh or a piece to fill, in place of the shape",
        _on_a_skin("skin.shape"),
        Excludes("profile shape depth"),
        Excludes("size height up", when=_is_new_mesh, of_preset=True),
        Excludes("size", when=_has_other_sides),
    )
    up: Up | None = _solid_key(
        None,
        "the mesh's axis that points up",
        _on_a_skin("skin.up"),
        Idle("without form.mesh. A domain's mesh has grid.up", lambda form, _: not form.mesh),
        usual="z",
    )
    profile: Profile | None = _solid_key(
        None,
        "a cylinder's widths from foot to top",
        _on_a_skin("skin.shape"),
        Refused(
            "form.profile shapes a cylinder. Set form.shape = cylinder.",
            lambda form, _: form.mesh or not takes_profile(form.shape),
        ),
    )
    wall: Length | None = _solid_key(None, "mm, makes the shape hollow", _ON_A_WALL)
    liner: Length | None = _solid_key(
        None,
        "mm of the wall's inside that are solid",
        _ON_A_FINISH,
        Refused(
            "form.liner lines a hollow shape. Set form.wall too.", lambda form, _: not form.wall
        ),
    )
    straight: bool = _solid_key(
        False,
        "the pattern runs straight through a hollow shape's wall",
        _ON_A_FINISH,
        Idle("without form.wall", lambda form, _: not form.wall),
    )
    base: Length | None = _solid_key(None, "mm, a solid plate underneath")
    rim: Length | None = _solid_key(
        None, "mm, a solid band at the top and foot, or round a panel", _ON_PLAIN
    )
    frame: Length | None = _solid_key(None, "mm, solid bars along the edges", _ON_A_FINISH)
    panel: Literal["relief", "pierced"] | None = _solid_key(
        None,
        "what a planar pattern becomes",
        Excludes("finish", because="say what a flat skin becomes"),
        Excludes("picture.dpi", of_preset=True),
        Refused(_FOR_A_PLANE, lambda _, c: c.axes != 2),
    )
    depth: Length | None = _solid_key(
        None,
        "mm, of a panel, a relief or an inlay",
        _ON_A_WALL,
        Idle("where form.size gives all three sides", lambda form, _: _sides(form) == 3),
        Idle("on a laser's sheet beside form.thickness", lambda f, _: f.is_cut and f.thickness),
        _BESIDE_A_MESH,
        Refused(_FOR_A_PLANE, lambda _, c: c.axes != 2 and not c.on_skin),
        varies=True,
    )
    foot: Length | None = _solid_key(None, "mm cut off the bottom, to stand on", _ON_A_SURFACE)
    origin: Literal["file", "bed"] | None = _solid_key(
        None,
        "a model stays where its file has it, or is moved onto the bed; unset, by whether it was "
        "resized or stood up",
        Idle("except on a model from a mesh's file", lambda form, c: not (form.mesh or c.on_mesh)),
    )
    add: ExactParts | None = _solid_key(
        None,
        "exact parts to add",
        _NO_PARTS,
        Refused(
            "form.add is for one material, and this has two. Remove it, or use one.",
            lambda form, _: form.two_materials,
        ),
    )
    subtract: ExactParts | None = _solid_key(None, "exact parts to cut out", _NO_PARTS)
    bore: Length | None = _solid_key(
        None,
        "mm, a ring's inner diameter, which the band's size follows",
        Excludes("subtract wall", when=_replaces_hole),
        Refused(
            "form.bore and a cylinder in form.subtract both give the ring's hole. Remove one.",
            lambda form, _: any(part.is_bore for part in form.subtract or ()),
        ),
        Refused(
            "form.bore is for a ring's band. Start from the preset ring, or set skin.shape = "
            "cylinder. For a hole in anything else, use form.subtract.",
            lambda _, c: not c.on_band,
        ),
        Refused(
            "form.bore gives a ring its size. Remove form.size and form.height.",
            lambda form, c: c.grows_sheet and (form.size or form.height),
        ),
    )

    tiles: Annotated[Count | tuple[Count, Count, Count], with_third(1)] = _solid_key(
        1,
        "repeats of the pattern along each axis",
        _on_a_skin("skin.wavelength"),
        Idle("beside form.wavelength, which takes its place", lambda form, _: form.wavelength),
        IdleItems(_third_tile),
        Excludes("wavelength"),
    )
    wavelength: Length | None = _solid_key(
        None,
        "mm from crest to crest, in place of tiles",
        _on_a_skin("skin.wavelength"),
        Idle("where a whole grid.domain is fitted to a size or a mesh", _is_fitted),
    )
    tileable: bool = _solid_key(
        False,
        "opposite faces match exactly",
        Excludes("overhang foot", when=lambda tileable, _: tileable, is_aside=True),
        Refused(
            "form.overhang, foot and add would spoil a tile's faces. Remove form.tileable.",
            lambda form, _: form.overhang or form.foot or form.add,
        ),
        Refused(
            "Only a full box can be form.tileable. Remove the shape, mesh or wall.",
            lambda form, c: not form.is_box or form.wall or c.on_skin,
        ),
        Refused(
            "form.tileable needs a pattern that repeats. Set grid.boundary = periodic.",
            lambda _, c: not c.periodic,
        ),
        Refused(
            "Simplifying would spoil a tile's faces. Remove form.max_triangles or form.tileable.",
            lambda form, _: form.max_triangles,
        ),
        Refused(
            "Simplifying would spoil a tile's faces. Remove form.deviation or form.tileable.",
            lambda form, _: form.deviation,
        ),
        Refused(
            "A map of form.thickness or form.depth would spoil a tile's faces. Give it one value, "
            "or remove form.tileable.",
            lambda form, _: form.maps,
        ),
    )

    pieces: Literal["auto", "largest", "all", "join"] = _solid_key(
        "auto",
        "drop crumbs (auto), keep the largest or all, or join them with struts",
        _ON_AN_INLAY,
        _ON_A_CORE,
        _ON_A_SURFACE,
        Idle(f"{_BOTH} joined", lambda form, _: form.part == "both" and form.pieces == "join"),
    )
    cavities: Literal["keep", "fill"] = _solid_key(
        "keep", "what becomes of sealed hollows", _ON_AN_INLAY, _ON_A_SURFACE, _ON_A_CUT
    )
    min_wall: Length | None = _solid_key(
        None,
        "mm, thin places are thickened to this",
        Idle(f"on thin places {_BOTH} thickened", lambda form, _: form.part == "both"),
        _NO_WALLS,
    )
    max_triangles: int | None = _solid_key(
        None,
        "the mesh is simplified to this",
        _NO_WALLS,
        Refused(
            "Simplifying would part the two materials. Remove form.max_triangles.",
            lambda form, _: form.two_materials,
        ),
        ge=4,
        le=2**31,
    )
    deviation: Annotated[float, Field(ge=0.001, le=100), IN_ANY_UNIT] | None = _solid_key(
        None,
        "mm that the mesh may stray, for fewer triangles; unset, 0.02 on a skin, 0.05 if cut",
        _NO_WALLS,
        Refused(
            "Simplifying would part the two materials. Remove form.deviation.",
            lambda form, c: form.two_materials and not c.finish,
        ),
    )
    overhang: float | None = _solid_key(
        None,
        "degrees from vertical: it is changed to support itself",
        Idle("on two materials, which hold each other up", lambda form, _: form.two_materials),
        _ON_A_SURFACE,
        ge=20,
        le=80,
    )
    supports: bool | None = _solid_key(
        None,
        "slim supports are added from outside, or left to the slicer; unset, there are none",
        _ON_A_SURFACE,
    )

    process: Annotated[str, OneOf(PROCESSES)] | None = _solid_key(
        None,
        "how it is to be made",
        _ON_A_SURFACE,
        Excludes(" ".join(_NOT_FOR_LASER), when=lambda name, _: name == "laser", of_preset=True),
        Excludes("panel", when=lambda name, _: name == "laser", only="relief", of_preset=True),
        Refused(
            "A laser cuts flat sheets, and this is not flat. Start from the preset laser-panel, or "
            "choose another form.process.",
            lambda form, c: form.is_cut and c.axes != 2,
        ),
    )
    kerf: Annotated[float, Field(ge=0, le=100), IN_ANY_UNIT] | None = _solid_key(
        None,
        "mm that a laser burns away: its cuts are moved by half of that",
        Idle('unless form.process is "laser"', lambda form, _: not form.is_cut),
    )
    material: MaterialName | None = _solid_key(None, "for its weight", _ON_A_SURFACE)
    shrinkage: float | None = _solid_key(
        None,
        "per cent that a casting shrinks by: the mesh is larger to allow for it",
        _ON_A_SURFACE,
        Idle('unless form.process is "cast"', lambda form, _: form.process != "cast"),
        ge=0,
        le=20,
    )
    bulb: BulbName | None = _solid_key(
        None, "a lamp's bulb, such as E27 A60, which the shade must keep clear of", _ON_A_SURFACE
    )
    maps: dict[str, Map] = Field(default_factory=dict, exclude=True)
    """Of `thickness` and `depth`, which then hold a typical value."""

    def check(self, path: str, context: Context) -> None:
        super().check(path, context)
        for name, spec in self.maps.items():
            if spec.range:
                check_above_zero(f"{path}.{name}", min(spec.range))
        if self.is_cut and (unfit := next(self._unfit_for_laser(), None)):
            raise InputError(
                f"A laser cuts right through an even sheet, so it cannot make {unfit}. "
                "Remove that, or choose another form.process."
            )

    def _unfit_for_laser(self) -> Iterator[str]:
        yield from (f"form.{name}" for name in _NOT_FOR_LASER if getattr(self, name, None))
        yield from (f"a map of form.{name}" for name in self.maps)
        possible = {
            "panel": "pierced",
            "finish": "lace",
            "part": "live dead",
            "shape": "box cylinder",
        }
        for name, values in possible.items():
            if getattr(self, name) not in (None, *values.split()):
                yield f"form.{name} = {getattr(self, name)}"

    @property
    def is_cut(self) -> bool:
        """Whether it is a flat sheet that a laser cuts."""
        return self.process == "laser"

    @property
    def sheet_thickness(self) -> float:
        """Of the sheet that a laser cuts."""
        if isinstance(self.size, tuple) and len(self.size) == 3:
            return self.size[2]
        return self.thickness or self.depth or USUAL_SHEET

    def thickest(self, usual: float) -> float:
        """Of its wall, as far as that is known before there is one."""
        spec = self.maps.get("thickness")
        return max(*(spec and spec.range) or [self.thickness or usual], self.min_wall or 0)

    @property
    def repeats(self) -> tuple[int, ...]:
        return self.tiles if isinstance(self.tiles, tuple) else (self.tiles,) * 3

    @property
    def making(self) -> Process:
        return PROCESSES.get(self.process or "", ANY_PROCESS)

    @property
    def thin_limit(self) -> float:
        """Millimetres below which a wall counts as thin."""
        return self.min_wall or self.making.thinnest

    @property
    def enlargement(self) -> float:
        """Of the mesh, so that the casting shrinks to the sizes that were asked."""
        is_cast = self.process == "cast" and self.part != "surface"
        return 100 / (100 - (self.shrinkage or 0)) if is_cast else 1

    @property
    def two_materials(self) -> bool:
        return self.part == "both" or self.finish == "inlay"

    @property
    def is_box(self) -> bool:
        return self.shape == "box" and not self.mesh
