"""The styles: what things are made of, and how they are lit."""

from dataclasses import dataclass

from tcaart.recipe.picture import Picture


@dataclass(frozen=True)
class Look:
    surface: tuple[str, ...]
    """The pattern's own surface, from the outside of the object inwards."""

    cut: tuple[str, ...]
    """Where it is cut; on an open surface, its dead side."""

    background: str
    gloss: float = 0.5
    """The strength of reflections."""

    roughness: float = 0.35
    key: float = 0.68
    """The strength of the lamp that casts shadows."""

    sky: float = 0.55
    """The strength of the light from all round."""

    glow: float = 0.12
    """The share of the sky that reaches even the deepest places."""


# Sound, overhanging and thin.
_CHECK = ("#dcdfe2", "#f2a71b", "#d81e3c")

LOOKS = {
    "check": Look(_CHECK, _CHECK, "#8d979e", gloss=0.1, glow=0.4),
    "studio": Look(("#22b3ae", "#12879a", "#125a86"), ("#f6eee0",), "#b4c0c6"),
    "paper": Look(("#1f8f8f",), ("#cfd2d3",), "#ffffff", gloss=0.2, key=0.6, sky=0.7, glow=0.3),
}


def look_of(picture: Picture) -> Look:
    return LOOKS[picture.style]
