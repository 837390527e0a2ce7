"""Slim parts of the user's model, such as a handle, that the finished object lacks."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.numerics.arrays import Array

_COARSE = 64  # samples along the longest side are enough
_CORNER = 1.8  # radii: the corner of a box lies nearer than that to the middle of a ball in it
_LEFT = 0.4  # of the object's own density: a part with less is lost
_SHORTEST = 0.12  # of the longest side


class LostPart(NamedTuple):
    at: Array
    """In millimetres from the solid's first sample."""

    length: float


def lost_parts(solid: Solid) -> list[LostPart]:
    """The longest first. Lace leaves slim parts whole, so it can lose one only as a crumb."""
    if solid.unpatterned is None or (solid.sample_grid and not solid.repairs.get("crumbs_dropped")):
        return []
    inside, is_solid = solid.unpatterned > 0, solid.signed_distance() > 0
    entries = sum(np.count_nonzero(np.diff(is_solid, axis=axis)) for axis in range(3)) / 6
    period = np.count_nonzero(inside) / max(entries, 1)  # samples, along a line through it
    step = max(min(max(inside.shape) // _COARSE, int(period / 8)), 1)
    inside, is_solid = (each[::step, ::step, ::step] for each in (inside, is_solid))
    pitch = step * solid.pitch
    depths = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1, 1:-1]
    radius = min(period / 2 / step, depths.max() / 2)
    if not (bulk := depths > radius).any():
        return []
    slim = inside & (ndimage.distance_transform_edt(~bulk) > _CORNER * radius + 1)
    labels, _ = ndimage.label(slim, np.ones((3, 3, 3)))
    least = _LEFT * is_solid[inside & (depths < 2)].mean()
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        length = pitch * math.hypot(*(side.stop - side.start for side in box))
        part = labels[box] == number
        if length > _SHORTEST * max(solid.size) and is_solid[box][part].mean() < least:
            places = np.argwhere(part) + [side.start for side in box]
            nearest = np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()
            found.append(LostPart(step * places[nearest] * solid.spacing, length))
    return sorted(found, key=lambda part: -part.length)
