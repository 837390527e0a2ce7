"""Filling the frame: one ray for every pixel, and then eight for those on an edge."""

import numpy as np

from tcaart.machine import progress, threads
from tcaart.numerics.arrays import Array
from tcaart.pictures import shading
from tcaart.pictures.camera import Camera
from tcaart.pictures.lighting import Light
from tcaart.pictures.tracing import Body

_BAND = 1 << 15  # pixels
_CONTRAST = 16  # of 255: a pixel that differs so much from a neighbour is on an edge
_CENTRE = np.array([[0.5, 0.5]])
_SCATTERED = np.array([[(i + 0.5) / 8, (i * 3 % 8 + 0.5) / 8] for i in range(8)])


def expose(
    body: Body, light: Light, shader: shading.Shader, camera: Camera, width: int, height: int
) -> Array:
    """The picture, as RGBA."""
    pixels = np.empty((height, width, 4), np.uint8)
    wanted = np.ones((height, width), bool)
    bands = threads.spans(height, _BAND // width)

    def paint(samples: Array, done: int) -> None:
        def band(span: tuple[int, int]) -> None:
            progress.report("drawing", done + span[0], 2 * height)
            rows = slice(*span)
            shading.paint(body, light, shader, camera, samples, span[0], wanted[rows], pixels[rows])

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
    paint(_SCATTERED, height)
    return pixels
