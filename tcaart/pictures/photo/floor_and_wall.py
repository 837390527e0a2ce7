"""The floor and the wall. The light on each is traced as a map, apart from the object.

So the background can be exactly the recipe's colour, or transparent, and take shadows all the same.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import mitsuba as mi
import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Mask
from tcaart.pictures.camera import Camera
from tcaart.pictures.photo import film, renderer
from tcaart.pictures.photo.renderer import placed, rgb

_WIDE = 60.0  # radii of the object, as all lengths are: half of a plane's side
_ABOVE = 1e-3  # A map is taken from so near its plane that the object is not in the way.
_CARDS = {  # albedos, by the degrees round from the camera
    -170: 0.05, -150: 0.8, -128: 0.9, -120: 0.04, -92: 0.04, -86: 0.9, -66: 0.6, -60: 0.08,
    -50: 0.15, -44: 0.95, -22: 0.7, -14: 0.25, 4: 0.02, 22: 0.02, 28: 0.85, 52: 0.6, 74: 0.05,
    112: 0.03, 120: 0.8, 160: 0.3,
}  # fmt: skip


class Plane(NamedTuple):
    origin: Array
    right: Array
    up: Array
    """Unit vectors within it. It faces along right × up."""

    ends: tuple[float, float] = (-math.inf, math.inf)
    """Along `up`, where it meets another."""

    def shape(self, albedo: dict[str, Any]) -> dict[str, Any]:
        """As a lamp that is switched off, which Mitsuba can hide from the camera alone."""
        normal = np.cross(self.right, self.up)
        return {
            "type": "rectangle",
            "to_world": placed(_WIDE * self.right, _WIDE * self.up, normal, self.origin),
            "bsdf": {"type": "diffuse", "reflectance": albedo},
            "emitter": {"type": "area", "radiance": rgb(0.0), "sampling_weight": 0.0},
        }

    def met(self, camera: Camera, rays: Array) -> tuple[Array, Array]:
        """How far along each ray it lies, or infinity; and where, along right and up."""
        normal, eye = np.cross(self.right, self.up), camera.eye - self.origin
        nearing = -(rays @ normal)
        along = (eye @ normal) / np.maximum(nearing, 1e-12)
        axes = np.transpose([self.right, self.up])
        places = eye @ axes + along[..., None] * (rays @ axes)
        return np.where((nearing > 0) & (along > 0), along, np.inf), places


def reflectors(behind: Array | None = None) -> dict[str, Any]:
    """A floor of white and black cards round the object, since metal shows only what it mirrors.

    Glass shows what lies `behind` it too, and so that part of the floor takes this albedo.
    """
    side = np.linspace(-1, 1, 256)
    angle = np.degrees(np.arctan2(side, -side[:, None]))  # round from the camera
    albedo = np.interp(angle, list(_CARDS), list(_CARDS.values()), period=360)[..., None]
    if behind is not None:
        albedo = albedo + np.clip((np.abs(angle[..., None]) - 128) / 12, 0, 1) * (behind - albedo)
    bitmap = mi.Bitmap(albedo.astype(np.float32))
    near = mi.ScalarTransform3f().translate([0.5, 0.5]).scale(_WIDE / 4).translate([-0.5, -0.5])
    return {"type": "bitmap", "bitmap": bitmap, "raw": True, "to_uv": near, "wrap_mode": "clamp"}


class Patch(NamedTuple):
    """The part of a plane that the camera sees."""

    plane: Plane
    low: Array
    high: Array
    pixels: int

    def view(self) -> renderer.Sensor:
        (origin, right, up, _), middle = self.plane, (self.low + self.high) / 2
        origin = origin + middle @ [right, up] + _ABOVE * np.cross(right, up)
        wide, high = (self.high - self.low) / 2
        return renderer.parallel(origin, wide * right, high * up, self.pixels, self.pixels)

    def traced(self, scene: Any, samples: int, advance: Callable[[float], None]) -> Array:
        """Direct light alone: what the object throws back would mottle the plane."""
        shot = film.Shot(self.view(), scene, samples, 1)
        light = np.empty((self.pixels, self.pixels, 3), np.float32)
        for rows, columns, tile in film.tiles(shot, advance):
            light[rows, columns] = tile[..., film.LIGHT]
        return light

    def read(self, light: Array, places: Array) -> Array:
        x, y = ((places - self.low) / (self.high - self.low) * self.pixels).T
        at = [self.pixels - y - 0.5, x - 0.5]
        channels = [ndimage.map_coordinates(c, at, order=1, mode="nearest") for c in light.T.mT]
        return np.transpose(channels)


def seen(planes: list[Plane], camera: Camera, rays: Array) -> list[tuple[Mask, Array]]:
    """For each plane, the rays that meet it first, and where they do."""
    met = [plane.met(camera, rays) for plane in planes]
    nearest = np.min([along for along, _ in met], axis=0, initial=np.inf)
    masks = [np.isfinite(along) & (along == nearest) for along, _ in met]
    return [(mask, places[mask]) for mask, (_, places) in zip(masks, met, strict=True)]


def patches(
    planes: list[Plane], camera: Camera, size: tuple[int, int], reach: float, pixels: float
) -> list[Patch]:
    """What is in the frame, and within `reach` of each plane's origin."""
    rays = renderer.rays(camera, np.linspace(0, size[1], 257), np.linspace(0, size[0], 33))
    found = []
    for plane, (mask, places) in zip(planes, seen(planes, camera, rays), strict=True):
        if mask.any():
            low = places.min(axis=0).clip(-reach, reach)
            high = places.max(axis=0).clip(-reach, reach)
            margin = 0.02 * (high - low) + _ABOVE
            side = math.ceil(pixels * math.sqrt(mask.mean()))
            low, high = low - margin, high + margin
            low[1], high[1] = max(low[1], plane.ends[0]), min(high[1], plane.ends[1])
            found.append(Patch(plane, low, high, max(side, 32)))
    return found
