"""Lace: a pierced shell under the skin, or the model's own wall, pierced right through."""

import math

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies import boxes
from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.samples import FinishedSamples, filled, rounded
from tcaart.bodies.fittings import smooth_max
from tcaart.bodies.layout import at_least
from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import FAR, OppositeFaces, PointCloud
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Volume

_THICKNESS = 2.0  # mm, unless it is given
_FOOT = 0.4  # of half its thickness is cut off, for it to stand on
_STRETCHED = 6  # times the height of the cut
_SLIM, _STOUT = 0.9, 1.3  # wavelengths through the model: no hole, and every hole
_SMALLEST_HOLE = 0.085  # wavelengths of radius


def lace(volume: Volume, cloud: PointCloud, distance: Floats) -> FinishedSamples:
    form, waves, box = volume.recipe.form, volume.surface.wavelengths, volume.surface.size.tolist()
    if faces := volume.surface.wall_faces:
        return _through_wall(volume, cloud, distance, faces)
    thickness = max(form.thickness or _THICKNESS, form.min_wall or 0)
    if thickness > max(box):
        raise InputError(
            f"Lace of {thickness:g} mm is thicker than the skin is long. Make it thinner."
        )
    half = thickness / 2 if box[2] else thickness / (2 - _FOOT)
    sunk = half if cloud.thickness.min() < FAR else 0  # A sheet has no inside to sink into.
    if form.rim and cloud.edge.min() >= FAR:
        warn("form.rim has no effect on a skin with no open edge.")
    border = at_least(form.rim, form) or 1.4 * thickness
    # The tip of a finger is thick along the finger, but sharply curved.
    width = np.minimum(cloud.thickness, 3.2 / (cloud.sharpness() + 1e-9))
    through = cloud.smoothed(np.minimum(width / waves, 2 * _STOUT), 6)
    slim = np.clip((_STOUT - through) / (_STOUT - _SLIM), 0, 1)
    closed = distance + slim**2 * (waves / 2)
    distance = _bordered(volume, cloud, closed, border - cloud.edge, thickness)

    cut = 1.5 * _FOOT if box[2] else _FOOT  # A round bottom needs more.
    bottom = 1.2 * _FOOT * half if samples.stands_on_rim(volume, cloud) else sunk - (1 - cut) * half
    grid = samples.grid_round(volume, thickness, half - sunk, min(bottom, 0))
    sole = min(bottom, box[2] / 2 / _STRETCHED) / grid.pitch
    values = [distance, _rounding(distance, waves, half)]
    band = samples.band_of(grid, cloud, values, half + sunk + 2.5 * grid.pitch)
    (within, radius), shell = band.values, half - np.abs(band.height + sunk)
    pattern = filled(grid, band, rounded(np.minimum(within, band.edge), shell, radius))
    pattern = _standing_on(pattern, sole)
    if sunk or not box[2]:  # The points do not know a sharp edge, and would let it bulge.
        corners = (np.array([(0, 0, 0), box]) - grid.corner) / grid.pitch
        np.minimum(pattern, boxes.within(corners, grid.shape, 3 if box[2] else 2), out=pattern)
    if not form.overhang:
        return FinishedSamples(grid, pattern)
    whole = _standing_on(filled(grid, band, np.minimum(band.edge, shell)), sole)
    kept = filled(grid, band, 0.8 * border - band.edge)
    return FinishedSamples(grid, pattern, None, whole, _standing_on(kept, sole))


def _standing_on(distance: Floats, sole: float) -> Floats:
    """Cut flat so many samples up. The layers above stretch down, so that no height is lost."""
    if sole <= 0:
        return distance
    for layer in range(math.ceil(top := _STRETCHED * sole)):
        below, share = divmod(layer + sole * (1 - layer / top) ** 2, 1)
        lower, upper = distance[..., int(below)], distance[..., int(below) + 1]
        distance[..., layer] = lower + share * (upper - lower)
    return distance


def _through_wall(
    volume: Volume, cloud: PointCloud, distance: Floats, faces: OppositeFaces
) -> FinishedSamples:
    """Its lips, its corners and whatever is not a wall stay whole."""
    form, waves = volume.recipe.form, volume.surface.wavelengths
    if form.thickness:
        warn("form.thickness has no effect on a model with walls of its own, which are pierced.")
    wall = float(np.median(cloud.thickness[faces.paired]))
    from_lip = cloud.edge
    if not faces.paired.all():
        from_lip = np.minimum(from_lip, cKDTree(cloud.points[~faces.paired]).query(cloud.points)[0])
    border = at_least(form.rim, form) or 0.2 * waves
    distance = _bordered(volume, cloud, distance, cloud.smoothed(border - from_lip, 3), wall)
    grid = samples.grid_round(volume, wall, 0, samples.sole(volume, cloud))
    thickest = cloud.thickness[faces.paired].clip(None, _STOUT * waves.max()).max()
    values = [distance, _rounding(distance, waves, min(wall / 2, 1.2))]
    band = samples.band_of(grid, cloud, values, thickest / 2 + 2 * grid.pitch)
    body = samples.model_in(grid, volume.surface.mesh, REACH)
    pattern, (within, radius) = body.copy(), band.values
    section = rounded(within, body.flat[band.samples] * grid.pitch, radius) / grid.pitch
    pattern.flat[band.samples] = section.clip(-REACH, REACH)
    return FinishedSamples(grid, pattern, None, body if form.overhang else None)


def _bordered(
    volume: Volume, cloud: PointCloud, distance: Array, border: Array, thickness: float
) -> Floats:
    """Solid in the border and round a pin that is cut out, and with no pinholes."""
    waves = volume.surface.wavelengths
    cut = None
    if pins := volume.surface.constraints:
        cut = (pins.live if volume.recipe.form.part == "dead" else pins.dead).distance
        border = np.maximum(border, 0.6 * thickness + cut)
    distance = smooth_max(distance, border, 0.12 * waves)
    holes, count = cloud_fields.patches(cloud, distance <= 0)
    widest = np.zeros(count + 1)
    np.maximum.at(widest, holes, -distance / waves)
    widest[-1] = np.inf
    if (closed := widest[holes] < _SMALLEST_HOLE).any():
        # The solid round a closed hole is as deep as if there had never been one.
        field = np.where(closed, 0.05 * waves, distance)
        distance = cloud_fields.signed_distance(cloud, field, waves)
    distance = distance if cut is None else np.minimum(distance, -cut)
    if np.average(distance <= 0, weights=cloud.areas) < 0.05:
        warn(
            "The lace has few holes or none, since most of the model is too slim or too narrow. "
            "Try a shorter skin.wavelength, or a larger skin."
        )
    return distance


def _rounding(distance: Floats, waves: Array, half: float) -> Array:
    """A strut is round until it is wider than it is thick, and then has round shoulders."""
    return np.clip(samples.half_widths(distance, waves, 0.75), 0.35 * half, half)
