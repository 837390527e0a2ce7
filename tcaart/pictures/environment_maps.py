"""A room as the kernels take it: the colours of its light, and maps of what a mirror sees."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures import lighting
from tcaart.pictures.camera import direction, vector
from tcaart.pictures.environments import ENVIRONMENTS, Environment, radiance
from tcaart.runtime import jit

_SIDE = 128
_BROAD = 0.55  # the roughness of the blurred map
_SHEEN = 0.36
_MEAN = {"studio": 0.78, "window": 0.7, "inside": 0.04}  # radiance, once it is exposed
_STUDIO_LAMP = (1.04, 1.0, 0.94)
_STUDIO_SKY = (0.99, 0.99, 1.03)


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


def lamp_of(light: str, azimuth: float) -> Array:
    """The way to the lamp that casts shadows."""
    lamp = ENVIRONMENTS[light].lamps[0]
    return direction(azimuth + lamp.azimuth, lamp.elevation)


@cache
def baked(light: str, roughness: float, side: int = _SIDE) -> EnvironmentMaps:
    (key, fill), (studio_key, studio_fill) = _shares(light), _shares("studio")
    gain = _MEAN[light] / (key + fill).mean()
    exposure = _MEAN[light] / _MEAN["studio"]
    scale = exposure * (studio_key + studio_fill).mean() / (key + fill).mean()
    seen = gain * _over_table(ENVIRONMENTS[light], map_ways(side))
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
    sheen = ndimage.gaussian_filter(
        radiance(room, ways * (1, 1, -1)), 0.018 * len(ways), mode="nearest", axes=(0, 1)
    )
    return radiance(room, ways) * (1 - 0.75 * under) + _SHEEN * under * sheen


@cache
def _shares(light: str) -> tuple[Array, Array]:
    """The mean radiance of a room's first lamp, and of all the rest."""
    room, ways = ENVIRONMENTS[light], lighting.spiral(2000, -1)
    fill = radiance(room._replace(lamps=room.lamps[1:]), ways).mean(axis=0)
    return radiance(room, ways).mean(axis=0) - fill, fill


def map_ways(side: int) -> Array:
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
