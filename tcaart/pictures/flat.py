"""Flat pictures and 16-bit height maps. Those of a plane have matching edges, so they tile."""

import dataclasses

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.bodies import mapped_lengths, sampling
from tcaart.bodies.finishes.flat_skin import OUTLINE
from tcaart.bodies.shaping import as_drawn
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.pictures import colours, species_colours
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.recipe import colouring
from tcaart.recipe.recipe import INCH, Recipe, longer_side
from tcaart.recipe.styles import Style, style_of
from tcaart.runtime import memory, threads
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import HISTORY, Volume

_BAND = 1 << 18  # pixels
_MOST_DPI = 65535  # that a JPEG holds
_JUMP = 0.1  # in linear light
_WITHIN = (np.array([range(8), [3, 6, 1, 4, 7, 2, 5, 0]], np.float32)[..., None] - 3.5) / 8
"""Places in a pixel, one in each of eight rows and of eight columns."""
_TOP = 65535
_BYTES_A_PIXEL = 24
_SHOULDER = 0.6  # of a usual stripe's width: the way from the floor to the top


def draw(volume: Volume) -> Image.Image:
    """x runs to the right, and y up. A frame of another shape is filled with more tiles."""
    if volume.field.ndim == 1:
        return _space_and_time(volume)
    grid, form, picture = volume.recipe.grid, volume.recipe.form, volume.recipe.picture
    distance, style = distance_in(volume), style_of(volume.recipe)
    xs, ys = cells_seen(volume)
    if form.smooth == "none":
        xs, ys = np.rint(xs), np.rint(ys)
    tint, domain = tint_of(volume), None
    if colouring.fills(picture.colour_by):
        distance = volume.field if picture.colour_by == "scale" else distance
        domain = interior.distance if (interior := volume.interior) else None
    if isinstance(tint, SpeciesColours):
        domain = volume.model_arrays.get(OUTLINE, domain)
    image = painted(distance, tint, xs, ys, grid.periodic, style, background_of(volume), domain)
    return with_dpi(image, volume)


def with_dpi(image: Image.Image, volume: Volume) -> Image.Image:
    """Noted so that its longer side prints as long as the plane's."""
    length = longer_side(volume.recipe.grid, volume.recipe.form)
    image.info["dpi"] = (min(max(max(image.size) * INCH / length, 1), _MOST_DPI),) * 2
    return image


def distance_in(volume: Volume) -> Floats:
    """A halftone's field is smooth as it is, and a blur would cost it its finest lines."""
    recipe = volume.recipe
    if not recipe.space.halftone:
        return sampling.distance_of(volume)
    form = recipe.form.model_copy(update={"smooth": "none"})
    unblurred = recipe.model_copy(update={"form": form})
    return sampling.distance_of(dataclasses.replace(volume, recipe=unblurred))


def tint_of(volume: Volume) -> Floats | SpeciesColours | None:
    """Where along the palette each of a plane's cells lies, unless all have one colour."""
    colour_by, shape = volume.recipe.picture.colour_by, volume.field.shape
    if colouring.expressions_in(colour_by):
        return species_colours.species_colours_of(volume)
    if colour_by in colouring.OF_THE_RUN:
        return sampling.concentration(volume, colour_by)
    if colour_by == "height":
        return np.broadcast_to(np.linspace(0, 1, shape[1], dtype=np.float32), shape)
    return volume.field / np.abs(volume.field).max() if colour_by else None


def background_of(volume: Volume) -> str:
    """The colour of the paper."""
    picture, style = volume.recipe.picture, style_of(volume.recipe)
    return style.background if picture.background or picture.style != "studio" else style.cut[0]


def cells_seen(volume: Volume) -> tuple[Array, Array]:
    """The `centres` of a planar picture's columns, and of its rows from the bottom, in cells."""
    picture = volume.recipe.picture
    cells = np.multiply(volume.field.shape, volume.recipe.form.repeats[:2])
    width, height = picture.pixels(cells[0] / cells[1])
    if volume.recipe.space.halftone:  # A photograph is cropped to its frame, and never repeated.
        seen = np.multiply((width, height), min(cells / (width, height))) / max(picture.zoom, 1)
        xs, ys = map(centres, (width, height), seen)
        return xs + (cells[0] - seen[0] - 1) / 2, ys + (cells[1] - seen[1] - 1) / 2
    if isinstance(picture.size, tuple) or picture.aspect != 1:
        cells = np.multiply((width, height), max(cells / (width, height)))
    xs, ys = (
        centres(n, span / picture.zoom) + (span - span / picture.zoom - 1) / 2
        for n, span in zip((width, height), cells, strict=True)
    )
    return xs, ys


def centres(pixels: int, length: float) -> Array:
    """Where the pixels lie along a length, with one more at each end for the gradient."""
    return (np.arange(-1, pixels + 1) + 0.5) * length / pixels


