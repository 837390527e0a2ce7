"""A model that is itself a wall, such as a mug or a plate: its two sides, point for point."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.geometry.cloud import Cloud
from tcaart.numerics.arrays import Array, Mask

_THICKEST = 1.3  # wavelengths
_MOST = 0.45  # of the area: with less, the thin parts are ears and fins on a solid body


@dataclass(frozen=True, eq=False)
class Twins:
    paired: Mask
    """The points on a wall's faces, and not on its lip or on something solid."""

    opposite: Any
    """The sparse matrix that reads a value on the other face; elsewhere, the point's own."""


def twins_of(cloud: Cloud, waves: Array) -> Twins | None:
    """None, unless much of the model is a wall."""
    from scipy import sparse

    thin = cloud.thickness < _THICKEST * waves
    if np.average(thin, weights=cloud.areas) < _MOST:
        return None
    through = np.where(thin, cloud.thickness, 0)[:, None]
    reading = cloud.reading_at(cloud.points - through * cloud.normals, -cloud.normals, 10)
    faces_back = ((reading @ cloud.normals) * cloud.normals).sum(axis=1) < -0.9
    is_flat = cloud.sharpness() * np.maximum(cloud.thickness, cloud.spacing) < 0.5  # unlike a rod
    paired = cloud.smoothed(thin & faces_back & is_flat, 2) > 0.5
    if np.average(paired, weights=cloud.areas) < _MOST:
        return None
    share = (paired & thin).astype(np.float32)
    return Twins(paired, sparse.diags_array(share) @ reading + sparse.diags_array(1 - share))
