"""The lights and the room: daylight on a floor, or dusk before a wall with a bulb in the object."""

from typing import Any, Protocol

import mitsuba as mi
import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures import colours, environments
from tcaart.pictures.camera import Camera, direction
from tcaart.pictures.photo import floor_and_wall, tone_mapping
from tcaart.pictures.photo.floor_and_wall import Plane
from tcaart.pictures.photo.renderer import placed, rgb
from tcaart.pictures.photo.world import World
from tcaart.recipe.styles import Style

_ROWS = 96  # of the map, from the zenith to the nadir

_UP = np.array([0.0, 0.0, 1.0])
_GAP = 1e-4  # radii of the object, between it and the floor


def _directions() -> Array:
    """The directions of the map's pixels."""
    down = np.linspace(0, np.pi, _ROWS)[:, None]
    around = (np.arange(2 * _ROWS) + 0.5) * np.pi / _ROWS
    parts = np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def irradiance(room: environments.Environment, normal: Array) -> Array:
    """The radiance of a white card that faces this way, for a camera at azimuth 0."""
    ways = _directions()
    weights = np.maximum(ways @ normal, 0) * np.hypot(ways[..., 0], ways[..., 1])
    light = environments.radiance(room, ways).reshape(-1, 3)
    return np.average(light, axis=0, weights=weights.ravel())


def exposure_for(room: environments.Environment) -> float:
    """The exposure that shows a card in its own colour, if it faces between camera and lamp."""
    facing = direction(0, 25) + sum(direction(*lamp[:2]) for lamp in room.lamps[:1])
    return float(1 / irradiance(room, facing / np.linalg.norm(facing)).mean())


def surroundings(room: environments.Environment, azimuth: float, exposure: float) -> dict[str, Any]:
    light = (exposure * environments.radiance(room, _directions(), azimuth)).astype(np.float32)
    x, y, z = np.eye(3)
    return {"type": "envmap", "bitmap": mi.Bitmap(light), "to_world": placed(x, z, -y, 0 * x)}


def _bulb_emitter(place: Array, radius: float, strength: float) -> dict[str, Any]:
    """A white card that faces it from a distance of 1 has the radiance `strength`."""
    light = rgb(np.multiply(environments.BULB, strength / radius**2))
    emitter = {"type": "area", "radiance": light, "sampling_weight": 3.0}
    return {"type": "sphere", "center": place.tolist(), "radius": radius, "emitter": emitter}


class Setup(Protocol):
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


def _floor(world: World, camera: Camera, azimuth: float) -> list[Plane]:
    """None, for a camera beneath it."""
    axes = direction(azimuth + 90, 0), -direction(azimuth, 0)
    return [Plane((world.floor - _GAP) * _UP, *axes)] if camera.eye[2] > world.floor else []


class Daylight:
    """The floor that lights the object is never black, whatever the background."""

    reach, detail, effort = 3.2, (0.3, 640), 5
    _BOUNCE = 0.5  # All the light from a pale floor would flatten a relief.
    _FADE = 0.35  # of the reach, from which shadows fade
    _FAINTEST = 0.03  # A shadow that takes less of the light is noise.

    def __init__(
        self,
        world: World,
        camera: Camera,
        azimuth: float,
        style: Style,
        room: environments.Environment,
    ) -> None:
        self.background, exposure = colours.linear(style.background), exposure_for(room)
        falling, look = exposure * irradiance(room, _UP), style.material
        albedo = np.full(3, 0.5) if style.transparent else self.background / falling
        albedo *= 1 if look.glass else self._BOUNCE
        albedo = np.minimum(albedo + max((0.01 if look.glass else 0.1) - albedo.min(), 0), 0.95)
        self.planes = _floor(world, camera, azimuth)
        sky = {"room": surroundings(room, azimuth, exposure)}

        def on(floor: dict[str, Any]) -> Any:
            floors = {"floor": self.planes[0].shape(floor)} if self.planes else {}
            return world.among(sky | floors)

        self.scene = self.ground_scene = on(rgb(albedo))
        if look.metal or look.glass:
            self.scene = on(floor_and_wall.reflectors(albedo if look.glass else None))
        colour = colours.linear(style.surface[0])
        self._let_through = 0.08 + (0.5 * look.glass + 0.2 * look.wax) * colour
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
        self, world: World, camera: Camera, azimuth: float, style: Style, bulb: tuple[Array, float]
    ) -> None:
        background = colours.linear(style.background)
        self.background = np.maximum(background * self._BRIGHTEST, 1e-9)
        self.background /= max(background.max(), self._BRIGHTEST)
        place, room = world.placed(bulb[0]), bulb[1] / world.radius
        shade = float(np.quantile(np.linalg.norm(world.points - place, axis=1), 0.3))
        strength = self._SHADE * shade**2 / (1 + self._WAX * style.material.wax)
        away = -direction(azimuth, 0)
        behind = float((world.points @ away).max()) + self._BEHIND
        self._gain = self._WALL * (behind - place @ away) ** 2 / (strength * self._ALBEDO)
        self._ambient = self._ALBEDO * irradiance(environments.ENVIRONMENTS["inside"], _UP)
        table = [p._replace(ends=(-np.inf, behind)) for p in _floor(world, camera, azimuth)]
        foot = world.floor if table else -np.inf
        wall = Plane(behind * away, direction(azimuth + 90, 0), _UP, (foot, np.inf))
        self.planes = [*table, wall]
        things = {
            "room": surroundings(environments.ENVIRONMENTS["inside"], azimuth, 1),
            "bulb": _bulb_emitter(place, min(0.6 * room, 0.012), strength),
        }
        for index, plane in enumerate(self.planes):
            things[f"plane{index}"] = plane.shape(rgb(self._ALBEDO))
        self.scene = self.ground_scene = world.among(things)

    def ground(self, light: Array, places: Array) -> Array:
        thrown = np.maximum(light - self._ambient, 0) * self._gain
        # The glow of the shade itself, which would be slow to trace and has no pattern.
        thrown += self._GLOW / (1 + (places**2).sum(axis=-1, keepdims=True)) * environments.BULB
        return tone_mapping.tone_mapped(self.background + thrown) / self.background
