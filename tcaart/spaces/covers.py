"""What the drawn starts share on every space: scattered seeds, symmetry, and their refusal."""

from collections.abc import Callable

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.grid import GridSection
from tcaart.recipe.starts import DrawnStart, ImageStart, ScatterStart
from tcaart.runtime.errors import InputError
from tcaart.spaces.regions import Region

_TRACE = 0.005  # less than a seed leaves in the mean over its images, under any symmetry


def with_images(cover: Array, symmetrise: Callable[[Floats], Floats]) -> Floats:
    """Each image at full strength. The mean of a seed and its bare images is too weak to live."""
    return (symmetrise((cover > 0.5).astype(np.float32)) > _TRACE).astype(np.float32)


def picks(count: int, among: int, seed: int) -> Array:
    """Numbers below `among`, from the raw stream that NumPy promises on every machine."""
    return (np.random.PCG64(seed).random_raw(count) % np.uint64(among)).astype(np.intp)


def refuse_if_bare(start: DrawnStart, cover: Array, noun: str) -> None:
    if cover.max() > 0:
        return
    fix = "Make start.size larger, or move it with start.at."
    if isinstance(start, ImageStart):
        fix = f"Use an image with {'light' if start.invert else 'dark'} parts, or move it."
    raise InputError(f"start.{start.kind} covers none of the {noun}. {fix}")


def scattered_cells(
    start: ScatterStart, grid: GridSection, inside: Mask | None, seed: int
) -> Region:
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
    return Region(cover)
