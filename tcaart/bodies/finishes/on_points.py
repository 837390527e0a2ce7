"""What the finishes read at a skin's points: the pattern's outline, and their own lengths."""

import numpy as np

from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import PointCloud
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.form import check_above_zero
from tcaart.simulation.volume import Volume
from tcaart.spaces.borders import USUAL_MARGIN


def shrinkage(volume: Volume) -> float:
    """The skin's millimetres in one of the object's, which regains its height after a foot."""
    height = None if volume.surface.is_flat else volume.surface.skin.height
    return height / (height + (volume.recipe.form.foot or 0)) if height else 1


def lengths(volume: Volume, name: str, usual: float, least: float = 0) -> Floats:
    """A key of `[form]` at each point, in the skin's millimetres."""
    form, surface = volume.recipe.form, volume.surface
    values = np.full(surface.shape, getattr(form, name) or usual)
    if spec := form.maps.get(name):
        values = surface.map_values(f"form.{name}", spec)
        check_above_zero(f"form.{name}", float(values.min()))
    return (np.maximum(values, least) * shrinkage(volume)).astype(np.float32)


def margin_of(volume: Volume) -> Array:
    """At each point. On a narrow skin the true one is less."""
    margin, waves = volume.surface.skin.margin, volume.surface.wavelengths
    return USUAL_MARGIN * waves if margin is None else np.full_like(waves, margin)


def distance_of(volume: Volume, cloud: PointCloud) -> Floats:
    volume.require_pattern()
    form, field = volume.recipe.form, volume.field
    level = form.level
    if form.fill:
        chosen = cloud.areas * volume.surface.patterned
        share = form.fill if form.part == "dead" else 1 - form.fill
        level = float(np.quantile(field, share, weights=chosen, method="inverted_cdf"))
    values = level - field if form.part == "dead" else field - level
    distance = cloud_fields.signed_distance(cloud, values, volume.surface.wavelengths)
    if not (pins := volume.surface.constraints):
        return distance
    # Pins keep their own outlines, at any level.
    sign = -1 if form.part == "dead" else 1
    held = np.maximum(sign * distance, pins.live.distance)
    return sign * np.minimum(held, -pins.dead.distance)


def sharpness(volume: Volume) -> Array:
    """Each point's curvature. A sharp edge in the plain area does not count beside it."""
    cloud = volume.surface.cloud
    return cloud.sharpness() * np.clip(volume.surface.border / cloud.spacing, 0, 1)


def half_widths(distance: Array, waves: Array, share: float) -> Array:
    """At each point, the distance within which this share of the solid side lies."""
    if distance.max() > 0:
        return np.quantile((distance / waves)[distance > 0], share) * waves
    return waves
