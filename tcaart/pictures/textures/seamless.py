"""The maps of a periodic plane, which tile: colour, height, normal, roughness and occlusion."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array
from tcaart.pictures import flat
from tcaart.pictures.textures import roughness_of
from tcaart.recipe.recipe import longer_side
from tcaart.recipe.styles import style_of
from tcaart.simulation.volume import Volume

_STEEPEST = 1.0  # the slope of the flanks, unless form.depth is set
_OCCLUDING = 512  # pixels of the smaller image in which the horizons are found
_WAYS, _STEPS = 12, 8
_REACH = 3.0  # widths of a flank


class SeamlessSet(NamedTuple):
    images: dict[str, Image.Image]
    size: tuple[float, float]
    """Millimetres."""

    depth: float
    """Millimetres from the height map's black to its white, as the normals have it."""


def seamless_set(volume: Volume, pixels: int) -> SeamlessSet:
    form = volume.recipe.form
    holes = {"background": "transparent"} if form.panel == "pierced" else {}
    volume = volume.with_picture(size=pixels, aspect=1.0, zoom=1.0, **holes)
    height = flat.height_map(volume)
    heights = np.asarray(height, np.float32) / 65535
    pitch = longer_side(volume.recipe.grid, form) / pixels
    # Rows run downwards, and OpenGL's green points up.
    right = (np.roll(heights, -1, 1) - np.roll(heights, 1, 1)) / (2 * pitch)
    up = (np.roll(heights, 1, 0) - np.roll(heights, -1, 0)) / (2 * pitch)
    steepness = np.hypot(right, up)
    flank = 1 / float(steepness.max() or 1)
    depth = form.depth or float(f"{_STEEPEST * flank:.3g}")
    normal = np.dstack([-depth * right, -depth * up, np.ones_like(up)])
    normal /= np.sqrt(1 + (depth * steepness) ** 2)[..., None]
    shares = {
        "normal": (normal + 1) / 2,
        "roughness": roughness_of(style_of(volume.recipe).material, heights),
        "occlusion": _open_sky(heights * (depth / pitch), _REACH * flank / pitch),
    }
    images = {"colour": flat.draw(volume), "height": height}
    for name, values in shares.items():
        images[name] = Image.fromarray((255 * np.clip(values, 0, 1) + 0.5).astype(np.uint8))
    return SeamlessSet(images, (pitch * height.width, pitch * height.height), depth)


def _open_sky(heights: Array, reach: float) -> Array:
    """The share of an even sky's light that gets over the horizon. Lengths are in pixels."""
    shape = np.array(heights.shape)
    small = np.ceil(shape * min(_OCCLUDING / shape.max(), 1)).astype(int)
    steps = shape / small
    at = [np.arange(n) * step for n, step in zip(small, steps, strict=True)]
    coarse, sky = (
        filters.resampled(heights, at, periodic=True, order=1),
        np.zeros(small, np.float32),
    )
    for angle in 2 * np.pi * (np.arange(_WAYS) + 0.5) / _WAYS:
        horizon, way = np.zeros_like(coarse), np.array([np.cos(angle), np.sin(angle)])
        for length in np.linspace(0, max(reach, 2 * steps.max()), _STEPS + 1)[1:]:
            if (shift := np.rint(length * way / steps).astype(int)).any():
                rise = np.roll(coarse, tuple(shift), (0, 1)) - coarse
                np.maximum(horizon, rise / np.float32(np.hypot(*shift * steps)), out=horizon)
        sky += 1 - horizon / np.sqrt(1 + horizon**2)
    back = [np.arange(n) / step for n, step in zip(shape, steps, strict=True)]
    return filters.resampled(sky, back, periodic=True) / _WAYS
