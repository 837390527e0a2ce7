"""What accretion grows from: the live share of each cell before the first step."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, Mask, middle
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import (
    CubeStart,
    FileStart,
    MeshStart,
    MoundStart,
    PlacedStart,
    TextStart,
)
from tcaart.runtime.errors import InputError
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers import initial_condition
from tcaart.simulation.steppers.accretion.front import RAMP
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.spaces import covers
from tcaart.spaces.grid import Grid

# As shares of a mound's radius: that of its dome, the height of the dome's centre and of the skirt,
# and the width of the curve between them.
_DOME, _STEM, _SKIRT, _BLEND = 0.58, 0.55, 0.28, 0.25


def first_shares(recipe: Recipe, grid: Grid) -> Floats:
    """Live pins are part of the start. What lies outside the domain is cut off."""
    shares = np.asarray(_drawn(recipe, grid), np.float32)
    if recipe.grid.symmetry and grid.symmetric(shares).max() < 0.9:
        shares = covers.with_images(shares, grid.symmetric)
    if constraints := grid.constraints:
        shares = np.minimum(shares, constraints.domain.cover(RAMP))
        if recipe.grid.pins:
            shares = np.maximum(shares, constraints.live.cover(RAMP))
            shares = np.minimum(shares, 1 - constraints.dead.cover(RAMP))
    is_painted = any(change.paint for change in recipe.run.changes or ())
    if shares.max() < 0.5 and not is_painted:
        raise _missed(recipe, grid)
    return np.clip(shares, 0, 1)


def _drawn(recipe: Recipe, grid: Grid) -> Array:
    start, shape = recipe.start, grid.shape
    if isinstance(start, MoundStart):
        return _mound(start, grid)
    if isinstance(start, FileStart):
        return numpy_files.read_start(Path(start.file), shape, "field") > 0
    if isinstance(start, CubeStart):
        cells = np.zeros(shape, bool)
        cells[middle(shape, start.size)] = True
        return cells
    # On a bare grid, so that a start which misses the domain is told where that lies.
    bare = Grid(recipe.grid.model_copy(update={"domain": None, "wall": None, "pins": None}))
    drawn = InitialCondition(recipe, bare if isinstance(start, PlacedStart) else grid)
    is_smooth = isinstance(start, MeshStart | TextStart) and not start.values
    return drawn.ink if is_smooth else drawn.level() > 0


def _mound(start: MoundStart, grid: Grid) -> Floats:
    """A dome that flares into a skirt, which gives the form a foot."""
    radius, shares = start.radius(grid.shape), np.zeros(grid.shape, np.float32)
    centre = np.array([*((side - 1) / 2 for side in grid.shape[:-1]), -0.5])
    if grid.constraints:
        centre = _floor_of(grid.constraints.free, centre, radius)
    near = tuple(slice(max(int(at - radius) - 3, 0), int(at + 1.3 * radius) + 5) for at in centre)
    cells = (np.arange(side)[part] for side, part in zip(grid.shape, near, strict=True))
    *across, up = np.ix_(*(line - at for line, at in zip(cells, centre, strict=True)))
    out, up = np.sqrt(sum(line**2 for line in across)) / radius, up / radius
    dome = _DOME - np.hypot(out, np.maximum(up - _STEM, 0))
    skirt = _SKIRT * (1 - np.hypot(out, np.maximum(up, 0) / _SKIRT))
    blend = np.maximum(_BLEND - np.abs(dome - skirt), 0) ** 2 / (4 * _BLEND)
    shares[near] = np.clip(0.5 + radius * (np.maximum(dome, skirt) + blend) / RAMP, 0, 1)
    return shares


def _floor_of(free: Mask, centre: Array, radius: float) -> Array:
    """The place on the floor with the most room round it; of several, that nearest the centre."""
    heights = np.flatnonzero(free.any(axis=tuple(range(free.ndim - 1))))
    layer = free[..., heights[min(int(radius / 2), len(heights) - 1)]]
    room = ndimage.distance_transform_edt(np.pad(layer, 1))[(slice(1, -1),) * layer.ndim]
    best = np.argwhere(room >= max(room.max() - 1, 1))
    apart = np.linalg.norm(best - centre[:-1], axis=1)
    place = best[apart.argmin()]
    return np.array([*(centre[:-1] if apart.min() < 1 else place), free[*place].argmax() - 0.5])


def _missed(recipe: Recipe, grid: Grid) -> InputError:
    start, constraints = recipe.start, grid.constraints
    if not constraints or isinstance(start, MoundStart):
        fix = "Make it larger, or start from a mound of the usual size."
        return InputError(f"The start, of kind {start.kind}, holds no cell to grow from. {fix}")
    cells = np.argwhere(constraints.free)
    low, high = cells.min(axis=0) / grid.shape, (cells.max(axis=0) + 1) / grid.shape
    spans = ", ".join(f"{a} {b:.2f} to {c:.2f}" for a, b, c in zip("xyz", low, high, strict=False))
    deepest = np.argmax(ndimage.distance_transform_edt(np.pad(constraints.free, 1)))
    at = (np.unravel_index(deepest, np.add(grid.shape, 2)) - np.array(0.5)) / grid.shape
    fix = 'Try start.kind = "mound".'
    if isinstance(start, PlacedStart):
        fix = f"Try start.at = {at.round(2).tolist()}."
    elif isinstance(start, CubeStart):
        fix = f"Try start.size = {initial_condition.size_that_reaches(recipe, constraints)}."
    return InputError(
        f"The start, of kind {start.kind}, lies outside the domain, which spans {spans} of the "
        f"box. {fix}"
    )
