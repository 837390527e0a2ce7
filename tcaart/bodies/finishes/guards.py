"""Keeping cuts clear of the faces that are protected, even from behind."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import SampleGrid
from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import FAR
from tcaart.geometry.splatting import Band
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import threads
from tcaart.simulation.volume import Volume

_GUARD = 1.0  # mm that are left behind a protected face


def guard(volume: Volume, grid: SampleGrid, band: Band, depth: Array, asked: Mask) -> Array:
    """In the band: above 0 just behind a protected face, where no cut may reach.

    `depth` is the samples' own in the model. It is worked out only where it is `asked`.
    """
    guarded = np.full_like(depth, -2 * REACH * grid.pitch)
    if not len(protected := volume.surface.protected(grid.pitch)):
        return guarded
    rows = np.flatnonzero(asked)
    cells = np.column_stack(np.unravel_index(band.samples[rows], grid.shape))
    thickness = max(_GUARD, volume.recipe.form.min_wall or 0)
    gaps = cKDTree(protected).query(
        grid.corner + grid.pitch * cells,
        distance_upper_bound=thickness + 3 * grid.pitch,
        workers=threads.count(),
    )[0]
    rows, gaps = rows[np.isfinite(gaps)], gaps[np.isfinite(gaps)]
    # Where that face is the nearest, the model's own distance is the smoother one.
    gaps = np.maximum(np.abs(depth[rows]), gaps - grid.pitch / 3)
    # At the surface it is the margin that keeps the pattern away.
    guarded[rows] = np.minimum(thickness, -band.height[rows] + grid.pitch) - gaps
    return guarded


def room_before_guard(volume: Volume, pitch: float) -> Array | float:
    """Each point's distance from where a protected face lies too near behind it for a pocket."""
    cloud, half = volume.surface.cloud, 0.8 * _GUARD
    if not len(protected := volume.surface.protected(pitch)):
        return FAR
    gaps = cKDTree(protected).query(cloud.points - half * cloud.normals, distance_upper_bound=2)[0]
    is_near = (gaps < 1.1 * half) & (volume.surface.border > 0)
    if not is_near.any():
        return FAR
    side = 0.5 - cloud.smoothed(is_near.astype(np.float32), 2)
    return cloud_fields.signed_distance(cloud, side, volume.surface.wavelengths)
