"""Where the object stands: in daylight on a floor, or at dusk before a wall, with a bulb in it."""

from typing import Any, Protocol

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures import colours, rooms
from tcaart.pictures.camera import Camera, direction
from tcaart.pictures.photo import backdrop, developing, lights
from tcaart.pictures.photo.backdrop import Plane
from tcaart.pictures.photo.library import rgb
from tcaart.pictures.photo.staging import Stage
from tcaart.recipe.styles import Style

_UP = np.array([0.0, 0.0, 1.0])
_GAP = 1e-4  # radii of the object, between it and the floor


class Setting(Protocol):
    planes: list[Plane]
    scene: Any
    """What the object is traced in."""

    ground_scene: Any
    """What the planes' maps are traced in."""

    effort: int
    """The maps' samples for each of the object's."""

    background: Array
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
    """The floor that lights the object is never black, whatever the background."""

    reach, detail, effort = 3.2, (0.3, 640), 5
    _BOUNCE = 0.5  # All the light from a pale floor would flatten a relief.
    _FADE = 0.35  # of the reach, from which shadows fade
    _FAINTEST = 0.03  # A shadow that takes less of the light is noise.

    def __init__(
        self, stage: Stage, camera: Camera, azimuth: float, style: Style, room: rooms.Room
    ) -> None:
        self.background, exposure = colours.linear(style.background), lights.metered(room)
        falling, look = exposure * lights.falling(room, _UP), style.material
        albedo = np.full(3, 0.5) if style.transparent else self.background / falling
        albedo *= 1 if look.glass else self._BOUNCE
        albedo = np.minimum(albedo + max((0.01 if look.glass else 0.1) - albedo.min(), 0), 0.95)
        self.planes = _floor(stage, camera, azimuth)
        sky = {"room": lights.surroundings(room, azimuth, exposure)}

        def on(floor: dict[str, Any]) -> Any:
            return stage.among(
                sky | ({"floor": self.planes[0].shape(floor)} if self.planes else {})
            )

        self.scene = self.ground_scene = on(rgb(albedo))
        if look.metal or look.glass:
            self.scene = on(backdrop.reflectors(albedo if look.glass else None))
        self._let_through = 0.08 + (0.5 * look.glass + 0.2 * look.wax) * colours.linear(
            style.surface[0]
        )
        self._unshaded = albedo * falling

    def ground(self, light: Array, places: Array) -> Array:
        shadow = np.maximum(1 - (light / self._unshaded).mean(axis=-1, keepdims=True), 0)
        shadow *= shadow**2 / (shadow**2 + self._FAINTEST**2)
        near = (1 - np.linalg.norm(places, axis=-1, keepdims=True) / self.reach) / (1 - self._FADE)
        near = near.clip(0, 1)
        return 1 - shadow * (1 - self._let_through) * near**2 * (3 - 2 * near)


class Dusk:
    """The wall is exposed for itself, since the shade is many times as near the bulb."""

    reach, detail, effort = 12.0, (0.7, 2048), 1
    _ALBEDO = 0.3
    _BRIGHTEST = 0.035  # a background that is any brighter is dimmed to this
    _BEHIND = 0.55  # radii, from the object to the wall
    _GLOW = 0.04
    _WAX = 3.0  # It passes on so much more of the light that it would bleach.
    _SHADE, _WALL = 5.5, 0.8  # the radiance of a white card in each place

    def __init__(
        self, stage: Stage, camera: Camera, azimuth: float, style: Style, bulb: tuple[Array, float]
    ) -> None:
        background = colours.linear(style.background)
        self.background = np.maximum(background * self._BRIGHTEST, 1e-9)
        self.background /= max(background.max(), self._BRIGHTEST)
        place, room = stage.placed(bulb[0]), bulb[1] / stage.radius
        shade = float(np.quantile(np.linalg.norm(stage.points - place, axis=1), 0.3))
        strength = self._SHADE * shade**2 / (1 + self._WAX * style.material.wax)
        away = -direction(azimuth, 0)
        behind = float((stage.points @ away).max()) + self._BEHIND
        self._gain = self._WALL * (behind - place @ away) ** 2 / (strength * self._ALBEDO)
        self._ambient = self._ALBEDO * lights.falling(rooms.ROOMS["inside"], _UP)
        table = [p._replace(ends=(-np.inf, behind)) for p in _floor(stage, camera, azimuth)]
        foot = stage.floor if table else -np.inf
        wall = Plane(behind * away, direction(azimuth + 90, 0), _UP, (foot, np.inf))
        self.planes = [*table, wall]
        things = {
            "room": lights.surroundings(rooms.ROOMS["inside"], azimuth, 1),
            "bulb": lights.bulb(place, min(0.6 * room, 0.012), strength),
        }
        for index, plane in enumerate(self.planes):
            things[f"plane{index}"] = plane.shape(rgb(self._ALBEDO))
        self.scene = self.ground_scene = stage.among(things)

    def ground(self, light: Array, places: Array) -> Array:
        thrown = np.maximum(light - self._ambient, 0) * self._gain
        # The glow of the shade itself, which would be slow to trace and has no pattern.
        thrown += self._GLOW / (1 + (places**2).sum(axis=-1, keepdims=True)) * rooms.BULB
        return developing.tone_mapped(self.background + thrown) / self.background
