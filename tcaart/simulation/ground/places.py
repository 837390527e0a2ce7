"""What a map may ask of a skin's points: where they are, and the surface's features there."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from tcaart.geometry import images
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.recipe import map_values
from tcaart.recipe.directions import FEATURES, PLACE, Map, Pin
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError
from tcaart.simulation.constraints.region import depth_in_pin

if TYPE_CHECKING:
    from PIL.Image import Image

_PIXELS = 1024
_PIN_CELLS, _PIN_MESH_CELLS = 400, 128  # along the longest side
_FACES_THE_VIEWER = {"x": (1, 0, 0), "y": (0, -1, 0), "z": (0, 0, 1)}
_SMOOTHING = 12  # rounds, for curvature and thickness


class Places:
    def __init__(self, skin: Skin, cloud: PointCloud, size: Array) -> None:
        self.skin, self.cloud, self.size = skin, cloud, size
        self.shares = np.divide(
            cloud.points, size, out=np.full(cloud.points.shape, 0.5), where=size > 0
        )

    def __call__(self, name: str) -> Array:
        if name in ("x", "y", "z"):
            return self.shares[:, "xyz".index(name)].clip(0, 1)
        if name == "r":
            return 2 * np.linalg.norm(self.shares - 0.5, axis=1)
        values = getattr(self, name)
        if values.min() >= FAR:
            lacks = {"edge": "open edge", "pin": "skin.pins", "thickness": "inside"}[name]
            raise InputError(
                f"A map asks for {name}, and this skin has no {lacks}. Use another map."
            )
        return values

    def values_of(self, path: str, spec: Map) -> Array:
        def seen(image: "Image") -> Array:
            # Detail finer than the points would only be noise on them.
            across = self.size.max() / float(self.cloud.spacing.min())
            return self.seen(
                np.asarray(image.reduce(max(int(max(image.size) / across), 1))), spec.axis
            )

        values = map_values.values_at(path, spec, self, seen, _PIXELS, names=(*PLACE, *FEATURES))
        return np.broadcast_to(values, len(self.cloud))

    def seen(self, pixels: Array, axis: str) -> Array:
        """An image's value at each point, with it stretched over the box and seen along an axis."""
        across, up = self.axes_seen(axis)
        at = [
            (1 - self.shares[:, up]) * len(pixels) - 0.5,
            self.shares[:, across] * pixels.shape[1] - 0.5,
        ]
        return ndimage.map_coordinates(pixels, at, order=1, mode="nearest")

    def axes_seen(self, axis: str) -> tuple[int, int]:
        return images.seen_along(axis, (1,) * (3 if self.size[2] else 2))

    @property
    def edge(self) -> Floats:
        return self.cloud.edge

    @cached_property
    def curvature(self) -> Array:
        """The mean curvature, which is 1/r on a ball and below 0 in a hollow."""
        return self.cloud.smoothed(np.einsum("nii->n", self.cloud.bending()), _SMOOTHING)

    @cached_property
    def thickness(self) -> Array:
        if self.cloud.thickness.min() >= FAR:
            return self.cloud.thickness
        return np.exp(
            self.cloud.smoothed(
                np.log(self.cloud.thickness.clip(None, self.size.max())), _SMOOTHING
            )
        )

    @cached_property
    def pin(self) -> Array:
        from scipy.spatial import cKDTree

        held = np.maximum(*self.pinned) > 0
        if not held.any():
            return np.full(len(self.cloud), FAR)
        return cKDTree(self.cloud.points[held]).query(self.cloud.points)[0]

    @cached_property
    def pinned(self) -> tuple[Floats, Floats]:
        """Millimetres within the live pins, and within the dead ones."""
        depths = {state: np.full(len(self.cloud), -FAR, np.float32) for state in ("live", "dead")}
        for number, pin in enumerate(self.skin.pins or (), 1):
            if (depth := self.depth_in(pin)).max() <= 0:
                raise InputError(
                    f"Number {number} of skin.pins does not touch the skin. Enlarge it, or move it."
                )
            np.maximum(depths[pin.state], depth, out=depths[pin.state])
        return depths["live"], depths["dead"]

    def depth_in(self, pin: Pin, name: str = "A pin", up: str | None = None) -> Array:
        """Millimetres within a pin, at each point."""
        if not pin.mesh:
            cell = self.size[list(self.axes_seen(pin.axis))].max() / _PIN_CELLS
            depth = cell * self.cast(pin, partial(depth_in_pin, name=name), cell)
            return np.where(self.facing(pin.axis), depth, -self.size.max())
        cell = self.size.max() / _PIN_MESH_CELLS
        shape = np.maximum(np.rint(self.size / cell), 1).astype(int)
        depth = depth_in_pin(pin, tuple(shape.tolist()), name, up)
        return cell * ndimage.map_coordinates(
            depth, (self.shares * shape - 0.5).T, order=1, mode="nearest"
        )

    def cast(self, pin: Pin, draw: Callable[[Pin, Shape], Array], cell: float) -> Array:
        """What `draw` makes of a pin on a plane of such cells, seen along the pin's axis."""
        axes = list(self.axes_seen(pin.axis))
        shape = np.maximum(np.rint(self.size[axes] / cell), 1).astype(int)
        flat = pin.model_copy(update={"at": (pin.at[axes[0]], pin.at[axes[1]], 0.5)})
        return self.seen(draw(flat, tuple(shape.tolist())).T[::-1], pin.axis)

    def facing(self, axis: str) -> Mask:
        """The side that faces the viewer, where a picture reads the right way round."""
        return self.cloud.normals @ _FACES_THE_VIEWER[axis if self.size[2] else "z"] > 0.1
