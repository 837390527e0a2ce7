"""The pattern's holes, as an array of polygons: ending them at the rim, and rounding them."""

from typing import Any

import numpy as np
import shapely
from shapely.ops import polylabel

from tcaart.geometry.rings import polygons_in
from tcaart.numerics.arrays import Array

_MOST_LOST = 0.4  # of a round hole, to the rim
_LARGEST = 1.8  # times the square of its width: a larger hole is a slot, which may be cut short
_FILLET = 0.2  # of a hole's width


def widths_of(holes: Array) -> Array:
    """A round hole's diameter, and about twice the width of a long slot."""
    return 4 * shapely.area(holes) / shapely.length(holes)


def within(holes: Array, room: Any) -> Array:
    """A hole that would lose much of itself is left out."""
    shapely.prepare(room)
    holes = holes[shapely.intersects(room, holes)]
    is_whole = shapely.contains(room, holes)
    old = holes[~is_whole]
    new, areas = shapely.intersection(old, room), shapely.area(old)
    is_slot = areas > _LARGEST * widths_of(old) ** 2
    is_kept = is_slot | (shapely.area(new) > (1 - _MOST_LOST) * areas)
    return np.r_[holes[is_whole], rounded(new[is_kept], old[is_kept])]


def rounded(cut: Array, before: Array) -> Array:
    """What was left of some holes, without corners. It only shrinks, so no bridge gets narrower."""
    radii = _FILLET * widths_of(before)
    radii = np.where(shapely.area(before) > _LARGEST * (radii / _FILLET) ** 2, 0.6 * radii, radii)
    # The last step mends a waist that the first has parted, which would else be left with cusps.
    opened = shapely.buffer(shapely.buffer(shapely.buffer(cut, -radii), 3 * radii), -2 * radii)
    return polygons_in(shapely.intersection(opened, cut))


def narrower_than(holes: Array, width: float) -> Array:
    """Whether no circle of that diameter fits in each."""
    found = _least_diameters(holes) < width
    found[found] = shapely.is_empty(shapely.buffer(holes[found], -width / 2))
    return found


def smallest(holes: Array) -> tuple[float, Array]:
    """The diameter of the largest circle in the hole where that is least, and its centre."""
    bounds, least, place = _least_diameters(holes), np.inf, None
    for number in np.argsort(bounds, kind="stable"):
        if bounds[number] >= least:
            break
        centre = polylabel(holes[number], bounds[number] / 500)
        if (diameter := 2 * centre.distance(holes[number].boundary)) < least:
            least, place = diameter, centre
    return float(least), shapely.get_coordinates(place)[0]


def _least_diameters(holes: Array) -> Array:
    """Of circles that are sure to fit."""
    middles = shapely.centroid(holes)
    room = shapely.distance(middles, shapely.boundary(holes)) * shapely.contains(holes, middles)
    return np.maximum(2 * room, widths_of(holes) / 2.5)
