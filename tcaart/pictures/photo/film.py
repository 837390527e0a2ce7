"""Tracing a view in small cells, so that no call is long and no buffer is large.

A cell's seed depends on its place alone, and so the picture does not depend on the threads.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyoidn

from tcaart.numerics.arrays import Array
from tcaart.pictures.photo import renderer
from tcaart.pictures.photo.renderer import Sensor
from tcaart.runtime import threads
from tcaart.runtime.errors import TcaartError

CELL = 64  # pixels
_TILE = 6 * CELL  # what is denoised at once, with a cell's margin round it
_PASS = 5  # at most, the square of this many samples are taken at once
_GUIDE_SAMPLES = 9

LIGHT, COVER, ALBEDO, NORMAL = slice(0, 3), slice(3, 4), slice(4, 7), slice(7, 10)
"""The channels of a tile. All but the cover are multiplied by it."""


class Shot(NamedTuple):
    view: Sensor
    scene: Any
    samples: int
    bounces: int
    bare: Any = None
    """In a shot of the object, the object alone. Its albedo and normals guide denoising."""


def cells_in(view: Sensor) -> int:
    return math.ceil(view.width / CELL) * math.ceil(view.height / CELL)


def tiles(shot: Shot, advance: Callable[[float], None]) -> Iterator[tuple[slice, slice, Array]]:
    """Rows, columns and their denoised channels. `advance` is told each share of a cell done."""
    view, cells = shot.view, dict[tuple[int, int], Array]()
    for top in range(0, view.height, _TILE):
        for left in range(0, view.width, _TILE):
            rows, columns = (
                range(max(first - CELL, 0), min(first + _TILE + CELL, side), CELL)
                for first, side in ((top, view.height), (left, view.width))
            )
            for place in ((row, column) for row in rows for column in columns):
                if place not in cells:
                    cells[place] = _traced(shot, *place, advance)
            tile = np.vstack([np.hstack([cells[row, c] for c in columns]) for row in rows])
            if tile[..., COVER].any():
                guides = (tile[..., ALBEDO], tile[..., NORMAL]) if shot.bare else ()
                tile[..., LIGHT] = denoised(tile[..., LIGHT], *guides)
            advance(0)
            tile = tile[top - rows[0] :, left - columns[0] :][:_TILE, :_TILE]
            yield slice(top, top + tile.shape[0]), slice(left, left + tile.shape[1]), tile
            row, column = top + _TILE - CELL, left + _TILE - CELL
            cells = {at: cell for at, cell in cells.items() if at[0] >= row or at[1] >= column}
        cells = {at: cell for at, cell in cells.items() if at[0] >= top + _TILE - CELL}


def _traced(shot: Shot, top: int, left: int, advance: Callable[[float], None]) -> Array:
    view = shot.view
    height, width = min(CELL, view.height - top), min(CELL, view.width - left)
    cell = np.zeros((height, width, NORMAL.stop), np.float32)
    film = {"type": "hdrfilm", "width": view.width, "height": view.height, "pixel_format": "rgba"}
    film |= {"crop_offset_x": left, "crop_offset_y": top, "rfilter": {"type": "box"}}
    film |= {"crop_width": width, "crop_height": height}

    def taken(scene: Any, samples: int, turn: int, kind: str, **options: Any) -> Array:
        sampler = {"type": "multijitter", "sample_count": samples}
        sensor = renderer.mi.load_dict(view.sensor | {"film": film, "sampler": sampler}, False)
        # Mitsuba multiplies the seed by the cell's pixels, within 32 bits.
        seed = int(np.random.SeedSequence([top, left, turn]).generate_state(1)[0]) >> 12
        return renderer.render(scene, renderer.load(kind, **options), sensor, seed)

    if shot.bare:
        # As one block: this integrator takes Python's lock, and two threads are slower than one.
        wanted = "a:albedo,n:sh_normal"
        guides = taken(shot.bare, _GUIDE_SAMPLES, 0, "aov", aovs=wanted, block_size=CELL)
        cell[..., ALBEDO.start :] = np.nan_to_num(guides[..., -6:])
        if not cell[..., NORMAL].any():
            advance(1)
            return cell
    options = {"max_depth": shot.bounces + 1, "rr_depth": 12 if shot.bounces > 12 else 4}
    options |= {"hide_emitters": bool(shot.bare), "block_size": 8}
    for turn, samples in enumerate(_passes(shot.samples)):
        light = taken(shot.scene, samples, turn, "path", **options)
        cell[..., : COVER.stop] += np.nan_to_num(light, posinf=0) * (samples / shot.samples)
        advance(samples / shot.samples)
    return cell


def _passes(samples: int) -> Iterator[int]:
    """Square numbers, which can be stratified, that add up to so many."""
    while samples:
        taken = min(math.isqrt(samples), _PASS) ** 2
        yield taken
        samples -= taken


def denoised(light: Array, *guides: Array) -> Array:
    """Linear light of shape (rows, columns, 3). The guides, if any, are albedo and normals."""
    names = ("color", "albedo", "normal")
    images = {
        name: np.ascontiguousarray(image, np.float32)
        for name, image in zip(names, (light, *guides), strict=False)
    }
    images["output"] = np.empty_like(images["color"])
    with pyoidn.Device() as device:
        device.set_int("numThreads", threads.count())
        device.set_bool("setAffinity", False)
        device.commit()
        with pyoidn.Filter(device, "RT") as network:
            for name, image in images.items():
                network.set_image(name, image, pyoidn.OIDN_FORMAT_FLOAT3)
            network.set_bool("hdr", True)
            network.set_float("inputScale", 1.0)  # It would meter each tile for itself.
            network.commit()
            network.execute()
        if error := device.get_error():
            raise TcaartError(f'Open Image Denoise failed: {error}. Set picture.quality = "quick".')
    return images["output"]
