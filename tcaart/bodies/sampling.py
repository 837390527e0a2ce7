"""The chosen part of a volume's pattern, sampled through an object's box."""

import math

import numpy as np

from tcaart.bodies import fittings
from tcaart.bodies.layout import Layout, sheet_margin, sheet_thickness
from tcaart.geometry import balls, marching_cubes
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.recipe import Recipe
from tcaart.simulation.constraints.interior import Interior
from tcaart.simulation.volume import Volume

_BORDER = 3  # cells that carry a domain's depth on beyond the grid, for splines
_OVERLAP = 3.0  # samples that a pattern runs on past the wall that cuts it, for a sharp rim


def depth_of(volume: Volume, through_walls: bool = False) -> Floats:
    """The depth below the chosen side's surface, in cells, on the volume's own grid.

    That side ends at a domain's walls, rounded, unless it is to run on through them.
    """
    form, periodic = volume.recipe.form, volume.recipe.grid.periodic
    field, level = volume.field, form.level
    volume.require_pattern()
    # The grown field already ends so, but only for the live side at level 0.
    as_grown = not (through_walls or level or form.fill or form.part == "dead")
    interior = None if as_grown else Interior.of(volume)
    if interior:
        field = interior.field
    if form.fill:
        if smoothing.is_two_valued(field, level):
            field = smoothing.softened(field, periodic)
        values = field[interior.cells] if interior else field
        level = float(np.quantile(values, form.fill if form.part == "dead" else 1 - form.fill))
    if form.smooth != "field" and "state" in volume.arrays:
        depths = smoothing.steps(field > level)
    else:
        depths = smoothing.depth(field, level)
    if form.smooth == "field":
        depths = smoothing.smoothed(depths, periodic, interior.cells if interior else None)
    # A sample on the level is void, so it is solid in the dead part.
    depths = np.float32(1e-30) - depths if form.part == "dead" else depths
    if not interior or through_walls:
        return depths
    if form.smooth != "field":
        return np.minimum(depths, smoothing.steps(interior.cells))
    # Rounding takes at most half of a cell's depth, so that fine patterns survive.
    rounded = -fittings.united(-depths, -interior.depth)
    return np.maximum(rounded, np.minimum(depths, interior.depth) - np.abs(depths) / 2)


def positions(recipe: Recipe, layout: Layout, margin: int = 0) -> list[Array]:
    """Where the samples lie in the volume's grid, along each of its axes."""
    # A torus is cut through its first cells. A wall stands half a cell before them.
    first = 0 if recipe.grid.periodic else -0.5
    axes = zip(layout.cells, layout.intervals, layout.skipped, strict=False)
    return [
        np.arange(-margin, count + 1 + margin) * cells / count + (first + skipped)
        for cells, count, skipped in axes
    ]


def sampled(volume: Volume, layout: Layout) -> tuple[Floats, Floats | None]:
    """The depth in samples, throughout the box; and that in the domain, if it is still to be cut.

    An open surface, and the border of two materials, must not follow the domain's wall.
    """
    recipe, form = volume.recipe, volume.recipe.form
    margin = sheet_margin(form, layout.pitch)
    at, order = positions(recipe, layout, margin), 3 if form.smooth == "field" else 1
    through_walls = form.part in ("sheet", "surface", "both")
    depths = filters.resampled(depth_of(volume, through_walls), at, recipe.grid.periodic, order)
    depths *= np.float32(layout.intervals[0] / layout.cells[0])
    domain = domain_of(volume, layout, margin) if through_walls else None
    if margin:
        depths = _sheet(depths, sheet_thickness(form) / 2 / layout.pitch, domain)
        depths, domain = np.ascontiguousarray(depths[(slice(margin, -margin),) * len(at)]), None
    elif domain is not None:
        depths = np.minimum(depths, domain + np.float32(_OVERLAP))
    if len(at) == 3:
        return depths, domain
    if domain is not None:
        domain = np.repeat(domain[..., None], layout.shape[2], axis=2)
    return _panel(depths, recipe, layout), domain


def domain_of(volume: Volume, layout: Layout, margin: int = 0) -> Floats | None:
    """The depth in the domain, in samples, along the volume's own axes."""
    if not (interior := Interior.of(volume)):
        return None
    # Two materials show nothing but the shape, so that has the size that was asked for.
    depth = interior.full_depth if volume.recipe.form.part == "both" else interior.depth
    # Mirrored tiles meet in a crease, which a spline through them would round off.
    pairs = zip(positions(volume.recipe, layout, margin), depth.shape, strict=True)
    at = [side - np.abs((x + 0.5) % (2 * side) - side) - 0.5 + _BORDER for x, side in pairs]
    depth = filters.resampled(np.pad(depth, _BORDER, "reflect", reflect_type="odd"), at, False)
    return depth * np.float32(layout.intervals[0] / layout.cells[0]) + np.float32(fittings.TOUCH)


def _sheet(depths: Floats, half: float, domain: Floats | None) -> Floats:
    """All within a distance of the surface. A band of the field itself would have pinholes."""
    grid = np.atleast_3d(depths)
    points = marching_cubes.crossings(grid)
    if domain is not None:
        points = points[np.atleast_3d(domain)[*np.rint(points).astype(np.intp).T] > -1]
    # Between the points, the surface is a little nearer than any of them.
    sheet = balls.signed_distance(points, math.hypot(half, 0.35), grid.shape).reshape(depths.shape)
    return smoothing.polished(sheet if domain is None else np.minimum(sheet, domain))


def _panel(depths: Floats, recipe: Recipe, layout: Layout) -> Floats:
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
