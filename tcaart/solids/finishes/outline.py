"""The chosen side of a skin's pattern, as each point's distance within it, in millimetres."""

import numpy as np

from tcaart.geometry import regions
from tcaart.geometry.cloud import NAMES, Cloud
from tcaart.numerics.arrays import Array, Field
from tcaart.simulation.volume import Volume


def cloud_of(volume: Volume) -> Cloud:
    return Cloud.from_arrays({name: volume.array(name) for name in NAMES})


def depth_of(volume: Volume, cloud: Cloud) -> Field:
    volume.require_pattern()
    form, field = volume.recipe.form, volume.field
    level = form.level
    if form.fill:
        share = form.fill if form.part == "dead" else 1 - form.fill
        level = float(np.quantile(field, share, weights=cloud.areas, method="inverted_cdf"))
    values = level - field if form.part == "dead" else field - level
    depth = regions.depth(cloud, values, volume.array("wavelength"))
    if "held_live" not in volume.arrays:
        return depth
    # Pins keep their own outlines, at any level.
    sign = -1 if form.part == "dead" else 1
    held = np.maximum(sign * depth, volume.array("held_live"))
    return sign * np.minimum(held, -volume.array("held_dead"))


def smooth_max(a: Array, b: Array | float, width: Array | float) -> Array:
    near = np.maximum(width - np.abs(a - b), 0)
    return np.maximum(a, b) + near * near / (4 * width)
