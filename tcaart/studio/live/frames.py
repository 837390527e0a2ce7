"""What the page is sent of a piece: a coarse preview, its solid for the viewer, or its picture."""

import dataclasses
import io
import itertools
import math
import time
from collections.abc import Callable
from functools import reduce
from threading import RLock
from typing import Any

import numpy as np
from PIL.Image import Image

from tcaart import pictures
from tcaart.bodies.body import Body
from tcaart.bodies.shaping import as_drawn
from tcaart.jobs.gallery import texture
from tcaart.meshes.bodies import body_of
from tcaart.numerics.arrays import Array
from tcaart.pictures.scene import Scene
from tcaart.recipe import colouring
from tcaart.recipe.styles import style_of
from tcaart.runtime import preview_quality, progress
from tcaart.simulation.volume import Volume
from tcaart.spaces.grid import Grid
from tcaart.studio.live.messages import Post
from tcaart.studio.protocol import FRAME, packed

_SAMPLES = 176  # along the longest side
_PREVIEW_PIXELS, _PREVIEW_CELLS, _THUMBNAIL_PIXELS = 480, 300_000, 220
_PREVIEW_POINTS = 5000
_ROOM = (0.5 + 0.5 * np.vstack([np.eye(3), -np.eye(3)])).tolist()
"""In shares of the box, about as much as a form on a grid will come to fill."""
_numbers = itertools.count(time.time_ns() // 1000)  # Those of a new process must differ.


@dataclasses.dataclass(frozen=True, eq=False)
class ViewportFrame:
    number: int
    packet: bytes
    is_final: bool
    volume: Volume
    body: Body | None = None
    notch: tuple[float, ...] = (0, 0, 0)


class FrameSender:
    """Sends frames and the status to the server, from any of the worker's threads."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self.send, self._lock = send, RLock()
        self._revision, self._status = 0, dict[str, Any]()
        self.shown: ViewportFrame | None = None
        """What the user sees, and paints on."""

    def post(self, revision: int, kind: str, **contents: Any) -> None:
        self.send(Post(revision, kind, packed(kind, **contents)))

    def frame(self, revision: int, frame: ViewportFrame, check: Callable[[], None] | None) -> None:
        """`check` raises if the frame is stale, so that it cannot replace a newer one."""
        with self._lock:
            if check:
                check()
            if frame is not self.shown:
                self.send(Post(revision, FRAME, frame.packet, frame.is_final))
            self.shown = frame

    def status(self, revision: int, **changes: Any) -> None:
        with self._lock:
            is_new = revision > self._revision or self._status | changes != self._status
            if revision >= self._revision and is_new:
                self._revision, self._status = revision, self._status | changes
                packet = packed("status", revision=revision, **self._status)
                self.send(Post(revision, "status", packet, is_final=False))

    def on_progress(self, stage: str, done: int, total: int) -> None:
        if stage == progress.COMPILING or self._status.get("stage"):
            self.status(self._revision, stage=stage)


def preview(volume: Volume, is_growing: bool = False) -> ViewportFrame:
    volume.require_pattern()
    with preview_quality.previewing():
        if volume.recipe.is_turnable:
            coarse = _thinned(volume) if volume.recipe.skin else _downsampled(volume)
            fills_room = is_growing and volume.recipe.model.grows_form and not volume.recipe.skin
            frame = of_body(coarse, body_of(coarse), False, fills_room)
            return dataclasses.replace(frame, volume=volume)
        small = volume.with_picture(size=volume.recipe.picture.within(_PREVIEW_PIXELS))
        return of_image(volume, pictures.draw(small), is_final=False)


def of_body(volume: Volume, body: Body, is_final: bool, is_growing: bool = False) -> ViewportFrame:
    scene = Scene(body, as_drawn(volume), is_refined=False)
    solid = texture.data(body, scene, _SAMPLES)
    if is_growing:  # Fitted to the form itself, the view would shrink as fast as that grew.
        solid["hull"] = _ROOM
    frame = _frame(volume, is_final, solid=solid)
    return dataclasses.replace(frame, body=body, notch=scene.notch)


def of_image(volume: Volume, image: Image, is_final: bool) -> ViewportFrame:
    return _frame(volume, is_final, image=encoded(image))


def thumbnail(volume: Volume) -> bytes:
    """A small square JPEG, for the map, the variations and the favourites."""
    volume.require_pattern()
    colour = volume.recipe.picture.background
    opaque = None if colour == "transparent" else colour
    small = volume.with_picture(size=_THUMBNAIL_PIXELS, aspect=1.0, background=opaque, quality=None)
    with preview_quality.previewing():
        return encoded(pictures.draw(small).convert("RGB"))


def encoded(image: Image) -> bytes:
    file = io.BytesIO()
    if image.mode == "RGB":
        image.save(file, "JPEG", quality=93, subsampling=0)
    else:
        image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def _frame(volume: Volume, is_final: bool, **shown: Any) -> ViewportFrame:
    number, background = next(_numbers), style_of(volume.recipe).background
    packet = packed(FRAME, number=number, isFinal=is_final, background=background, **shown)
    return ViewportFrame(number, packet, is_final, volume)


def _thinned(volume: Volume) -> Volume:
    """A large skin, on a third of its points. A sheet's points are its mesh, and all stay."""
    if volume.field.size < _PREVIEW_POINTS or volume.recipe.model.grows_sheet:
        return volume
    space, kept = volume.surface.thinned()
    arrays = {name: values[kept] for name, values in volume.model_arrays.items()}
    return dataclasses.replace(volume, space=space, field=volume.field[kept], model_arrays=arrays)


def _downsampled(volume: Volume) -> Volume:
    """A large box of cells, as the means of its blocks. Any other volume stays as it is."""
    recipe, field = volume.recipe, volume.field
    is_form = recipe.model.grows_form  # It has thin branches, and keeps off its walls.
    side = math.ceil((field.size / (_PREVIEW_CELLS * (2 if is_form else 1))) ** (1 / 3))
    is_cut = volume.space.has_walls and not is_form
    if side < 2 or field.ndim < 3 or min(field.shape) < 8 * side or is_cut:
        return volume
    if recipe.form.smooth == "none" or colouring.fills(recipe.picture.colour_by):
        return volume
    field = _in_blocks(field, side, np.add)
    field /= side**3
    ages = {"age": _in_blocks(volume.array("age"), side, np.maximum)} if recipe.has_age else {}
    grid = recipe.grid.model_copy(update={"shape": field.shape})
    recipe = recipe.with_run(changes=None).model_copy(update={"space": grid})
    return dataclasses.replace(
        volume, space=Grid(grid), field=field, model_arrays=ages, recipe=recipe
    )


def _in_blocks(values: Array, side: int, join: np.ufunc) -> Array:
    for axis, count in enumerate(values.shape):
        lines = np.moveaxis(values, axis, 0)[: count - count % side]
        values = np.moveaxis(reduce(join, (lines[first::side] for first in range(side))), 0, axis)
    return np.ascontiguousarray(values)
