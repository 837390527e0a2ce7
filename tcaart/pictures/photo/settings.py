"""Where the object stands: in daylight on a floor, or at dusk before a wall, with a bulb in it."""

from typing import Any, Protocol

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures import colours, rooms
from tcaart.pictures.camera import Camera, direction
from tcaart.pictures.photo import developing, lights
from tcaart.pictures.photo.backdrop import Plane
from tcaart.pictures.photo.staging import Stage
from tcaart.recipe.styles import Style

_UP = np.array([0.0, 0.0, 1.0])
_GAP = 1e-4  # radii of the object, between it and the floor


class Setting(Protocol):
    planes: list[Plane]
    things: dict[str, Any]
    """For Mitsuba: the planes and the lights."""

    background: Array
    """The colour where no plane is."""

    reach: float
    """The radii from a plane's origin, beyond which it is all background."""

    detail: tuple[float, int]
    """The side of the planes' maps: as a share of the picture's, and at most."""

    def ground(self, light: Array, places: Array) -> Array:
        """What shows at these places on a plane, as a multiple of `background`."""


def _floor(stage: Stage, camera: Camera, azimuth: float) -> list[Plane]:
    """None, for a camera beneath it."""
    axes = direction(azimuth + 90, 0), -direction(azimuth, 0)
    return [Plane((stage.floor - _GAP) * _UP, *axes)] if camera.eye[2] > stage.floor else []


class Daylight:
    """The floor that the object mirrors is paler than a dark background, as a reflector would be."""

    reach, detail = 3.2, (0.36, 640)
    _FADE = 0.45  # of the reach, from which shadows fade
    _FAINTEST = 0.03  # A shadow that takes less of the light is noise.

    def __init__(
        self, stage: Stage, camera: Camera, azimuth: float, style: Style, room: rooms.Room
    ) -> None:
        self.background, exposure = colours.linear(style.background), lights.metered(room)
        falling, look = exposure * lights.falling(room, _UP), style.material
        palest = 0.01 if look.glass else 0.3 if look.metal else 0.12
        albedo = np.ones(3) / 2 if style.transparent else self.background / falling
        albedo = np.minimum(albedo + max(palest - albedo.min(), 0), 0.95)
        self._unshaded = albedo * falling
        self.planes = _floor(stage, camera, azimuth)
        self.things = {"room": lights.surroundings(room, azimuth, exposure)}
        self.things |= {"floor": plane.shape(albedo) for plane in self.planes}

    def ground(self, light: Array, places: Array) -> Array:
        change = light / self._unshaded - 1
        change *= change**2 / (change**2 + self._FAINTEST**2)
        near = (1 - np.linalg.norm(places, axis=-1, keepdims=True) / self.reach) / (1 - self._FADE)
        near = near.clip(0, 1)
        return 1 + np.minimum(change, 0.5) * near**2 * (3 - 2 * near)


class Dusk:
    """The wall is exposed for itself, since the shade is many times as near the bulb."""

    reach, detail = 12.0, (0.7, 2048)
    _ALBEDO = 0.3
    _BRIGHTEST = 0.035  # a background that is any brighter is dimmed to this
    _BEHIND = 0.55  # radii, from the object to the wall
    _SHADE, _WALL = 3.5, 0.55  # the radiance of a white card in each place

    def __init__(
        self, stage: Stage, camera: Camera, azimuth: float, style: Style, bulb: tuple[Array, float]
    ) -> None:
        background = colours.linear(style.background)
        self.background = np.maximum(background * self._BRIGHTEST, 1e-9)
        self.background /= max(background.max(), self._BRIGHTEST)
        place, room = stage.placed(bulb[0]), bulb[1] / stage.radius
        shade = float(np.quantile(np.linalg.norm(stage.points - place, axis=1), 0.3))
        strength = self._SHADE * shade**2
        away = -direction(azimuth, 0)
        behind = float((stage.points @ away).max()) + self._BEHIND
        self._gain = self._WALL * (behind - place @ away) ** 2 / (strength * self._ALBEDO)
        self._ambient = self._ALBEDO * lights.falling(rooms.ROOMS["inside"], _UP)
        self.planes = _floor(stage, camera, azimuth)
        self.planes.append(Plane(behind * away, direction(azimuth + 90, 0), _UP))
        self.things = {
            "room": lights.surroundings(rooms.ROOMS["inside"], azimuth, 1),
            "bulb": lights.bulb(place, min(0.6 * room, 0.016), strength),
        }
        for index, plane in enumerate(self.planes):
            self.things[f"plane{index}"] = plane.shape(np.full(3, self._ALBEDO))

    def ground(self, light: Array, places: Array) -> Array:
        thrown = np.maximum(light - self._ambient / 2, 0) * self._gain
        return developing.tone_mapped(self.background + thrown) / self.background
