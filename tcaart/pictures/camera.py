"""Where the picture is taken from, and how the object is fitted into the frame."""

import math
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Vector
from tcaart.recipe.picture import Picture

_DISTANCE = {"perspective": 4.6, "orthographic": 1e5}  # radii of the object
_FILL = 0.84  # of the frame


class Camera(NamedTuple):
    """The ray of the pixel at (column, row) runs from `eye` through a point on a screen."""

    eye: Vector
    corner: Vector
    """The screen's top left."""

    across: Vector
    down: Vector
    """From one pixel to the next, on the screen."""


def direction(azimuth: float, elevation: float) -> Array:
    """The unit vector so many degrees round from the front (−y), and above the ground."""
    a, e = math.radians(azimuth), math.radians(elevation)
    return np.array([math.sin(a) * math.cos(e), -math.cos(a) * math.cos(e), math.sin(e)])


def vector(values: Array) -> Vector:
    x, y, z = map(float, values)
    return x, y, z


def aimed_at(points: Array, azimuth: float, picture: Picture) -> Camera:
    """A camera that shows all of the points, centred, before it zooms."""
    (width, height), elevation = picture.pixels(), picture.elevation
    back, right = direction(azimuth, elevation), direction(azimuth + 90, 0)
    up = np.cross(back, right)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    x, y, z = (((points - centre) * axis).sum(axis=1) for axis in (right, up, back))
    distance = _DISTANCE[picture.projection] * max(float(np.sqrt(x**2 + y**2 + z**2).max()), 1)
    x, y = (value * distance / (distance - z) for value in (x, y))
    pixel = max(np.ptp(x) / width, np.ptp(y) / height, 2 / height) / (_FILL * picture.zoom)
    left, top = (x.min() + x.max() - pixel * width) / 2, (y.min() + y.max() + pixel * height) / 2
    corner = centre + left * right + top * up
    return Camera(*map(vector, (centre + distance * back, corner, pixel * right, -pixel * up)))
