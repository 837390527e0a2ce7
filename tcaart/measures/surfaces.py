"""The measures of a skin, in millimetres."""

from typing import Any

import numpy as np

from tcaart.geometry import cloud_fields
from tcaart.geometry.cloud_fields import wavelength
from tcaart.geometry.point_cloud import PointCloud
from tcaart.numerics.arrays import Array
from tcaart.simulation.volume import Volume

CHARTS = ("hole areas", "correlation")
_ROUND = 1.5  # A patch whose area is under this many square wavelengths is a spot or a hole.


def all_measures(volume: Volume) -> dict[str, Any]:
    cloud, field, waves = within_border(volume)
    live = field > 0
    spots, holes = (patch_areas(cloud, side, waves) for side in (field, -field))
    # The background round spots is no hole.
    is_hole = holes[2] & (holes[1] < max(0.5 * holes[1].sum(), _ROUND))
    whole, own = holes[0][is_hole], holes[1][is_hole]
    structure, reason = _name(spots[1], holes[1])
    mean = float(whole.mean()) if len(whole) else None
    return {
        "structure": structure,
        "fill": round(float(np.average(live, weights=cloud.areas)), 5),
        "components": len(spots[0]),
        "dead_components": len(holes[0]),
        "wavelength": wavelength(cloud, field, waves),
        "skin_area": round(float(cloud.areas.sum(dtype=float)), 1),
        "holes": len(whole),
        "hole_area": mean and round(mean, 3),
        "hole_size": mean and round(float(np.sqrt(4 * whole / np.pi).mean()), 3),
        "hole_spread": mean and round(float(own.std() / own.mean()), 4),
        "evidence": {"reason": reason},
    }


def within_border(volume: Volume) -> tuple[PointCloud, Array, Array]:
    """The points that are measured, the field above `form.level` there, and their wavelengths."""
    surface, within = volume.surface, volume.surface.border > 0
    field = volume.field[within] - np.float32(volume.recipe.form.level)
    return surface.cloud.only(within), field, surface.wavelengths[within]


def patch_areas(cloud: PointCloud, field: Array, waves: Array) -> tuple[Array, Array, Array]:
    """Of each patch above 0: mm², square wavelengths, and whether it keeps off the edges."""
    numbers, count = cloud_fields.patches(cloud, field > 0)
    if not count:
        return np.empty(0), np.empty(0), np.empty(0, bool)
    # A point beside the outline is shared, so that areas do not go in steps of a whole point.
    distance = cloud_fields.signed_distance(cloud, field, waves)
    cover = np.clip(0.5 + distance / (1.5 * cloud.spacing), 0, 1)
    beside = np.where(np.isfinite(cloud.near.distances), numbers[cloud.near.numbers], -1)
    owner = np.take_along_axis(beside, (beside >= 0).argmax(axis=1)[:, None], axis=1)[:, 0] + 1
    areas, own = (
        np.bincount(owner, cover * each, count + 1)[1:]
        for each in (cloud.areas, cloud.areas / waves**2)
    )
    cut = np.bincount(numbers + 1, cloud.edge < cloud.spacing, count + 1)[1:]
    return areas, own, cut == 0


def _name(spots: Array, holes: Array) -> tuple[str, str]:
    if not (len(spots) and len(holes)):
        return "uniform", "all of it is on one side"
    in_spots, in_holes = (areas[areas < _ROUND].sum() / areas.sum() for areas in (spots, holes))
    if in_holes > 0.7:
        return "network", f"{in_holes:.0%} of the dead side is in separate holes"
    if in_spots > 0.7:
        return "droplets", f"{in_spots:.0%} of the live side is in separate spots"
    return "tubes", "both sides run on in stripes"
