"""Where a finish leaves the model plain, and ending the pattern's holes and spots whole there."""

import numpy as np

from tcaart.bodies.finishes import on_points
from tcaart.bodies.fittings import smooth_max
from tcaart.bodies.layout import at_least
from tcaart.geometry import cloud_fields
from tcaart.numerics.arrays import Array, Floats
from tcaart.simulation.volume import Volume

_SMALLEST = 0.085  # wavelengths of radius
_MOST_LOST = 0.3  # of a hole or a spot, to a border
_LARGEST = 2.0  # square wavelengths: anything larger is a stripe or a net, and can only be cut


def room_of(volume: Volume, usual_rim: Array | float, floor: float) -> Array:
    """Each point's distance from the plain area: the skin's own, the rim and the base.

    The `usual_rim` is for a skin that has no margin.
    """
    form, surface, shrunk = volume.recipe.form, volume.surface, on_points.shrinkage(volume)
    room = np.minimum(surface.border, surface.cloud.edge - _rim(volume, usual_rim))
    if (base := at_least(form.base, form)) and not surface.is_flat:
        room = np.minimum(room, surface.cloud.points[:, 2] - floor - shrunk * base)
    return room


def width_at_edges(volume: Volume, usual_rim: float) -> float:
    """The least width of the plain border along the open edges."""
    surface = volume.surface
    is_near = surface.cloud.edge < surface.wavelengths
    margin = (surface.cloud.edge - surface.border)[is_near].min()
    return max(float(margin), float(_rim(volume, usual_rim)))


def _rim(volume: Volume, usual: Array | float) -> Array | float:
    form = volume.recipe.form
    if rim := at_least(form.rim, form):
        return rim * on_points.shrinkage(volume)
    return usual if volume.surface.skin.margin == 0 else 0


def ended_whole(volume: Volume, features: Array, room: Array, all_scraps: bool) -> Floats:
    """`features` is the signed distance within the holes or the spots, and so is the result.

    One that the border would cut much of is left out, and so is any scrap that it leaves. With
    `all_scraps`, so are those that grew that small.
    """
    cloud, waves = volume.surface.cloud, volume.surface.wavelengths
    ended = -smooth_max(-features, -room, 0.12 * waves)
    grown, count = cloud_fields.patches(cloud, features > 0)
    shares = cloud.areas / waves**2
    whole, lost = (np.bincount(grown + 1, shares * s, count + 1) for s in (1, room <= 0))
    is_dropped = ((lost > _MOST_LOST * whole) & (whole < _LARGEST))[grown + 1]

    left, count = cloud_fields.patches(cloud, ended > 0)
    widest = np.zeros(count + 1)
    np.maximum.at(widest, left, ended / waves)
    is_dropped |= (widest[left] < _SMALLEST) & (all_scraps | (lost > 0)[grown + 1])
    if not ((is_dropped := is_dropped & (left >= 0)).any() or all_scraps):
        return ended.astype(np.float32)
    # Where one was left out or never opened, the ground is as if there had never been one.
    return cloud_fields.signed_distance(cloud, np.where(is_dropped, -0.05 * waves, ended), waves)
