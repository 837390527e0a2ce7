"""The `[picture]` section."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from tcaart.recipe import units
from tcaart.recipe.palettes import PALETTES
from tcaart.recipe.section import Length, Section, key
from tcaart.runtime.errors import suggest

ANIMATIONS = ("growth", "morph", "turntable", "slices")
COLOUR_WORDS = ("depth", "height", "curvature", "concentration", "scale")

Pixels = Annotated[int, Field(ge=8, le=16384), BeforeValidator(units.pixels)]


def _colour(text: str) -> str:
    from PIL import ImageColor

    try:
        red, green, blue = (min(channel, 255) for channel in ImageColor.getrgb(text)[:3])
    except ValueError:
        raise ValueError('it must be a colour, such as "#1f8f8f" or "ivory"') from None
    return f"#{red:02x}{green:02x}{blue:02x}"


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


Colour = Annotated[str, AfterValidator(_colour)]


class Picture(Section):
    size: Pixels | tuple[Pixels, Pixels] = key(1024, "pixels along the longer side, or both sides")
    aspect: float = key(1.0, 'width over height, such as "16:9"', ge=0.01, le=100)
    quality: Literal["quick", "photo"] | None = key(None, "photo traces the light, and is slow")
    samples: int | None = key(None, "rays for each pixel of a photograph", ge=1, le=65536)
    style: Literal[
        "studio", "porcelain", "clay", "bronze", "gold", "silver", "glass", "wax",
        "coral", "ink", "neon", "paper", "check",
    ] = key("studio", "the material: porcelain, gold, glass, ...")  # fmt: skip
    light: Literal["studio", "window", "inside"] | None = key(
        None, "inside is a bulb in the object"
    )
    palette: str | tuple[Colour, ...] | None = key(None, "a name, or a list of colours")
    colour_by: str | tuple[str, ...] | None = key(
        None, "what runs along the palette: height, a species, ...; or a list of 2 or 3"
    )
    cut_colour: Colour | None = key(None, "the colour of cut faces")
    background: str | None = key(None, "a colour, or transparent")

    azimuth: float = key(
        32.0, "degrees that the camera stands round from the front", ge=-1e6, le=1e6
    )
    elevation: float = key(24.0, "degrees that it stands above the ground", ge=-90, le=90)
    zoom: float = key(1.0, "1 fits the object into the frame", ge=0.05, le=100)
    projection: Literal["perspective", "orthographic"] = key("perspective", "or orthographic")
    cutaway: Literal["none", "half", "quarter", "corner"] = key(
        "none", "what is cut away to look in"
    )

    slice: float | None = key(None, "draw one slice, this far along the axis", ge=0, le=1)
    slices: int | None = key(None, "draw a contact sheet of so many slices", ge=1, le=400)
    axis: Literal["x", "y", "z"] = key("z", "the axis that slices lie across")
    loop: str | None = key(None, "the animation that a gallery's site shows, such as morph")
    frames: int | None = key(None, "frames of an animation, or stills of a strip", ge=1, le=100_000)
    seconds: float = key(4.0, "the length of an animation", gt=0, le=3600)

    dpi: float | None = key(None, "a plane's pixels to the inch, in place of size", ge=1, le=1e5)
    plot: Literal["outlines", "centre-lines", "filled"] | None = key(
        None, "what a pen draws of an SVG; unset, hairlines for a laser"
    )
    pen: Length | None = key(None, "mm, the width of the plotter's line")

    @field_validator("aspect", mode="before")
    @classmethod
    def _ratio(cls, aspect: Any) -> Any:
        sides = re.fullmatch(r"([0-9.]+) ?[:/xX×] ?([0-9.]*[1-9][0-9.]*)", str(aspect))
        return float(sides[1]) / float(sides[2]) if sides else aspect

    @field_validator("loop")
    @classmethod
    def _known_loop(cls, loop: str) -> str:
        if loop not in ANIMATIONS and "=" not in loop:
            raise ValueError(
                f"it must be an animation, or KEY=FROM:TO. {suggest(loop, ANIMATIONS)}"
            )
        return loop

    @field_validator("palette")
    @classmethod
    def _known_palette(cls, palette: Any) -> Any:
        if palette == () or (isinstance(palette, str) and palette not in PALETTES):
            fix = suggest(str(palette), PALETTES)
            raise ValueError(f"it must be a list of colours, or a palette's name. {fix}")
        return palette

    @field_validator("colour_by", mode="before")
    @classmethod
    def _one_to_three(cls, given: Any) -> Any:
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

    @field_validator("background")
    @classmethod
    def _colour_or_none(cls, background: str) -> str:
        return background if background == "transparent" else _colour(background)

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
