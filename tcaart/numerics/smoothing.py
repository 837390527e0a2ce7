"""From a field, in any units, to a smooth signed distance in cells, positive in the solid."""

import numpy as np

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask, along

REACH = 4.0
"""A signed distance is exact only near the surface, and may be clipped at this many samples."""

_BLURS = (1.2, 0.9, 0.6)  # cells, the strongest first
_VOLUME_KEPT = 0.015
_SAMPLED = 997  # cells, which as a rule show a third value
_MOST_JUMPS = 100_000


def voxel_distance(solid: Mask) -> Floats:
    """The signed distance of whole cells: the surface passes halfway between live and dead."""
    return solid - np.float32(0.5)


def is_two_valued(field: Floats, level: float) -> bool:
    if len(np.unique(field.flat[:: field.size // _SAMPLED + 1])) > 2:
        return False
    return bool(np.where(field > level, field == field.max(), field == field.min()).all())


def softened(field: Floats, periodic: bool) -> Floats:
    """Blurred widely, so that two values become a slope with every level in between."""
    return filters.convolved(field, _gauss(2), periodic)


def polished(distances: Floats) -> Floats:
    """Blurred lightly, to remove the steps between samples."""
    return filters.convolved(distances, _blur(_BLURS[1]), periodic=False)


def signed_distance(field: Floats, level: float) -> Floats:
    """The field divided by its usual slope at the surface. Its sign is right everywhere."""
    solid = field > level
    values = field - np.float32(level)
    if is_two_valued(field, level):
        return voxel_distance(solid)  # Two values say which cells are solid, and no more.
    with np.errstate(over="ignore"):
        values /= _slope(values, solid)
    return np.clip(values, -REACH, REACH, out=values)


def smoothed(distances: Floats, periodic: bool, within: Mask | None = None) -> Floats:
    """The strongest blur that keeps the volumes of both sides, so that fine patterns survive."""
    solid, counted = distances > 0, ... if within is None else within
    count, total = np.count_nonzero(solid[counted]), solid[counted].size
    # A sparse pattern's field is flat, and all but zero, far from any cell.
    flat = (distances > -0.5) & (distances < 0.5) & ~beside_surface(solid)
    distances = distances.copy()
    distances[flat] = voxel_distance(solid[flat])
    for sigma in _BLURS:
        blurred = filters.convolved(distances, _blur(sigma), periodic)
        change = abs(np.count_nonzero(blurred[counted] > 0) - count)
        if change <= _VOLUME_KEPT * min(count, total - count):
            return signed_distance(blurred, 0)
    return distances


def _gauss(sigma: float) -> Array:
    taps = np.exp(-0.5 * (np.arange(-5, 6) / sigma) ** 2)
    return taps / taps.sum()


def _blur(sigma: float) -> Array:
    """2G − G², for a Gaussian G: it removes the cells' steps, and does not shrink curves."""
    gauss = _gauss(sigma)
    taps = 2 * gauss - np.convolve(gauss, gauss, "same")
    return taps / taps.sum()


def _slope(values: Floats, solid: Mask) -> float:
    """The gradient's usual length at the surface, from the jumps between neighbours there."""
    pairs = [(along(axis, slice(-1)), along(axis, slice(1, None))) for axis in range(values.ndim)]
    crossings = [np.flatnonzero(solid[near] != solid[far]) for near, far in pairs]
    every, passed, jumps = sum(map(len, crossings)) // _MOST_JUMPS + 1, 0, []
    for (near, far), found in zip(pairs, crossings, strict=True):
        picked = found[-passed % every :: every]
        jumps.append(np.abs(values[near].flat[picked] / 2 - values[far].flat[picked] / 2))
        passed += len(found)
    slope = 2 * float(np.quantile(np.concatenate(jumps), 0.8)) if passed else 1
    return min(max(slope, 1e-37), 1e38)


def beside_surface(solid: Mask) -> Mask:
    """The cells with a neighbour on the other side."""
    beside = np.zeros_like(solid)
    for axis in range(solid.ndim):
        crossing = solid != np.roll(solid, 1, axis)
        beside |= crossing | np.roll(crossing, -1, axis)
    return beside
