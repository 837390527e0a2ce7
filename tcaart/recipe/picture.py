"""The `[picture]` section."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, WithJsonSchema

from tcaart.recipe.colouring import COLOUR_WORDS, PALETTES, expressions_in, fills
from tcaart.recipe.keys import Context, Excludes, Idle, Refused, key
from tcaart.recipe.kinds import (
    IN_PIXELS,
    TEXT,
    Axis,
    Colour,
    Length,
    Shorthand,
    as_colour,
    either,
    matching,
)
from tcaart.recipe.section import Section
from tcaart.runtime.errors import suggest

ANIMATIONS = ("growth", "morph", "turntable", "slices")
MOST_PIXELS = 16384


def _items(text: str) -> list[str]:
    """Split at the commas that are outside all round brackets."""
    items, depth = [""], 0
    for letter in re.sub(r"^\s*\[(.*)\]\s*$", r"\1", text):
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items]


def _ratio(aspect: Any) -> Any:
    sides = re.fullmatch(r"([0-9.]+) ?[:/xX×] ?([0-9.]*[1-9][0-9.]*)", str(aspect))
    return float(sides[1]) / float(sides[2]) if sides else aspect


def _loop(loop: str) -> str:
    if loop not in ANIMATIONS and "=" not in loop:
        raise ValueError(f"it must be an animation, or KEY=FROM:TO. {suggest(loop, ANIMATIONS)}")
    return loop


def _palette(palette: Any) -> Any:
    if palette == () or (isinstance(palette, str) and palette not in PALETTES):
        fix = suggest(str(palette), PALETTES)
        raise ValueError(f"it must be a list of colours, or a palette's name. {fix}")
    return palette


def _one_to_three(given: Any) -> Any:
    """A list may be typed as a, b, c."""
    items = _items(given) if isinstance(given, str) else given
    if not (
        isinstance(items, list | tuple)
        and 1 <= len(items) <= 3
        and all(isinstance(item, str) for item in items)
    ):
        raise ValueError(
            f"it must be {', '.join(COLOUR_WORDS)}, a species, an expression, or a list of two "
            "or three species or expressions"
        )
    return items[0] if len(items) == 1 else tuple(items)


Pixels = Annotated[int, Field(ge=8, le=MOST_PIXELS), IN_PIXELS]
Aspect = Annotated[
    float, Field(ge=0.01, le=100), Shorthand(_ratio, matching("[0-9.]+ ?[:/xX×] ?[0-9.]+"))
]
Background = Annotated[
    str,
    AfterValidator(lambda text: text if text == "transparent" else as_colour(text)),
    WithJsonSchema(either({"enum": ["transparent"]}, TEXT)),
]
Palette = Annotated[
    Annotated[str, WithJsonSchema({"enum": [*PALETTES]})] | tuple[Colour, ...],
    AfterValidator(_palette),
]
Colouring = Annotated[str | tuple[str, ...], Shorthand(_one_to_three, {"enum": [*COLOUR_WORDS]})]
Loop = Annotated[
    str, AfterValidator(_loop), WithJsonSchema(either({"enum": [*ANIMATIONS]}, matching(".*=.*")))
]


def _is_2d(picture: "Picture", context: Context) -> bool:
    """Whether it is a flat picture or a slice."""
    return picture.is_sliced or not context.is_object


def _is_filled(picture: "Picture", context: Context) -> bool:
    """Whether the colours of `colour_by` leave no background."""
    if not (fills(picture.colour_by) and _is_2d(picture, context)):
        return False
    shows_species = not context.is_object and expressions_in(picture.colour_by)
    has_margin = context.has_outline and (shows_species or not context.on_skin)
    return not has_margin and picture.background != "transparent"


_FLAT = (
    Idle(
        "on a flat picture. Set form.panel to draw an object",
        lambda _, c: c.axes == 2 and not c.is_object,
    ),
    Idle("on a flat picture", lambda _, c: not c.is_object),
)
_SLICED = Idle("on a slice", lambda picture, c: picture.is_sliced and c.is_object)
_CAMERA = (*_FLAT, _SLICED)
_FILLED = (
    Idle(
        "on a flat picture that its scale fills",
        lambda p, c: p.colour_by == "scale" and _is_filled(p, c),
    ),
    Idle("on a flat picture that its concentration fills", _is_filled),
)
_CHECK = Idle("in the style check, whose colours are its findings", lambda p, _: p.style == "check")
_RING = Idle("on a ring's picture", lambda _, c: c.axes == 1)
_NO_OUTLINES = Idle("on a ring, which has no outlines", lambda _, c: c.axes == 1)


class Picture(Section):
    size: Pixels | tuple[Pixels, Pixels] = key(
        1024, "pixels along the longer side, or both sides", Excludes("dpi")
    )
    aspect: Aspect = key(
        1.0,
        'width over height, such as "16:9"',
        Idle("where picture.size gives both sides", lambda p, _: isinstance(p.size, tuple)),
        _SLICED,
    )
    quality: Literal["quick", "photo"] | None = key(
        None, "photo traces the light, and is slow", *_CAMERA, usual="quick"
    )
    samples: int | None = key(
        None,
        "rays for each pixel of a photograph",
        *_CAMERA,
        Idle('unless picture.quality is "photo"', lambda picture, _: picture.quality != "photo"),
        ge=1,
        le=65536,
    )
    style: Literal[
        "studio", "porcelain", "clay", "bronze", "gold", "silver", "glass", "wax",
        "coral", "ink", "neon", "paper", "check",
    ] = key(
        "studio",
        "the material: porcelain, gold, glass, ...",
        Excludes("palette colour_by cut_colour", when=lambda s, _: s == "check", of_preset=True),
    )  # fmt: skip
    light: Literal["studio", "window", "inside"] | None = key(
        None, "inside is a bulb in the object", *_CAMERA, usual="studio"
    )
    palette: Palette | None = key(None, "a name, or a list of colours", _CHECK)
    colour_by: Colouring | None = key(
        None,
        "what runs along the palette: height, a species, ...; or a list of 2 or 3",
        _RING,
        Idle(
            "on a slice, which can show only a concentration or a scale",
            lambda p, c: p.is_sliced and c.is_object and p.colour_by and not fills(p.colour_by),
        ),
        Idle("with one colour. Choose a picture.palette", lambda _, c: c.has_one_colour),
        _CHECK,
    )
    cut_colour: Colour | None = key(
        None,
        "the colour of cut faces",
        *_FILLED,
        _CHECK,
        Idle(
            "on a flat picture with a style or a background. Its ground is picture.background",
            lambda p, c: c.axes > 1 and _is_2d(p, c) and (p.background or p.style != "studio"),
        ),
    )
    background: Background | None = key(None, "a colour, or transparent", _RING, *_FILLED)

    azimuth: float = key(
        32.0, "degrees that the camera stands round from the front", *_CAMERA, ge=-1e6, le=1e6
    )
    elevation: float = key(24.0, "degrees that it stands above the ground", *_CAMERA, ge=-90, le=90)
    zoom: float = key(
        1.0,
        "1 fits the object into the frame",
        _RING,
        _SLICED,
        Idle(
            "below 1 on a halftone, which has no margin",
            lambda picture, c: c.halftone and not c.is_object and picture.zoom < 1,
        ),
        ge=0.05,
        le=100,
    )
    projection: Literal["perspective", "orthographic"] = key(
        "perspective", "or orthographic", *_CAMERA
    )
    cutaway: Literal["none", "half", "quarter", "corner"] = key(
        "none", "what is cut away to look in", *_CAMERA
    )

    slice: float | None = key(
        None,
        "draw one slice, this far along the axis",
        *_FLAT,
        Idle("beside picture.slices, which takes its place", lambda picture, _: picture.slices),
        ge=0,
        le=1,
    )
    slices: int | None = key(None, "draw a contact sheet of so many slices", *_FLAT, ge=1, le=400)
    axis: Axis = key("z", "the axis that slices lie across", *_FLAT)
    loop: Loop | None = key(None, "the animation that a gallery's site shows, such as morph")
    frames: int | None = key(
        None, "frames of an animation, or stills of a strip", usual=60, ge=1, le=100_000
    )
    seconds: float = key(4.0, "the length of an animation", gt=0, le=3600)

    dpi: float | None = key(
        None,
        "a plane's pixels to the inch, in place of size",
        Idle(
            "except on the flat picture of a plane. Set picture.size",
            lambda _, c: c.on_skin or c.is_object or c.axes == 1,
        ),
        Excludes("size", when=lambda dpi, old: dpi and isinstance(old.get("size"), int)),
        ge=1,
        le=1e5,
    )
    plot: Literal["outlines", "centre-lines", "filled"] | None = key(
        None, "what a pen draws of an SVG; unset, hairlines for a laser", _NO_OUTLINES
    )
    pen: Length | None = key(
        None,
        "mm, the width of the plotter's line",
        _NO_OUTLINES,
        Idle("without picture.plot", lambda picture, _: not picture.plot),
        usual=0.3,
    )
    texture: Annotated[int, Field(ge=32, le=8192), IN_PIXELS] | None = key(
        None,
        "pixels of the images in a skin's .glb or .obj, or of a plane's seamless set",
        Idle("except on a skin or a plane", lambda _, c: not c.on_skin and c.axes != 2),
        Idle(
            "on a plane that does not repeat. Set grid.boundary = periodic",
            lambda _, c: not (c.on_skin or c.periodic),
        ),
        Refused(
            "The style check shows a print's faults, which picture.texture cannot hold. "
            "Remove one of them.",
            lambda picture, _: picture.style == "check",
        ),
        usual=2048,
    )

    def pixels(self, aspect: float | None = None) -> tuple[int, int]:
        """The width and the height. `aspect` is the subject's own, which a single size follows."""
        if isinstance(self.size, tuple):
            return self.size
        ratio = self.aspect if self.aspect != 1 or aspect is None else aspect
        return max(round(self.size * min(ratio, 1)), 1), max(round(self.size / max(ratio, 1)), 1)

    @property
    def is_sliced(self) -> bool:
        return bool(self.slices) or self.slice is not None

    def within(self, longest: int) -> int | tuple[int, int]:
        """A `size` of the same proportions, with so many pixels along its longer side."""
        if not isinstance(self.size, tuple):
            return longest
        width, height = (max(round(side * longest / max(self.size)), 8) for side in self.size)
        return width, height
