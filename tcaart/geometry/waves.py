"""How long the waves of a field on a cloud are. `waves` holds the length asked at each point."""

import numpy as np

from tcaart.geometry.cloud import Cloud
from tcaart.numerics.arrays import Array

_CENTRES = 1500
_FIRST_ZERO = 2.4048  # of J0


def correlation(cloud: Cloud, field: Array, waves: Array) -> tuple[Array, Array]:
    """Distances in wavelengths as asked, and how alike the field is at two points so far apart."""
    some = np.random.default_rng(0).choice(len(cloud), min(_CENTRES, len(cloud)), replace=False)
    count = int(min(np.pi * float(np.median(waves / cloud.spacing)) ** 2 * 0.45, 1500))
    near = cloud.nearest(cloud.points[some], cloud.normals[some], count)
    values = field - field.mean()
    apart = near.distances / waves[some, None]
    used = np.isfinite(apart)
    rings = (apart[used] * 50).astype(int)
    pairs = np.bincount(rings)
    squares = np.bincount(rings, ((values[near.numbers] - values[some, None]) ** 2)[used])
    kept = pairs > _CENTRES / 20
    lags = np.bincount(rings, apart[used])[kept] / pairs[kept]
    return lags, 1 - squares[kept] / pairs[kept] / (2 * values.var())


def wavelength(cloud: Cloud, field: Array, waves: Array) -> float | None:
    """From the distance at which the field stops being like itself: waves of one length give J0."""
    if not np.ptp(field):
        return None
    lags, alike = correlation(cloud, field, waves)
    if not len(crossed := np.flatnonzero(alike < 0)) or not (at := crossed[0]):
        return None
    zero = np.interp(0, alike[[at, at - 1]], lags[[at, at - 1]])
    return round(float(2 * np.pi * zero / _FIRST_ZERO * np.average(waves, weights=cloud.areas)), 3)
