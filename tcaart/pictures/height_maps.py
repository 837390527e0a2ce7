"""A planar pattern as a 16-bit height map, in the frame of its picture, so it tiles too."""

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.bodies.shaping import as_drawn
from tcaart.numerics import filters, smoothing
from tcaart.pictures import flat
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume

_TOP = 65535
_BYTES_A_PIXEL = 24
_SHOULDER = 0.6  # of a usual stripe's width: the way from the floor to the top


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, a piece that has no height map."""
    if recipe.axes != 2:
        piece = "a ring" if recipe.axes == 1 else "a curved skin" if recipe.finish else "a box"
        raise InputError(
            f"An exported .png is the height map of a plane or a flat skin, and this is {piece}. "
            "For its picture, use render."
        )
    width, height = recipe.picture.pixels()
    memory.require(_BYTES_A_PIXEL * width * height, "The height map", "Use a smaller picture.size.")


def draw(volume: Volume) -> Image.Image:
    """The solid side is white and the floor black. The outline lies halfway up a smooth slope."""
    is_sunk = volume.recipe.finish == "engrave"
    volume = as_drawn(volume.restyled({"form.finish": None}), framed=False)
    distance, periodic = flat.distance_in(volume), volume.space.periodic
    solid = distance > 0
    lesser = min(int(solid.sum()), int((~solid).sum()))
    width = 4 * lesser / max(int(smoothing.beside_surface(solid).sum()), 1)
    # A blur leaves no crease along a ridge, as the distance from the outline would.
    cover = np.clip(0.5 + distance / 1.5, 0, 1)
    mode = "wrap" if periodic else "reflect"
    blurred = ndimage.gaussian_filter(cover, _SHOULDER * width / 2.5, mode=mode, truncate=5)
    xs, ys = flat.cells_seen(volume)
    heights = filters.resampled(blurred.T, [ys[-2:0:-1], xs[1:-1]], periodic)
    low, high = float(blurred.min()), float(blurred.max())
    heights = ((heights - low) / (high - low or 1)).clip(0, 1)
    image = Image.fromarray(np.rint(_TOP * (1 - heights if is_sunk else heights)).astype(np.uint16))
    return flat.with_dpi(image, volume)
