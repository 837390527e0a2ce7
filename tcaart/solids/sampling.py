"""The chosen part of a volume's pattern, sampled through an object's box."""

import math

import numpy as np

from tcaart.geometry import marching_cubes
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.schema import Recipe
from tcaart.simulation.volume import Volume
from tcaart.solids import fittings
from tcaart.solids.layout import Layout, sheet_thickness


def depth_of(volume: Volume) -> Field:
    """The depth below the chosen side's surface, in cells, on the volume's own grid."""
    form, periodic = volume.recipe.form, volume.recipe.grid.periodic
    field, level = volume.field, form.level
    volume.require_pattern()
    if form.fill:
        if smoothing.is_two_valued(field, level):
            field = smoothing.softened(field, periodic)
        level = float(np.quantile(field, form.fill if form.part == "dead" else 1 - form.fill))
    if form.smooth != "field" and "state" in volume.arrays:
        depths = smoothing.steps(field > level)
    else:
        depths = smoothing.depth(field, level)
    if form.smooth == "field":
        depths = smoothing.smoothed(depths, periodic)
    # A sample on the level is void, so it is solid in the dead part.
    return np.float32(1e-30) - depths if form.part == "dead" else depths


def positions(recipe: Recipe, layout: Layout, margin: int = 0) -> list[Array]:
    """Where the samples lie in the volume's grid, along each of its axes."""
    # A torus is cut through its first cells. A wall stands half a cell before them.
    first = 0 if recipe.grid.periodic else -0.5
    pairs = zip(layout.cells, layout.intervals, strict=False)
    return [
        np.arange(-margin, count + 1 + margin) * cells / count + first for cells, count in pairs
    ]


def sampled(volume: Volume, layout: Layout) -> Field:
    """The depth in samples, throughout the box."""
    recipe, form = volume.recipe, volume.recipe.form
    half_sheet = sheet_thickness(form) / 2 / layout.pitch if form.part == "sheet" else 0
    margin = math.ceil(half_sheet) + 4 if half_sheet else 0
    at, order = positions(recipe, layout, margin), 3 if form.smooth == "field" else 1
    depths = filters.resampled(depth_of(volume), at, recipe.grid.periodic, order)
    depths *= np.float32(layout.intervals[0] / layout.cells[0])
    if half_sheet:
        depths = np.ascontiguousarray(
            _sheet(depths, half_sheet)[(slice(margin, -margin),) * len(at)]
        )
    return _panel(depths, recipe, layout) if len(at) == 2 else depths


def _sheet(depths: Field, half: float) -> Field:
    """All within a distance of the surface. A band of the field itself would have pinholes."""
    from tcaart.geometry import balls

    grid = np.atleast_3d(depths)
    points = marching_cubes.crossings(grid)
    # Between the points, the surface is a little nearer than any of them.
    sheet = balls.depth(points, math.hypot(half, 0.35), grid.shape).reshape(depths.shape)
    return smoothing.polished(sheet)


def _panel(depths: Field, recipe: Recipe, layout: Layout) -> Field:
    """A pierced panel has straight walls, and a relief rounded ridges."""
    depths = depths[..., None]
    if recipe.form.panel == "pierced":
        return np.repeat(depths, layout.shape[2], axis=2)
    top = layout.size[2] / layout.pitch
    base = fittings.base_of(recipe.form, layout, planar=True) / layout.pitch
    widest = float(np.quantile(depths[depths > 0], 0.9)) if depths.max() > 0 else 1
    radius = max(min(top - base, widest), 1)
    above = np.maximum(layout.places()[2] / layout.pitch - (top - radius), 0)
    ridge = radius - 1e-3 - np.hypot(np.maximum(radius - depths, 0), above)
    return np.maximum(ridge, -REACH).astype(np.float32)
