"""Texture images: a skin baked onto its model, and the seamless set of a periodic plane."""

from tcaart.numerics.arrays import Array
from tcaart.recipe.styles import Material

_DULLER = 0.35  # the share by which the ground is rougher than the crests


def roughness_of(material: Material, top: Array | float) -> Array | float:
    """The style's own where `top` is 1, on the crests. Less is duller, as wear leaves it."""
    return material.roughness * (1 + _DULLER * (1 - top))
