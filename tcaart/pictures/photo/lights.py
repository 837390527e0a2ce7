"""The room's light and the bulb. Light is metered where it falls, so that no film flickers."""

from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures import rooms
from tcaart.pictures.camera import direction
from tcaart.pictures.photo.library import mi, placed, rgb

_ROWS = 96  # of the map, from the zenith to the nadir


def _ways() -> Array:
    """The directions of the map's pixels."""
    down = np.linspace(0, np.pi, _ROWS)[:, None]
    around = (np.arange(2 * _ROWS) + 0.5) * np.pi / _ROWS
    parts = np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def falling(room: rooms.Room, normal: Array) -> Array:
    """The radiance of a white card that faces this way, for a camera at azimuth 0."""
    ways = _ways()
    weights = np.maximum(ways @ normal, 0) * np.hypot(ways[..., 0], ways[..., 1])
    return np.average(rooms.radiance(room, ways).reshape(-1, 3), axis=0, weights=weights.ravel())


def metered(room: rooms.Room) -> float:
    """The exposure that shows a card in its own colour, if it faces between camera and lamp."""
    facing = direction(0, 25) + sum(direction(*lamp[:2]) for lamp in room.lamps[:1])
    return float(1 / falling(room, facing / np.linalg.norm(facing)).mean())


def surroundings(room: rooms.Room, azimuth: float, exposure: float) -> dict[str, Any]:
    light = (exposure * rooms.radiance(room, _ways(), azimuth)).astype(np.float32)
    x, y, z = np.eye(3)
    return {"type": "envmap", "bitmap": mi.Bitmap(light), "to_world": placed(x, z, -y, 0 * x)}


def bulb(place: Array, radius: float, strength: float) -> dict[str, Any]:
    """A white card that faces it from a distance of 1 has the radiance `strength`."""
    light = rgb(np.multiply(rooms.BULB, strength / radius**2))
    emitter = {"type": "area", "radiance": light, "sampling_weight": 3.0}
    return {"type": "sphere", "center": place.tolist(), "radius": radius, "emitter": emitter}
