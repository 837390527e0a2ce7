"""Filling the frame: one ray for every pixel, and then several for those on an edge."""

from collections.abc import Callable, Sequence

import numpy as np

from tcaart.geometry import vectors
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Mask, Vector
from tcaart.pictures import colours, rays, tracing
from tcaart.pictures.camera import Camera
from tcaart.runtime import jit, progress, threads

Painter = Callable[[Array], None]
"""Colours some of a batch of rays."""

_EIGHT = np.array([[(i + 0.5) / 8, (i * 3 % 8 + 0.5) / 8] for i in range(8)])
_FOUR = np.array([[1, 3], [3, 7], [5, 1], [7, 5]]) / 8
"""Places within a pixel."""

_BAND = 1 << 15  # pixels
_BATCH = 1 << 13  # rays
_CONTRAST = 16  # of 255: a pixel that differs so much from a neighbour is on an edge
_SPARING_CONTRAST = 26
_FINE = 0.5  # samples across a pixel
_CENTRE = np.array([[0.5, 0.5]])
_SHOULDER = 0.7  # Brighter than this, light is compressed towards white.
_CODING = colours.coded(np.linspace(0, 1 + 1 / 1024, 1024 + 2) ** 2)
"""sRGB from 0 to 255, at even steps of the square root of linear light."""


def expose(
    cast: rays.Caster,
    camera: Camera,
    painters: Sequence[Painter],
    size: tuple[int, int],
    is_sparing: bool,
) -> Array:
    """The picture, as RGBA.

    Reflections are full of edges, and their rays cost more. To be sparing, an edge gets four rays
    and not eight, and the first go through every other pixel if no detail can slip between them.
    """
    width, height = size
    pixels = np.empty((height, width, 4), np.uint8)
    wanted = np.ones((height, width), bool)
    bands = threads.spans(height, _BAND // width)
    is_chequered = is_sparing and min(size) > 1 and np.linalg.norm(camera.across) < _FINE

    def paint(samples: Array, done: int) -> None:
        def band(span: tuple[int, int]) -> None:
            progress.report("drawing", done + span[0], 2 * height)
            spots = np.flatnonzero(wanted[slice(*span)]) + span[0] * width
            count = _BATCH // len(samples)
            room = np.empty((_BATCH, rays.COLUMNS))
            for first in range(0, len(spots), count):
                some = spots[first : first + count]
                batch = room[: len(some) * len(samples)]
                cast(some, samples, batch)
                for painter in painters:
                    painter(batch)
                _average_rays(batch, some, _CODING, pixels)

        threads.each(band, bands)

    if is_chequered:
        wanted[::2, 1::2] = wanted[1::2, ::2] = False
    paint(_CENTRE, 0)
    if is_chequered:
        threads.each(lambda span: _fill_in(pixels, wanted, *span), bands)
    contrast = _SPARING_CONTRAST if is_sparing else _CONTRAST
    threads.each(lambda span: _find_edges(pixels, contrast, wanted, *span), bands)
    paint(_FOUR if is_sparing else _EIGHT, height)
    return pixels


@jit.kernel
def _fill_in(pixels: Array, drawn: Mask, top: int, bottom: int) -> None:
    """Set each pixel that is not drawn to the mean of its four neighbours."""
    height, width = drawn.shape
    for y in range(top, bottom):
        up, down = abs(y - 1), y + 1 if y + 1 < height else y - 1
        for x in range(width):
            left, right = abs(x - 1), x + 1 if x + 1 < width else x - 1
            for c in range(0 if drawn[y, x] else 4):
                total = pixels[up, x, c] + pixels[down, x, c] + pixels[y, left, c]
                pixels[y, x, c] = (total + pixels[y, right, c] + 1 + y % 2) // 4


@jit.kernel
def _find_edges(pixels: Array, contrast: int, edges: Mask, top: int, bottom: int) -> None:
    height, width = edges.shape
    for y in range(top, bottom):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            left, right, most = max(x - 1, 0), min(x + 1, width - 1), 0
            for c in range(4):
                here = np.int64(pixels[y, x, c])
                most = max(most, abs(here - pixels[up, x, c]), abs(here - pixels[down, x, c]))
                most = max(most, abs(here - pixels[y, left, c]), abs(here - pixels[y, right, c]))
            edges[y, x] = most > contrast


@jit.kernel
def _average_rays(batch: Array, spots: Array, coding: Array, pixels: Array) -> None:
    """Set each pixel to the mean of its rays, dithered against banding."""
    count = len(batch) // len(spots)
    for spot in range(len(spots)):
        total, cover = (0.0, 0.0, 0.0), 0.0
        for i in range(spot * count, (spot + 1) * count):
            colour = rays.read(batch, i, rays.COLOUR)
            if batch[i, rays.KIND] != tracing.MISS:
                colour = _tone_mapped(colour)
            total, cover = vectors.step(total, 1.0, colour), cover + batch[i, rays.COVER]
        row, column = divmod(spots[spot], pixels.shape[1])
        pixels[row, column, 3] = int(255 * cover / count + 0.5)
        # Interleaved gradient noise: even, and finer than the eye resolves.
        noise = 0.06711056 * column + 0.00583715 * row
        noise = 52.9829189 * (noise - int(noise))
        noise = 0.02 + 0.96 * (noise - int(noise))
        for channel in range(3):
            light = interpolation.clamp(total[channel] / (cover + 1e-9), 0.0, 1.0)
            at = np.sqrt(light) * (len(coding) - 2)
            low, high = coding[int(at)], coding[int(at) + 1]
            pixels[row, column, channel] = int(low + (high - low) * (at - int(at)) + noise)


@jit.inline
def _tone_mapped(colour: Vector) -> Vector:
    """Keep the hue, and roll the brightest channel off towards 1."""
    peak = max(colour[0], max(colour[1], colour[2]))
    if peak <= _SHOULDER:
        return colour
    room = 1 - _SHOULDER
    mapped = 1 - room * room / (peak - _SHOULDER + room)
    white = mapped * (1 - 1 / (0.3 * (peak - mapped) + 1))
    return vectors.step((white, white, white), (mapped - white) / peak, colour)
