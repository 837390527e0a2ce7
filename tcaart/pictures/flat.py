"""Flat pictures of planar patterns. Opposite edges match, so the picture tiles."""

import numpy as np
from PIL import Image

from tcaart.machine import threads
from tcaart.pictures import colours
from tcaart.pictures.looks import LOOKS
from tcaart.solids import sampling
from tcaart.solids.pattern import depth_of
from tcaart.volume import HISTORY, Volume

_BAND = 1 << 18  # pixels


def draw(volume: Volume) -> Image.Image:
    """x runs to the right, and y up."""
    form, picture = volume.recipe.form, volume.recipe.picture
    if volume.field.ndim == 1:
        return _space_and_time(volume)
    depth, look = depth_of(volume), LOOKS[picture.style]
    cells = np.multiply(depth.shape, form.repeats[:2])
    width, height = np.maximum(np.rint(picture.size * cells / cells.max()), 1).astype(int)
    # One more pixel on each side, for the gradient.
    xs = (np.arange(-1, width + 1) + 0.5) * cells[0] / width - 0.5
    ys = (np.arange(height, -2, -1) + 0.5) * cells[1] / height - 0.5
    if form.smooth == "none":
        xs, ys = np.rint(xs), np.rint(ys)
    ink, paper = colours.linear(look.surface[len(look.surface) // 2]), colours.linear(look.cut[0])
    shades = np.rint(colours.coded(np.linspace(paper, ink, 256))).astype(np.uint8)
    pixels = np.empty((height, width, 3), np.uint8)

    def band(span: tuple[int, int]) -> None:
        values = sampling.resampled(
            depth.T, [ys[span[0] : span[1] + 2], xs], volume.recipe.grid.periodic
        )
        slope = np.hypot(*np.gradient(values))[1:-1, 1:-1]
        cover = np.clip(0.5 + values[1:-1, 1:-1] / (1.2 * slope + 1e-9), 0, 1)
        pixels[slice(*span)] = shades[np.rint(255 * cover).astype(np.uint8)]

    threads.each(band, threads.shares(height, _BAND // width))
    return Image.fromarray(pixels)


def _space_and_time(volume: Volume) -> Image.Image:
    """A ring runs across, and time downwards."""
    if failure := volume.failure(volume.recipe.form.level):
        raise failure
    history, picture = volume.array(HISTORY), volume.recipe.picture
    look, (rows, cells) = LOOKS[picture.style], history.shape
    xs = (np.arange(picture.size) + 0.5) * cells / picture.size - 0.5
    across = sampling.resampled(history, [np.arange(rows), xs], volume.recipe.grid.periodic)
    values = sampling.resampled(across, [np.linspace(0, rows - 1, picture.size)], False, order=1)
    shades = np.rint(colours.coded(colours.ramp([look.cut[0], *look.surface]))).astype(np.uint8)
    low, high = values.min(), values.max()
    return Image.fromarray(shades[((values - low) * (255 / (high - low or 1))).astype(np.uint8)])
