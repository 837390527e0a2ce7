"""Hollows: filling the sealed ones, and finding those that resin or powder cannot leave."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.bodies.repairs import _CLEAR, _LOOSE, noted, raised
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, along


def without_cavities(solid: Solid, wraps: Sequence[bool], largest: float = np.inf) -> Solid:
    """Fill the sealed hollows of up to so many samples."""
    labels, sizes = topology.components(solid.signed_distance() <= 0, wraps, connectivity=2)
    sealed = (sizes > 0) & (sizes <= largest)
    for axis in np.flatnonzero(np.logical_not(wraps)):
        sealed[labels[along(int(axis), np.array([0, -1]))]] = False
    if all(wraps):  # There is no outside, but for the great void itself.
        sealed &= sizes < _LOOSE * sizes.max()
    inside = sealed[labels]
    return noted(
        raised(solid, np.where(inside, _CLEAR, np.float32(-np.inf)), fillet=False),
        "cavities_filled",
        int(sealed.sum()),
    )


def trapped(solid: Solid, escape: float) -> tuple[float, Array]:
    """The mm³ of sealed hollows, and of rooms with no way out as wide as `escape`; and a place."""
    radius = min(escape / 2 / solid.pitch, min(solid.pattern.shape) / 3)  # No room is wider.
    void = np.pad(solid.signed_distance() <= 0, int(radius) + 2, constant_values=True)
    labels, _ = topology.components(void, [False] * 3, connectivity=2)
    caught = void & (labels != labels[0, 0, 0])
    clearance = ndimage.distance_transform_edt(void) - 0.5
    labels, sizes = topology.components(clearance > radius, [False] * 3, connectivity=2)
    # A mere widening in a narrow passage is no room.
    rooms = np.bincount(labels[clearance > 1.5 * radius], minlength=len(sizes)) > 0
    rooms[[0, labels[0, 0, 0]]] = False
    if rooms.any():
        caught |= void & (ndimage.distance_transform_edt(~rooms[labels]) <= radius + 0.5)
    widest = np.unravel_index((clearance * caught).argmax(), void.shape)
    place = (np.array(widest) - int(radius) - 2) * solid.spacing
    return float(np.count_nonzero(caught) * np.prod(solid.spacing)), place
