"""The light round an object, made by code. Quick pictures and photographs share it."""

from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Vector
from tcaart.pictures.camera import direction


class Lamp(NamedTuple):
    """A bright rectangle, far away. Angles are in degrees."""

    azimuth: float
    """Round from the camera."""

    elevation: float
    width: float
    height: float
    radiance: Vector


class Environment(NamedTuple):
    """Radiances are in linear light. The first lamp is the one that casts shadows."""

    above: Vector
    level: Vector
    below: Vector
    lamps: tuple[Lamp, ...]


ENVIRONMENTS = {
    "studio": Environment(
        (0.32, 0.33, 0.36),
        (0.1, 0.1, 0.11),
        (0.22, 0.21, 0.2),
        (
            Lamp(-52, 50, 52, 40, (5.9, 5.75, 5.5)),
            Lamp(70, 14, 22, 62, (1.7, 1.75, 1.9)),
            Lamp(160, 38, 60, 20, (2.6, 2.6, 2.7)),
        ),
    ),
    "window": Environment(
        (0.2, 0.19, 0.17),
        (0.22, 0.2, 0.17),
        (0.2, 0.17, 0.14),
        (Lamp(-78, 28, 30, 38, (11.0, 11.2, 12.0)),),
    ),
    "inside": Environment(
        (0.03, 0.032, 0.045),
        (0.025, 0.025, 0.03),
        (0.02, 0.018, 0.016),
        (Lamp(-52, 40, 50, 40, (0.4, 0.44, 0.56)),),
    ),
}

BULB = (1.0, 0.7, 0.38)
"""The colour of the light `inside`."""

_SOFT = 0.18  # of a lamp's half-width, over which its edge fades


def radiance(room: Environment, ways: Array, azimuth: float = 0) -> Array:
    """The light that comes from unit vectors of shape (..., 3), for a camera at this azimuth."""
    height = ways[..., 2:]
    light = room.level + np.clip(height, 0, 1) * np.subtract(room.above, room.level)
    light += np.clip(-4 * height, 0, 1) * np.subtract(room.below, room.level)
    for lamp in room.lamps:
        towards = direction(azimuth + lamp.azimuth, lamp.elevation)
        across = direction(azimuth + lamp.azimuth + 90, 0)
        ahead, share = np.maximum(ways @ towards, 1e-6), np.ones(ways.shape[:-1])
        for axis, degrees in ((across, lamp.width), (np.cross(towards, across), lamp.height)):
            out = np.abs(ways @ axis) / ahead / np.tan(np.radians(degrees / 2))
            share *= np.clip((1 - out) / _SOFT / 2 + 0.5, 0, 1)
        light += share[..., None] * lamp.radiance
    return light
