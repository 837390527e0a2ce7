"""From traced light to the bytes of a picture."""

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array
from tcaart.pictures.photo.film import ALBEDO, COVER, LIGHT, NORMAL
from tcaart.recipe.styles import Material

_SHOULDER = 0.6  # Brighter than this, light is compressed towards white.
_BLEACH = 0.22
_WAX = 0.7  # more exposure, for the light that goes out on the far side
_FLAT = 1e-3  # A face whose normals differ by less has no outline, however it is turned.
_INK = (0.42, 8.0)  # the cosine below which a line is drawn, and how quickly it darkens


def object_in(tile: Array, rays: Array, look: Material) -> Array:
    """Its colour where it covers the pixel, with the style's luminous or inked edges."""
    cover = np.maximum(tile[..., COVER], 1e-3)
    light = np.maximum(tile[..., LIGHT], 0) / cover
    light *= 1 + _WAX * look.wax
    if abs(look.edge) >= 1:
        normals, albedo = tile[..., NORMAL], tile[..., ALBEDO]
        facing = np.abs((normals * rays).sum(axis=-1)) / np.linalg.norm(rays, axis=-1)
        facing = np.minimum(facing[..., None] / cover, 1)
        if look.edge > 0:
            light += albedo * (0.5 * look.glow + look.edge * (1 - facing) ** 2)
        else:
            bend = ndimage.morphological_gradient(normals, (3, 3, 1)).max(axis=-1, keepdims=True)
            ink = np.clip((_INK[0] - facing) * _INK[1], 0, 0.96) * (bend > _FLAT)
            light *= 1 - ndimage.gaussian_filter(ink, (0.6, 0.6, 0))
    return _smooth_highlights(tone_mapped(light), light.max(axis=-1), cover)


def _smooth_highlights(shown: Array, peak: Array, cover: Array) -> Array:
    """A highlight turns a pixel white by touching it, so its edge needs smoothing afterwards."""
    glare = ndimage.maximum_filter(peak * cover[..., 0], 3) - ndimage.minimum_filter(peak, 3)
    soft, weight = (ndimage.gaussian_filter(a, (0.65, 0.65, 0)) for a in (shown * cover, cover))
    return shown + np.clip(glare - 0.8, 0, 1)[..., None] * (soft / weight - shown)


def tone_mapped(light: Array) -> Array:
    """Keep the hue, and roll the brightest channel off towards 1."""
    peak, room = np.maximum(light.max(axis=-1, keepdims=True), _SHOULDER), 1 - _SHOULDER
    mapped = 1 - room**2 / (peak - _SHOULDER + room)
    white = mapped * (1 - 1 / (_BLEACH * (peak - mapped) + 1))
    return white + light * (mapped - white) / peak
