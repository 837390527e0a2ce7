"""Filling the frame: one ray for every pixel, and then several for those on an edge."""

from collections.abc import Callable, Sequence

import numpy as np

from tcaart.geometry import vectors
from tcaart.machine import jit, progress, threads
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Vector
from tcaart.pictures import colours, rays, tracing
from tcaart.pictures.camera import Camera
from tcaart.pictures.tracing import Body

Painter = Callable[[Array], None]
"""Colours some of a batch of rays."""

EIGHT = np.array([[(i + 0.5) / 8, (i * 3 % 8 + 0.5) / 8] for i in range(8)])
FOUR = np.array([[1, 3], [3, 7], [5, 1], [7, 5]]) / 8
"""Places within a pixel."""

_BAND = 1 << 15  # pixels
_BATCH = 1 << 13  # rays
_CONTRAST = 16  # of 255: a pixel that differs so much from a neighbour is on an edge
_CENTRE = np.array([[0.5, 0.5]])
_SHOULDER = 0.7  # Brighter than this, light is compressed towards white.
_CODING = colours.coded(np.linspace(0, 1 + 1 / 1024, 1024 + 2) ** 2)
"""sRGB from 0 to 255, at even steps of the square root of linear light."""


def expose(
    body: Body, camera: Camera, painters: Sequence[Painter], on_edges: Array, size: tuple[int, int]
) -> Array:
    """The picture, as RGBA."""
    width, height = size
    pixels = np.empty((height, width, 4), np.uint8)
    wanted = np.ones((height, width), bool)
    bands = threads.spans(height, _BAND // width)

    def paint(samples: Array, done: int) -> None:
        def band(span: tuple[int, int]) -> None:
            progress.report("drawing", done + span[0], 2 * height)
            rows, columns = np.nonzero(wanted[slice(*span)])
            spots, count = np.column_stack([rows + span[0], columns]), _BATCH // len(samples)
            room = np.empty((_BATCH, rays.COLUMNS))
            for first in range(0, len(spots), count):
                some = spots[first : first + count]
                batch = room[: len(some) * len(samples)]
                rays.cast(body, camera, some, samples, batch)
                for painter in painters:
                    painter(batch)
                _develop(batch, some, _CODING, pixels)

        threads.each(band, bands)

    def find_edges(span: tuple[int, int]) -> None:
        rows = np.clip(np.arange(span[0] - 1, span[1] + 1), 0, height - 1)
        near = pixels[rows].astype(np.int16)
        # A pixel's four answers, read as one number, say whether any channel differs.
        across = (np.abs(near[1:-1, 1:] - near[1:-1, :-1]) > _CONTRAST).view(np.uint32)[..., 0] > 0
        down = (np.abs(near[1:] - near[:-1]) > _CONTRAST).view(np.uint32)[..., 0] > 0
        edge = down[1:] | down[:-1]
        edge[:, 1:] |= across
        edge[:, :-1] |= across
        wanted[slice(*span)] = edge

    paint(_CENTRE, 0)
    threads.each(find_edges, bands)
    paint(on_edges, height)
    return pixels


@jit.kernel
def _develop(batch: Array, spots: Array, coding: Array, pixels: Array) -> None:
    """Set each pixel to the mean of its rays, dithered against banding."""
    count = len(batch) // len(spots)
    for spot in range(len(spots)):
        total, cover = (0.0, 0.0, 0.0), 0.0
        for i in range(spot * count, (spot + 1) * count):
            colour = rays.read(batch, i, rays.COLOUR)
            if batch[i, rays.KIND] != tracing.MISS:
                colour = _tone_mapped(colour)
            total, cover = vectors.step(total, 1.0, colour), cover + batch[i, rays.COVER]
        row, column = spots[spot, 0], spots[spot, 1]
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
