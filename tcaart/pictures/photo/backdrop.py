"""The floor and the wall. The light on each is traced as a map, apart from the object.

So the background can be exactly the recipe's colour, or transparent, and take shadows all the same.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Mask
from tcaart.pictures.camera import Camera
from tcaart.pictures.photo import film, views
from tcaart.pictures.photo.library import placed, rgb

_WIDE = 60.0  # radii of the object, as all lengths are: half of a plane's side
_ABOVE = 1e-3  # A map is taken from so near its plane that the object is not in the way.


class Plane(NamedTuple):
    origin: Array
    right: Array
    up: Array
    """Unit vectors within it. It faces along right × up."""

    def shape(self, albedo: Array) -> dict[str, Any]:
        """As a lamp that is switched off, which Mitsuba can hide from the camera alone."""
        normal = np.cross(self.right, self.up)
        return {
            "type": "rectangle",
            "to_world": placed(_WIDE * self.right, _WIDE * self.up, normal, self.origin),
            "bsdf": {"type": "diffuse", "reflectance": rgb(albedo)},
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


class Patch(NamedTuple):
    """The part of a plane that the camera sees."""

    plane: Plane
    low: Array
    high: Array
    pixels: int

    def view(self) -> views.View:
        (origin, right, up), middle = self.plane, (self.low + self.high) / 2
        origin = origin + middle @ [right, up] + _ABOVE * np.cross(right, up)
        wide, high = (self.high - self.low) / 2
        return views.parallel(origin, wide * right, high * up, self.pixels, self.pixels)

    def traced(self, scene: Any, samples: int, advance: Callable[[float], None]) -> Array:
        light = np.empty((self.pixels, self.pixels, 3), np.float32)
        for rows, columns, tile in film.tiles(film.Shot(self.view(), scene, samples, 3), advance):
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
    rays = views.rays(camera, np.linspace(0, size[1], 257), np.linspace(0, size[0], 33))
    found = []
    for plane, (mask, places) in zip(planes, seen(planes, camera, rays), strict=True):
        if mask.any():
            low, high = (
                places.min(axis=0).clip(-reach, reach),
                places.max(axis=0).clip(-reach, reach),
            )
            margin = 0.02 * (high - low) + _ABOVE
            side = math.ceil(pixels * math.sqrt(mask.mean()))
            found.append(Patch(plane, low - margin, high + margin, max(side, 32)))
    return found
