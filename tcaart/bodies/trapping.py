"""The hollows that resin or powder cannot leave."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask, along

_ROOM = 1.5  # ways out: a mere widening in a narrow passage is no room
_WIDEST = 60  # samples of radius, whose square must fit in the distances' integers


def trapped(solid: Solid, escapes: Sequence[float]) -> list[tuple[float, Array | None]]:
    """The mm³ of sealed hollows, and of rooms with no way out so wide; and a place in them."""
    widest = min(min(solid.pattern.shape) / 3, _WIDEST)  # No room is wider.
    radii = [min(escape / 2 / solid.pitch, widest) for escape in escapes]
    margin = int(max(radii)) + 2
    void = np.pad(solid.signed_distance() <= 0, margin, constant_values=True)
    sealed = _apart_from_outside(void, void)
    squares = _squared_distances(void, _ROOM * max(radii) + 0.5)
    found: list[tuple[float, Array | None]] = []
    for radius in radii:
        rooms = _apart_from_outside(
            squares > (radius + 0.5) ** 2, squares > (_ROOM * radius + 0.5) ** 2
        )
        caught = sealed
        if rooms.any():
            is_near = _squared_distances(~rooms, radius + 0.5) <= (radius + 0.5) ** 2
            caught = sealed | (void & is_near)
        volume = float(np.count_nonzero(caught) * np.prod(solid.spacing))
        found.append((volume, (_middle(caught) - margin) * solid.spacing if volume else None))
    return found


def _apart_from_outside(space: Mask, marks: Mask) -> Mask:
    """Those parts of a space that hold a mark, and have no way to its first corner."""
    labels, _ = topology.components(space, [False] * 3)
    if not (marks & (labels != labels[0, 0, 0])).any():  # This is the quicker labelling.
        return np.zeros_like(space)
    labels, sizes = topology.components(space, [False] * 3, connectivity=2)
    is_marked = np.zeros(len(sizes), bool)
    is_marked[labels[marks]] = True
    is_marked[[0, labels[0, 0, 0]]] = False
    return is_marked[labels]


def _squared_distances(space: Mask, reach: float) -> Array:
    """From each sample to the nearest that is not in the space. They are exact up to `reach`."""
    steps = math.floor(reach)
    far = (steps + 1) ** 2
    squares = space * np.array(far, np.min_scalar_type(2 * far))
    for axis in range(3):
        before = squares.copy()
        for step in range(1, steps + 1):
            low, high = along(axis, slice(None, -step)), along(axis, slice(step, None))
            further = before + step**2
            np.minimum(squares[low], further[high], out=squares[low])
            np.minimum(squares[high], further[low], out=squares[high])
    return squares


def _middle(hollows: Mask) -> Array:
    """The sample with most room round it, in the largest of them."""
    labels, sizes = topology.components(hollows, [False] * 3)
    largest = labels == sizes.argmax()
    (box,) = ndimage.find_objects(largest.view(np.uint8))
    depths = ndimage.distance_transform_edt(np.pad(largest[box], 1))
    return np.add(np.unravel_index(depths.argmax(), depths.shape), [side.start - 1 for side in box])
