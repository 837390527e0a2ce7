"""The styles: what things are made of, and how they are lit."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

from tcaart.recipe import colouring
from tcaart.recipe.colouring import PALETTES
from tcaart.recipe.recipe import Recipe


class Material(NamedTuple):
    gloss: float = 0.5
    """The strength of reflections."""

    roughness: float = 0.35
    metal: float = 0.0
    """1 reflects in its own colour, and scatters little."""

    key: float = 0.68
    """The strength of the lamp that casts shadows."""

    sky: float = 0.55
    """The strength of the light from all round."""

    glow: float = 0.12
    """The share of the sky that reaches even the deepest places."""

    edge: float = 0.0
    """Where the surface turns away, it brightens by this; below 0, it is drawn as a dark line."""

    glass: float = 0.0
    """1 lets light through, and bends it."""

    wax: float = 0.0
    """1 lets light in, and scatters it."""


@dataclass(frozen=True)
class Style:
    surface: tuple[str, ...]
    """The run of colours on the pattern's own surface."""

    cut: tuple[str, ...]
    """Where it is cut; on an open surface, its dead side; with two materials, the second."""

    background: str
    material: Material
    colour_by: colouring.ColourBy = "depth"
    transparent: bool = False
    is_whole: bool = False
    """It is one material right through, so a palette colours its cut faces too."""

    flat: tuple[str, ...] = ()
    """Its colours in a flat picture or a slice, if its own would be too pale there."""


_POLISHED = Material(1.0, 0.16, 1.0)
_SOUND_OVERHANGING_THIN_MARKED = ("#dcdfe2", "#f2a71b", "#d81e3c", "#1447e6")

STYLES = {
    "studio": Style(PALETTES["lagoon"], ("#f6eee0",), "#b4c0c6", Material()),
    "porcelain": Style(
        PALETTES["cobalt"],
        ("#fbfbfa",),
        "#d5cfc6",
        Material(1.0, 0.2, key=0.55, sky=0.66, glow=0.22),
    ),
    "clay": Style(
        PALETTES["terracotta"], ("#dd9a72",), "#eadfce", Material(0.08, 0.7, key=0.8, sky=0.5)
    ),
    "bronze": Style(
        PALETTES["patina"],
        ("#e2ab62",),
        "#25272b",
        Material(1.0, 0.22, 0.85, 0.9, 0.6, 0.08),
        "curvature",
    ),
    "gold": Style(("#ffdb93",), ("#ffdb93",), "#23252b", _POLISHED, is_whole=True),
    "silver": Style(("#f7f5f0",), ("#f7f5f0",), "#2b3038", _POLISHED, is_whole=True),
    "glass": Style(
        ("#bfe9e4",),
        ("#bfe9e4",),
        "#dfe3e6",
        Material(1.0, 0.05, glass=1.0),
        is_whole=True,
        flat=("#2f8f88",),
    ),
    "wax": Style(
        ("#f6d9a0",), ("#f6d9a0",), "#3a3029", Material(0.7, 0.35, glow=0.1, wax=1.0), is_whole=True
    ),
    "coral": Style(
        PALETTES["reef"], ("#ffe9d2",), "#10394a", Material(0.25, 0.5, 0.0, 0.66, 0.62, 0.25, 0.5)
    ),
    "ink": Style(
        ("#d9d4c8", "#4a4a52", "#15151a"),
        ("#fffdf7",),
        "#f7f3e9",
        Material(0.0, 0.7, 0.0, 0.3, 1.1, 0.0, -1.0),
    ),
    "neon": Style(
        PALETTES["aurora"],
        ("#1b1c2b",),
        "#0b0c14",
        Material(0.7, 0.3, 0.0, 0.45, 0.6, 0.4, 1.6),
        "height",
    ),
    "paper": Style(
        ("#1f8f8f",), ("#cfd2d3",), "#ffffff", Material(0.2, key=0.6, sky=0.7, glow=0.3)
    ),
    "check": Style(
        _SOUND_OVERHANGING_THIN_MARKED,
        _SOUND_OVERHANGING_THIN_MARKED,
        "#8d979e",
        Material(0.1, glow=0.4),
        "thinness",
    ),
}


def style_of(recipe: Recipe) -> Style:
    """The style, with what the recipe changes in it."""
    picture = recipe.picture
    style = STYLES[picture.style]
    is_flat = not recipe.is_turnable
    if style.flat and is_flat:
        style = dataclasses.replace(style, surface=style.flat, cut=style.flat)
    if picture.style != "check":
        palette = PALETTES[picture.palette] if isinstance(picture.palette, str) else picture.palette
        surface, colour_by = palette or style.surface, picture.colour_by or style.colour_by
        if texts := colouring.expressions_in(colour_by):
            surface = _for_species(recipe, texts, palette, surface)
        # A concentration has the most to show where the pattern is cut.
        cut = surface if colouring.fills(colour_by) else style.cut
        is_whole = style.is_whole or (picture.light in ("window", "inside") and not is_flat)
        if palette and is_whole and not recipe.form.two_materials:
            cut = surface
        if recipe.finish and recipe.form.two_materials:  # One colour for each material.
            surface, cut = surface[:1], surface[-1:] if palette and len(palette) > 1 else style.cut
        cut = (picture.cut_colour,) if picture.cut_colour else cut
        style = dataclasses.replace(style, surface=surface, cut=cut, colour_by=colour_by)
    if picture.background == "transparent":
        return dataclasses.replace(style, transparent=True)
    return dataclasses.replace(style, background=picture.background or style.background)


def _for_species(
    recipe: Recipe, texts: tuple[str, ...], chosen: tuple[str, ...] | None, own: tuple[str, ...]
) -> tuple[str, ...]:
    """The colours of species. An angle comes back to where it began, and so does its palette."""
    if recipe.finish and recipe.form.two_materials:
        return own
    if colouring.is_angle(texts, recipe.model):
        run = chosen or PALETTES["wheel"]
        return run if run[0] == run[-1] else (*run, run[0])
    if len(texts) > 1:
        return chosen or PALETTES["trio"]
    return chosen or (PALETTES["dawn"] if recipe.picture.style == "studio" else own)
