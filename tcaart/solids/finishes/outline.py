"""The chosen side of a skin's pattern, as each point's distance within it, in millimetres."""

import numpy as np

from tcaart.geometry import regions
from tcaart.geometry.cloud import NAMES, Cloud
from tcaart.numerics.arrays import Array, Field
from tcaart.simulation.volume import Volume

_SLIM, _STOUT = 0.9, 1.3  # wavelengths through the model: no hole, and every hole
_SMALLEST_HOLE = 0.085  # wavelengths of radius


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
    return regions.depth(cloud, values, volume.array("wavelength"))


def for_lace(cloud: Cloud, depth: Field, waves: Array, border: float) -> tuple[Field, float]:
    """Solid along the edges and on slim parts, with no pinholes. Also the slim share of it."""
    through = cloud.smoothed(np.minimum(cloud.thickness / waves, 2 * _STOUT), 6)
    slim = np.clip((_STOUT - through) / (_STOUT - _SLIM), 0, 1)
    depth = smooth_max(depth + slim**2 * (waves / 2), border - cloud.edge, 0.12 * waves)
    holes, count = regions.patches(cloud, depth <= 0)
    widest = np.zeros(count + 1)
    np.maximum.at(widest, holes, -depth / waves)
    widest[-1] = np.inf
    if (closed := widest[holes] < _SMALLEST_HOLE).any():
        # The solid round a closed hole is as deep as if there had never been one.
        depth = regions.depth(cloud, np.where(closed, 0.05 * waves, depth), waves)
    return depth, float(np.average(slim > 0.7, weights=cloud.areas))


def smooth_max(a: Array, b: Array | float, width: Array | float) -> Array:
    near = np.maximum(width - np.abs(a - b), 0)
    return np.maximum(a, b) + near * near / (4 * width)
