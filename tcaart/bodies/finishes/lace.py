"""Lace: a pierced shell under the skin, or the model's own wall, pierced right through."""

import numpy as np

from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.samples import Finished, filled, rounded, smooth_max
from tcaart.bodies.layout import at_least
from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import FAR, OppositeFaces, PointCloud, opposite_faces
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Volume

_THICKNESS = 2.0  # mm, unless it is given
_SUNK = 0.7  # of half its thickness, so that the model's own surface is about the shell's outside
_FOOT = 0.4  # of half its thickness is cut off, for it to stand on
_SLIM, _STOUT = 0.9, 1.3  # wavelengths through the model: no hole, and every hole
_SMALLEST_HOLE = 0.085  # wavelengths of radius


def lace(volume: Volume, cloud: PointCloud, depth: Floats) -> Finished:
    form, waves, box = volume.recipe.form, volume.array("wavelength"), volume.box()
    if twins := opposite_faces(cloud, waves):
        return _through_wall(volume, cloud, depth, twins)
    thickness = max(form.thickness or _THICKNESS, form.min_wall or 0)
    if thickness > max(box):
        raise InputError(
            f"Lace of {thickness:g} mm is thicker than the skin is long. Make it thinner."
        )
    half = thickness / 2 if box[2] else thickness / (2 - _FOOT)
    sunk = _SUNK * half if cloud.thickness.min() < FAR else 0
    if form.rim and cloud.edge.min() >= FAR:
        warn("form.rim has no effect on a skin with no open edge.")
    border = at_least(form.rim, form) or 1.4 * thickness
    # The tip of a finger is thick along the finger, but sharply curved.
    width = np.minimum(cloud.thickness, 3.2 / (cloud.sharpness() + 1e-9))
    through = cloud.smoothed(np.minimum(width / waves, 2 * _STOUT), 6)
    slim = np.clip((_STOUT - through) / (_STOUT - _SLIM), 0, 1)
    depth = _bordered(volume, cloud, depth + slim**2 * (waves / 2), border - cloud.edge, thickness)

    cut = 1.5 * _FOOT if box[2] else _FOOT  # A round bottom needs more.
    bottom = 1.2 * _FOOT * half if samples.stands_on_rim(volume, cloud) else sunk - (1 - cut) * half
    frame = samples.frame_for(volume, thickness, half - sunk, bottom)
    values = [depth, _rounding(depth, waves, half)]
    band = samples.band_of(frame, cloud, values, half + sunk + 2.5 * frame.pitch)
    (within, radius), shell = band.values, half - np.abs(band.height + sunk)
    pattern = filled(frame, band, rounded(np.minimum(within, band.edge), shell, radius))
    if not form.overhang:
        return Finished(frame, pattern)
    whole = np.minimum(band.edge, shell)
    kept = filled(frame, band, 0.8 * border - band.edge)
    return Finished(frame, pattern, None, filled(frame, band, whole), kept)


def _through_wall(
    volume: Volume, cloud: PointCloud, depth: Floats, twins: OppositeFaces
) -> Finished:
    """Its lips, its corners and whatever is not a wall stay whole."""
    from scipy.spatial import cKDTree

    form, waves = volume.recipe.form, volume.array("wavelength")
    if form.thickness:
        warn("form.thickness has no effect on a model with walls of its own, which are pierced.")
    wall = float(np.median(cloud.thickness[twins.paired]))
    from_lip = cloud.edge
    if not twins.paired.all():
        from_lip = np.minimum(from_lip, cKDTree(cloud.points[~twins.paired]).query(cloud.points)[0])
    border = at_least(form.rim, form) or 0.2 * waves
    depth = _bordered(volume, cloud, depth, cloud.smoothed(border - from_lip, 3), wall)
    frame = samples.frame_for(volume, wall, 0, samples.sole(volume, cloud))
    reach = (
        cloud.thickness[twins.paired].clip(None, _STOUT * waves.max()).max() / 2 + 2 * frame.pitch
    )
    band = samples.band_of(
        frame, cloud, [depth, _rounding(depth, waves, min(wall / 2, 1.2))], reach
    )
    body = samples.model_in(frame, samples.surface_under(volume), REACH)
    pattern, (within, radius) = body.copy(), band.values
    section = rounded(within, body.flat[band.samples] * frame.pitch, radius) / frame.pitch
    pattern.flat[band.samples] = section.clip(-REACH, REACH)
    return Finished(frame, pattern, None, body if form.overhang else None)


def _bordered(
    volume: Volume, cloud: PointCloud, depth: Array, border: Array, thickness: float
) -> Floats:
    """Solid in the border and round a pin that is cut out, and with no pinholes."""
    waves = volume.array("wavelength")
    cut = volume.arrays.get("held_live" if volume.recipe.form.part == "dead" else "held_dead")
    if cut is not None:
        border = np.maximum(border, 0.6 * thickness + cut)
    depth = smooth_max(depth, border, 0.12 * waves)
    holes, count = cloud_fields.patches(cloud, depth <= 0)
    widest = np.zeros(count + 1)
    np.maximum.at(widest, holes, -depth / waves)
    widest[-1] = np.inf
    if (closed := widest[holes] < _SMALLEST_HOLE).any():
        # The solid round a closed hole is as deep as if there had never been one.
        depth = cloud_fields.signed_distance(cloud, np.where(closed, 0.05 * waves, depth), waves)
    depth = depth if cut is None else np.minimum(depth, -cut)
    if np.average(depth <= 0, weights=cloud.areas) < 0.05:
        warn(
            "The lace has few holes or none, since most of the model is too slim or too narrow. "
            "Try a shorter skin.wavelength, or a larger skin."
        )
    return depth


def _rounding(depth: Floats, waves: Array, half: float) -> Array:
    """A strut is round until it is wider than it is thick, and then has round shoulders."""
    widest = np.quantile((depth / waves)[depth > 0], 0.75) * waves if depth.max() > 0 else waves
    return np.clip(widest, 0.35 * half, half)
