"""From a volume to a solid, as its recipe's `[form]` asks."""

import math

import numpy as np

from tcaart import progress
from tcaart.arrays import Field
from tcaart.errors import InputError
from tcaart.machine import memory
from tcaart.recipe.schema import MOST_CELLS, Recipe
from tcaart.solids import sampling, smoothing
from tcaart.solids.solid import REACH, Solid
from tcaart.volume import Volume

_SMOOTH_ENOUGH = 96  # samples along the longest side
_MOST_REFINED = 3
_BYTES_A_SAMPLE = 60  # with its share of the mesh


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, a solid that cannot be made."""
    if len(recipe.grid.shape) < 3:
        raise InputError("A planar pattern has no solid. Render it, or give the grid three axes.")
    samples = math.prod(_intervals(recipe))
    fix = "Use a smaller grid, fewer form.tiles or a lower form.refine."
    if samples > MOST_CELLS:
        raise InputError(f"The solid has more than 2^30 samples, the limit. {fix}")
    memory.require(_BYTES_A_SAMPLE * samples, f"A solid of {samples:,} samples", fix)


def solid_of(volume: Volume) -> Solid:
    recipe, form = volume.recipe, volume.recipe.form
    check(recipe)
    refine, intervals = _refinement(recipe), _intervals(recipe)
    # A torus is cut through its first cells. A wall stands half a cell before them.
    periodic, order = recipe.grid.periodic, 3 if form.smooth == "field" else 1
    positions = [np.arange(count + 1) / refine - (0 if periodic else 0.5) for count in intervals]
    pattern = sampling.resampled(depth_of(volume), positions, periodic, order)
    if refine > 1:
        pattern = np.clip(pattern * refine, -REACH * refine, REACH * refine)
    size = tuple(form.size * (count / max(intervals)) for count in intervals)
    return Solid(pattern, size, open=form.part == "surface")


def depth_of(volume: Volume) -> Field:
    """The depth below the chosen part's surface, in cells, on the volume's own grid."""
    form = volume.recipe.form
    if failure := volume.failure(form.level):
        raise failure
    progress.report("shaping")
    if form.smooth != "field" and "state" in volume.arrays:
        depths = smoothing.steps(volume.field > form.level)
    else:
        depths = smoothing.depth(volume.field, form.level)
    if form.smooth == "field":
        depths = smoothing.smoothed(depths, volume.recipe.grid.periodic)
    # A sample on the level is void, so it is solid in the dead part.
    return np.float32(1e-30) - depths if form.part == "dead" else depths


def _refinement(recipe: Recipe) -> int:
    form = recipe.form
    if form.refine or form.smooth != "field":
        return form.refine or 1
    longest = max(side * n for side, n in zip(recipe.grid.shape, form.repeats, strict=True))
    return min(math.ceil(_SMOOTH_ENOUGH / longest), _MOST_REFINED)


def _intervals(recipe: Recipe) -> list[int]:
    tiled = zip(recipe.grid.shape, recipe.form.repeats, strict=True)
    return [side * repeats * _refinement(recipe) for side, repeats in tiled]