def painted(
    distance: Floats,
    tint: Floats | SpeciesColours | None,
    xs: Array,
    ys: Array,
    periodic: bool,
    style: Style,
    background: str,
    domain: Floats | None = None,
) -> Image.Image:
    """The solid in the style's colours, with smooth edges.

    A concentration fills the void too, as far as the signed distance from a `domain` is above 0.
    """
    ramp, paper = colours.ramp(style.surface).astype(np.float32), colours.linear(background)
    pixels = np.empty((len(ys) - 2, len(xs) - 2, 4), np.uint8)
    strongest = float(np.abs(distance).max()) or 1
    coding = np.rint(colours.coded(np.linspace(0, 1, 4096))).astype(np.uint8)
    is_full = isinstance(tint, SpeciesColours) or style.colour_by == "concentration"

    def band(span: tuple[int, int]) -> None:
        at = [ys[::-1][span[0] : span[1] + 2], xs]
        values = filters.resampled(distance.T, at, periodic)
        cover = _cover(values)
        ink = ramp[len(ramp) // 2]
        if isinstance(tint, SpeciesColours):
            ink = _smooth_light(tint.carried(lambda each: filters.resampled(each.T, at, periodic)))
        elif tint is not None:
            shade = filters.resampled(tint.T, at, periodic)[1:-1, 1:-1]
            ink = ramp[(255 * shade.clip(0, 1)).astype(np.uint8)]
        if style.colour_by == "scale":  # The hue is the scale's, and the light the field's.
            light = np.clip(0.5 + values[1:-1, 1:-1, None] / (2 * strongest), 0, 1)
            ink = np.minimum(ink * (0.04 + 1.5 * light**2) + 0.6 * light**6, 1)
        elif not style.transparent and not is_full:
            ink = paper + cover * (ink - paper)
        if domain is not None and not style.transparent:
            beyond = colours.linear(style.background)
            ink = beyond + _cover(filters.resampled(domain.T, at, periodic)) * (ink - beyond)
        if isinstance(tint, SpeciesColours):
            pixels[slice(*span), :, :3] = colours.dithered(ink, slice(*span), slice(0, len(xs) - 2))
        else:
            pixels[slice(*span), :, :3] = coding[np.rint(4095 * ink).astype(np.intp)]
        pixels[slice(*span), :, 3:] = np.rint(255 * cover) if style.transparent else 255

    threads.each(band, threads.shares(len(pixels), _BAND // len(xs)))
    image = Image.fromarray(pixels)
    return image if style.transparent else image.convert("RGB")


def _smooth_light(coloured: SpeciesColours) -> Array:
    """For each pixel but those at the edges. Where the colour jumps, it is a mean of samples."""
    light = coloured.light()
    middle = light[1:-1, 1:-1]
    bend = light[2:, 1:-1] + light[:-2, 1:-1] + light[1:-1, 2:] + light[1:-1, :-2] - 4 * middle
    y, x = np.add(np.nonzero(np.abs(bend).sum(axis=-1) > _JUMP), 1)

    def spread(values: Array) -> Array:
        down, across = values[y + 1, x] - values[y - 1, x], values[y, x + 1] - values[y, x - 1]
        return values[y, x] + (_WITHIN[0] * down + _WITHIN[1] * across) / 2

    light[y, x] = coloured.carried(spread).light().mean(axis=0)
    return middle


def _cover(distances: Array) -> Array:
    """The share of each pixel, but for those at the edges, in which the distance is above 0."""
    slope = np.hypot(*np.gradient(distances))[1:-1, 1:-1]
    return np.clip(0.5 + distances[1:-1, 1:-1] / (1.2 * slope + 1e-9), 0, 1)[..., None]


def _space_and_time(volume: Volume) -> Image.Image:
    """A ring runs across, and time downwards."""
    volume.require_pattern()
    history, picture = volume.array(HISTORY), volume.recipe.picture
    style, (rows, cells), (width, height) = style_of(volume.recipe), history.shape, picture.pixels()
    xs = centres(width, cells)[1:-1] - 0.5
    across = filters.resampled(history, [np.arange(rows), xs], volume.space.periodic)
    values = filters.resampled(across, [np.linspace(0, rows - 1, height)], False, order=1)
    shades = np.rint(colours.coded(colours.ramp([style.cut[0], *style.surface]))).astype(np.uint8)
    low, high = values.min(), values.max()
    return Image.fromarray(shades[((values - low) * (255 / (high - low or 1))).astype(np.uint8)])


def check_height_map(recipe: Recipe) -> None:
    """Refuse, before anything is grown, a piece that has no height map."""
    if recipe.axes != 2:
        piece = "a ring" if recipe.axes == 1 else "a curved skin" if recipe.finish else "a box"
        raise InputError(
            f"An exported .png is the height map of a plane or a flat skin, and this is {piece}. "
            "For its picture, use render."
        )
    mapped_lengths.extremes(recipe.form, "depth", 2)
    width, height = recipe.picture.pixels()
    memory.require(_BYTES_A_PIXEL * width * height, "The height map", "Use a smaller picture.size.")


def height_map(volume: Volume) -> Image.Image:
    """The solid side is white and the floor black. The outline lies halfway up a smooth slope."""
    is_sunk = volume.recipe.finish == "engrave"
    volume = as_drawn(volume.restyled({"form.finish": None}), framed=False)
    distance, periodic = distance_in(volume), volume.space.periodic
    solid = distance > 0
    lesser = min(int(solid.sum()), int((~solid).sum()))
    width = 4 * lesser / max(int(smoothing.beside_surface(solid).sum()), 1)
    # A blur leaves no crease along a ridge, as the distance from the outline would.
    cover = np.clip(0.5 + distance / 1.5, 0, 1)
    mode = "wrap" if periodic else "reflect"
    blurred = ndimage.gaussian_filter(cover, _SHOULDER * width / 2.5, mode=mode, truncate=5)
    xs, ys = cells_seen(volume)
    heights = filters.resampled(blurred.T, [ys[-2:0:-1], xs[1:-1]], periodic)
    low, high = float(blurred.min()), float(blurred.max())
    heights = ((heights - low) / (high - low or 1)).clip(0, 1)
    if (
        depths := mapped_lengths.over(volume.recipe.form, "depth", heights.shape[::-1])
    ) is not None:
        heights *= depths.T[::-1] / depths.max()
    image = Image.fromarray(np.rint(_TOP * (1 - heights if is_sunk else heights)).astype(np.uint16))
    return with_dpi(image, volume)
