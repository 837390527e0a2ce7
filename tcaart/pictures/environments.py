"""The light round an object, and maps of what a mirror sees of it. Photographs use it too."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures import lighting
from tcaart.pictures.camera import direction, vector
from tcaart.runtime import jit

_SIDE = 128
_BROAD = 0.55  # the roughness of the blurred map
_SHEEN = 0.36
_MEAN = {"studio": 0.78, "window": 0.7, "inside": 0.04}  # radiance, once it is exposed
_STUDIO_LAMP = (1.04, 1.0, 0.94)
_STUDIO_SKY = (0.99, 0.99, 1.03)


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


class EnvironmentMaps(NamedTuple):
    sharp: Floats
    """The light from each way, as this material mirrors it, for a camera at the front."""

    broad: Floats
    """The same, as a dull metal would."""

    lamp_colour: Vector
    sky_colour: Vector
    """Factors on a material's `key` and `sky`."""

    exposure: float
    """1 in the studio, and less in a darker room."""

    right: Vector = (1.0, 0.0, 0.0)
    """The camera's."""


@cache
def baked(light: str, roughness: float, side: int = _SIDE) -> EnvironmentMaps:
    (key, fill), (studio_key, studio_fill) = _shares(light), _shares("studio")
    gain = _MEAN[light] / (key + fill).mean()
    exposure = _MEAN[light] / _MEAN["studio"]
    scale = exposure * (studio_key + studio_fill).mean() / (key + fill).mean()
    seen = gain * _over_table(ENVIRONMENTS[light], map_directions(side))
    sharp, broad = (
        ndimage.gaussian_filter(seen, side * (0.004 + 0.3 * r * r), mode="nearest", axes=(0, 1))
        for r in (roughness, _BROAD)
    )
    return EnvironmentMaps(
        sharp.astype(np.float32),
        broad.astype(np.float32),
        vector(scale * key / studio_key * _STUDIO_LAMP),
        vector(scale * fill / studio_fill * _STUDIO_SKY),
        exposure,
    )


def _over_table(room: Environment, ways: Array) -> Array:
    """The table has a sheen, or upright metal, which mirrors little else, would be one colour."""
    under = np.clip(-5 * ways[..., 2:], 0, 1)
    mirrored = radiance(room, ways * (1, 1, -1))
    sheen = ndimage.gaussian_filter(mirrored, 0.018 * len(ways), mode="nearest", axes=(0, 1))
    return radiance(room, ways) * (1 - 0.75 * under) + _SHEEN * under * sheen


@cache
def _shares(light: str) -> tuple[Array, Array]:
    """The mean radiance of a room's first lamp, and of all the rest."""
    room, ways = ENVIRONMENTS[light], lighting.spiral(2000, -1)
    fill = radiance(room._replace(lamps=room.lamps[1:]), ways).mean(axis=0)
    return radiance(room, ways).mean(axis=0) - fill, fill


def map_directions(side: int) -> Array:
    """The unit vectors of a map's samples: Lambert's equal-area disc, with +z in its middle."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    out = np.minimum(u * u + v * v, 1)
    return np.dstack([2 * u * np.sqrt(1 - out), 2 * v * np.sqrt(1 - out), 1 - 2 * out])


@jit.subroutine
def look_up(table: Floats, way: Vector) -> Vector:
    """A map's three channels, along a unit vector."""
    last = len(table) - 1
    scale = last / np.sqrt(8 * max(1 + way[2], 1e-12))
    u = interpolation.clamp(last / 2 + scale * way[0], 0.0, last - 1e-6)
    v = interpolation.clamp(last / 2 + scale * way[1], 0.0, last - 1e-6)
    i, j = int(u), int(v)
    x, y = u - i, v - j
    a, b, c, d = table[i, j], table[i, j + 1], table[i + 1, j], table[i + 1, j + 1]
    wa, wb, wc, wd = (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y
    return (
        wa * a[0] + wb * b[0] + wc * c[0] + wd * d[0],
        wa * a[1] + wb * b[1] + wc * c[1] + wd * d[1],
        wa * a[2] + wb * b[2] + wc * c[2] + wd * d[2],
    )


@jit.inline
def from_camera(way: Vector, right: Vector) -> Vector:
    """A direction as it would be if the camera stood at the front."""
    return way[0] * right[0] + way[1] * right[1], way[1] * right[0] - way[0] * right[1], way[2]
