"""What each style is made of, as Mitsuba's scattering functions."""

from typing import Any, NamedTuple

from tcaart.recipe.styles import Material

_FRONT = {"type": "mesh_attribute", "name": "vertex_colour"}
_BACK = {"type": "mesh_attribute", "name": "vertex_back"}
_SATIN = 0.3  # A rougher metal looks painted.
_GLASS = 1.5  # its index of refraction


class Substance(NamedTuple):
    front: dict[str, Any]
    back: dict[str, Any]
    """The other side of an open surface."""

    bounces: int
    samples: int
    """For each pixel, unless the recipe says."""

    crossings: int = 1
    """The surfaces that light passes to take the colour, each of which has its share of it."""

    @property
    def is_translucent(self) -> bool:
        return self.front["type"] not in ("diffuse", "principled")


def substance_of(look: Material, is_open: bool, is_lamp: bool) -> Substance:
    front, back = (_scattering(look, side, is_open, is_lamp) for side in (_FRONT, _BACK))
    if look.glass:
        return Substance(front, back, 24, 13, 1 if is_open else 4)
    if look.wax:
        return Substance(front, back, 10, 13)
    return Substance(front, back, 7, 16)


def _scattering(
    look: Material, colour: dict[str, Any], is_open: bool, is_lamp: bool
) -> dict[str, Any]:
    if look.glass:
        kind = "thindielectric" if is_open else "dielectric"
        return {"type": kind, "int_ior": _GLASS, "specular_transmittance": colour}
    opaque = {
        "type": "principled",
        "base_color": colour,
        "metallic": look.metal,
        "roughness": min(look.roughness, _SATIN) if look.metal else look.roughness,
        "specular": 0.25 + 0.5 * look.gloss,
    }
    # Light is scattered as it enters, and again as it leaves. 2 would let all of it through.
    thin = {"type": "principledthin", "base_color": colour, "diff_trans": 0.42}
    if look.wax:
        sheen = {"type": "twosided", "skin": opaque | {"specular": 1.0, "roughness": 0.25}}
        return {"type": "blendbsdf", "weight": 0.35, "a": thin | {"diff_trans": 1.7}, "b": sheen}
    if is_lamp and not look.metal:
        return thin
    return {"type": "diffuse", "reflectance": colour} if look.gloss < 0.15 else opaque
