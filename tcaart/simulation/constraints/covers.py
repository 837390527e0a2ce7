"""How far a start's image, text, mesh or scattered seeds cover each cell of a grid, from 0 to 1."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

from tcaart.geometry import images
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.recipe.directions import Pin
from tcaart.recipe.grid import GridSection
from tcaart.recipe.starts import DrawnStart, ImageStart, PlacedStart, ScatterStart
from tcaart.runtime.errors import InputError
from tcaart.simulation.constraints import region
from tcaart.simulation.constraints.symmetry import Symmetriser

_TRACE = 0.005  # less than a seed leaves in the mean over its images, under any symmetry


def on_grid(start: DrawnStart, grid: GridSection, seed: int) -> Floats:
    inside = None
    if grid.domain:
        inside = region.Region.of(grid.model_copy(update={"pins": None})).inside
    if isinstance(start, ImageStart):
        cover = of_image(start, start.pin, grid.shape)
    elif isinstance(start, PlacedStart):
        name, up = f"start.{start.kind}", getattr(start, "up", None)
        cover = of_depth(region.depth_in_pin(start.pin, grid.shape, name, up))
    else:
        assert isinstance(start, ScatterStart)
        cover = _scattered(start, grid, inside, seed)
    cover = np.broadcast_to(cover, grid.shape).astype(np.float32)
    if grid.symmetry and not isinstance(start, ImageStart):
        cover = with_images(cover, Symmetriser(grid))
    refuse_if_bare(start, cover[inside], "domain" if grid.domain else "grid")
    return cover


def with_images(cover: Array, symmetrise: Callable[[Floats], Floats]) -> Floats:
    """Each image at full strength. The mean of a seed and its bare images is too weak to live."""
    return (symmetrise((cover > 0.5).astype(np.float32)) > _TRACE).astype(np.float32)


def of_image(start: ImageStart, pin: Pin, shape: Shape) -> Array:
    """Its darkness where the pin places it, shaped to broadcast over the grid."""
    image = images.brightness(Path(start.image), max(shape))
    if start.invert:
        image = Image.fromarray(1 - np.asarray(image))
    # A rounding error must not leave a row of cells bare.
    page = region.page_with(image, pin.model_copy(update={"size": pin.size + 1e-9}), shape, 1)
    ink = 1 - images.on_grid(page, pin.axis, shape).clip(0, 1).round(6)
    return ink * of_depth(region.depth_in_slab(pin, shape)) if len(shape) == 3 else ink


def of_depth(cells: Array) -> Array:
    """The share of a cell that is inside, if its centre lies so deep."""
    return np.clip(cells + 0.5, 0, 1)


def picks(count: int, among: int, seed: int) -> Array:
    """Numbers below `among`, from the raw stream that NumPy promises on every machine."""
    return (np.random.PCG64(seed).random_raw(count) % np.uint64(among)).astype(np.intp)


def refuse_if_bare(start: DrawnStart, cover: Array, ground: str) -> None:
    if cover.max() > 0:
        return
    fix = "Make start.size larger, or move it with start.at."
    if isinstance(start, ImageStart):
        fix = f"Use an image with {'light' if start.invert else 'dark'} parts, or move it."
    raise InputError(f"start.{start.kind} covers none of the {ground}. {fix}")


def _scattered(start: ScatterStart, grid: GridSection, inside: Mask | None, seed: int) -> Mask:
    cover, radius = np.zeros(grid.shape, bool), start.size / 2
    if inside is None:
        cells = picks(start.count, grid.cells, seed)
    else:
        cells = (free := np.flatnonzero(inside))[picks(start.count, len(free), seed)]
    for number, centre in enumerate(zip(*np.unravel_index(cells, grid.shape), strict=True)):
        rows, squares = [], []
        for middle, side in zip(centre, grid.shape, strict=True):
            # A seed of even width has its centre between cells.
            apart = np.abs(np.arange(side) - middle - (start.size + 1) % 2 / 2)
            apart = np.minimum(apart, side - apart) if grid.periodic else apart
            rows.append(np.flatnonzero(apart < radius))
            squares.append(apart[rows[-1]] ** 2)
        cover[np.ix_(*rows)] |= sum(np.ix_(*squares)) < radius**2
        if number % 256 == 255 and cover.all():
            break
    return cover
