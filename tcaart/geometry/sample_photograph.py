"""A picture that needs no file: three balls on a chequered floor, under a low sun."""

from functools import lru_cache

import numpy as np
from PIL import Image

from tcaart.numerics.arrays import Array

_EYE = np.array([0.05, -6, 1.7], np.float32)
_SUN = np.array([-0.7, -0.42, 0.577], np.float32)
_BALLS = ((-0.3, 0.3, 1.0, 0.95), (0.85, -1.2, 0.38, 0.95), (-0.85, -1.7, 0.24, 0.95))
"""x, y, the radius, and the share of light that each gives back."""

_MOST_PIXELS = 1024


@lru_cache(maxsize=1)
def drawn(pixels: int) -> Image.Image:
    """A square of about so many pixels a side, from 0 for black to 1 for white."""
    across = np.linspace(-0.29, 0.29, min(max(pixels, 64), _MOST_PIXELS), dtype=np.float32)
    x, z = np.meshgrid(across, across[::-1] - np.float32(0.17))
    rays = np.stack([x, np.ones_like(x), z], axis=-1)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    nearest = _EYE[2] / np.maximum(-rays[..., 2], 1e-3)
    sky = 0.97 - 1.75 * np.hypot(x - 0.24, 1.2 * z)  # It is dark behind the lit side.
    haze = np.exp(-((nearest / 17) ** 2))
    grey = sky + haze * (_floor(_EYE + nearest[..., None] * rays) - sky)
    for *at, radius, shade in _BALLS:
        towards = np.array([*at, radius], np.float32) - _EYE
        ahead = rays @ towards
        within = radius**2 - towards @ towards + ahead**2
        distance = ahead - np.sqrt(within.clip(0))
        seen = (within > 0) & (distance < nearest)
        nearest[seen] = distance[seen]
        normals = (distance[seen, None] * rays[seen] - towards) / radius
        bounced = 0.06 + 0.22 * (-normals[:, 2]).clip(0)
        grey[seen] = shade * (bounced + (normals @ _SUN).clip(0) ** 1.2)
    return Image.fromarray(grey.clip(0, 1).astype(np.float32))


def _floor(places: Array) -> Array:
    x, y = places[..., 0], places[..., 1]
    grey = np.where((np.floor(0.8 * x + 0.6 * y) + np.floor(0.8 * y - 0.6 * x)) % 2, 0.86, 0.52)
    for *at, radius, _ in _BALLS:
        towards = np.array([*at, radius], np.float32) - places
        ahead = (towards @ _SUN).clip(0)
        missed = np.linalg.norm(towards - ahead[..., None] * _SUN, axis=-1) - radius
        grey *= np.clip(0.6 + missed / (0.02 + 0.2 * ahead), 0.25, 1)
    return grey
