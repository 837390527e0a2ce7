"""What is sent of a piece: its solid for the viewer, or its picture."""

import dataclasses
import io
import itertools
import math
import time
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from PIL.Image import Image

from tcaart import pictures
from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import as_drawn, body_of
from tcaart.jobs.gallery import texture
from tcaart.pictures import lighting
from tcaart.pictures.scene import Scene
from tcaart.recipe import colouring
from tcaart.recipe.styles import style_of
from tcaart.runtime import preview_quality
from tcaart.simulation.constraints.interior import has_walls
from tcaart.simulation.volume import Volume
from tcaart.studio.packets import packed

_SAMPLES = 176  # along the longest side
_SKETCH_PIXELS, _SKETCH_CELLS = 480, 300_000
_WAYS = np.concatenate([np.eye(3), -np.eye(3), lighting.spiral(200, -1)]).astype(np.float32)
_numbers = itertools.count(time.time_ns() // 1000)  # Those of a new process must differ.


@dataclass(frozen=True, eq=False)
class Frame:
    number: int
    packet: bytes
    volume: Volume
    solid: Solid | None = None
    notch: tuple[float, ...] = (0, 0, 0)


def sketch(volume: Volume) -> Frame:
    volume.require_pattern()
    with preview_quality.previewing():
        if volume.recipe.is_turnable:
            pooled = _pooled(volume)
            frame = of_solid(pooled, body_of(pooled), is_final=False)
            return dataclasses.replace(frame, volume=volume)
        small = volume.with_picture(size=volume.recipe.picture.within(_SKETCH_PIXELS))
        return of_image(volume, pictures.draw(small), None, is_final=False)


def of_solid(volume: Volume, solid: Solid, is_final: bool) -> Frame:
    # For a large picture, the scene would sample the solid more finely.
    scene = Scene(solid, as_drawn(volume.with_picture(size=8, zoom=1.0)))
    outline = scene.outline.astype(np.float32)
    outermost = [(ways @ outline.T).argmax(axis=1) for ways in np.array_split(_WAYS, 8)]
    hull = outline[np.unique(np.concatenate(outermost))] / scene.body.box
    shown = texture.data(solid, scene, _SAMPLES) | {"hull": hull.round(4).tolist()}
    packet = _packed(number := next(_numbers), volume, is_final, solid=shown)
    return Frame(number, packet, volume, solid, scene.body.notch)


def of_image(volume: Volume, image: Image, solid: Solid | None, is_final: bool) -> Frame:
    packet = _packed(number := next(_numbers), volume, is_final, image=encoded(image))
    return Frame(number, packet, volume, solid)


def encoded(image: Image) -> bytes:
    file = io.BytesIO()
    if image.mode == "RGB":
        image.save(file, "JPEG", quality=93, subsampling=0)
    else:
        image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def _packed(number: int, volume: Volume, is_final: bool, **shown: Any) -> bytes:
    ground = style_of(volume.recipe).background
    return packed("frame", number=number, isFinal=is_final, background=ground, **shown)


def _pooled(volume: Volume) -> Volume:
    """A large box of cells, as the means of its blocks."""
    recipe, field = volume.recipe, volume.field
    side = math.ceil((field.size / _SKETCH_CELLS) ** (1 / 3))
    if side < 2 or field.ndim < 3 or min(field.shape) < 8 * side or has_walls(recipe.grid):
        return volume
    if recipe.form.smooth == "none" or colouring.fills(recipe.picture.colour_by):
        return volume
    for axis, count in enumerate(volume.field.shape):
        lines = np.moveaxis(field, axis, 0)[: count - count % side]
        field = np.moveaxis(reduce(np.add, (lines[first::side] for first in range(side))), 0, axis)
    grid = recipe.grid.model_copy(update={"shape": field.shape})
    recipe = recipe.with_run(changes=None).model_copy(update={"grid": grid})
    field = np.ascontiguousarray(field / np.float32(side**3))
    return dataclasses.replace(volume, field=field, arrays={}, recipe=recipe)
