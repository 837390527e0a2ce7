"""What each style is made of, as Mitsuba's scattering functions."""

from typing import Any, NamedTuple

from tcaart.recipe.styles import Material

_FRONT = {"type": "mesh_attribute", "name": "vertex_colour"}
_BACK = {"type": "mesh_attribute", "name": "vertex_back"}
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
        return Substance(front, back, 24, 16, 1 if is_open else 3)
    if front["type"] == "principledthin":
        return Substance(front, back, 10, 16, 1 if is_open else 2)
    return Substance(front, back, 8, 16)


def _scattering(
    look: Material, colour: dict[str, Any], is_open: bool, is_lamp: bool
) -> dict[str, Any]:
    if look.glass:
        kind = "thindielectric" if is_open else "dielectric"
        return {"type": kind, "int_ior": _GLASS, "specular_transmittance": colour}
    if look.wax or (is_lamp and not look.metal):
        # Light is scattered as it enters, and again as it leaves. 2 would let all of it through.
        through = 1.2 if look.wax else 0.6
        return {
            "type": "principledthin",
            "base_color": colour,
            "diff_trans": through,
            "roughness": look.roughness,
            "spec_trans": 0.0,
        }
    if look.gloss < 0.15:
        return {"type": "diffuse", "reflectance": colour}
    return {
        "type": "principled",
        "base_color": colour,
        "metallic": look.metal,
        "roughness": look.roughness,
        "specular": 0.25 + 0.5 * look.gloss,
    }
