"""The chosen part of a volume's pattern, sampled through an object's box."""

import numpy as np

from tcaart.bodies import fittings, mapped_lengths
from tcaart.bodies.layout import Layout, sheet_margin, sheet_thickness
from tcaart.geometry import ball_unions, marching_cubes
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.colouring import ColourBy
from tcaart.recipe.form import Form
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import preview_quality
from tcaart.simulation.volume import Volume

_BORDER = 3  # cells that carry a domain's distance on beyond the grid, for splines
_OVERLAP = 3.0  # samples that a pattern runs on past the wall that cuts it, for a sharp rim


def distance_of(volume: Volume, through_walls: bool = False) -> Floats:
    """The signed distance from the chosen side's surface, in cells, on the volume's own grid.

    That side ends at a domain's walls, rounded, unless it is to run on through them.
    """
    form, periodic = volume.recipe.form, volume.space.periodic
    field, level = volume.field, form.level
    volume.require_pattern()
    # The grown field already ends so, but only for the live side at level 0.
    as_grown = not (through_walls or level or form.fill or form.part == "dead")
    interior = None if as_grown else volume.interior
    if interior:
        field = interior.field
    if form.fill:
        if smoothing.is_two_valued(field, level):
            field = smoothing.softened(field, periodic)
        values = field[interior.cells] if interior else field
        level = float(np.quantile(values, form.fill if form.part == "dead" else 1 - form.fill))
    if form.smooth != "field" and "state" in volume.model_arrays:
        distances = smoothing.voxel_distance(field > level)
    else:
        distances = smoothing.signed_distance(field, level)
    if form.smooth == "field":
        distances = smoothing.smoothed(distances, periodic, interior.cells if interior else None)
    # A sample on the level is void, so it is solid in the dead part.
    distances = np.float32(1e-30) - distances if form.part == "dead" else distances
    if not interior or through_walls:
        return distances
    if form.smooth != "field":
        return np.minimum(distances, smoothing.voxel_distance(interior.cells))
    # Rounding takes at most half of a cell's distance, so that fine patterns survive.
    rounded = -fittings.united(-distances, -interior.distance)
    return np.maximum(rounded, np.minimum(distances, interior.distance) - np.abs(distances) / 2)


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
    """The signed distance in samples, throughout the box; and the domain's, if that is to cut it.

    An open surface, and the border of two materials, must not follow the domain's wall.
    """
    recipe, form = volume.recipe, volume.recipe.form
    margin = sheet_margin(form, layout.pitch, axes := volume.field.ndim)
    at, order = positions(recipe, layout, margin), 3 if form.smooth == "field" else 1
    through_walls = form.part in ("sheet", "surface", "both")
    distances = filters.resampled(
        distance_of(volume, through_walls), at, recipe.grid.periodic, order
    )
    distances *= np.float32(layout.intervals[0] / layout.cells[0])
    domain = domain_of(volume, layout, margin) if through_walls else None
    if margin:
        distances = _sheet(distances, _half_thickness(form, layout, axes, margin), domain)
        distances = np.ascontiguousarray(distances[(slice(margin, -margin),) * axes])
        domain = None
    elif domain is not None:
        distances = np.minimum(distances, domain + np.float32(_OVERLAP))
    if axes == 3:
        return distances, domain
    if domain is not None:
        domain = np.repeat(domain[..., None], layout.shape[2], axis=2)
    return _panel(distances, recipe, layout), domain


def domain_of(volume: Volume, layout: Layout, margin: int = 0) -> Floats | None:
    """The signed distance from the domain, in samples, along the volume's own axes."""
    if not (interior := volume.interior):
        return None
    # Two materials show nothing but the shape, so that has the size that was asked for.
    distance = interior.full_distance if volume.recipe.form.part == "both" else interior.distance
    # Mirrored tiles meet in a crease, which a spline through them would round off.
    pairs = zip(positions(volume.recipe, layout, margin), distance.shape, strict=True)
    at = [side - np.abs((x + 0.5) % (2 * side) - side) - 0.5 + _BORDER for x, side in pairs]
    distance = filters.resampled(
        np.pad(distance, _BORDER, "reflect", reflect_type="odd"), at, False
    )
    return distance * np.float32(layout.intervals[0] / layout.cells[0]) + np.float32(fittings.TOUCH)


def _half_thickness(form: Form, layout: Layout, axes: int, margin: int) -> Array:
    """Of a sheet, in samples: one number, or values that broadcast over the box and its margin."""
    if (mm := mapped_lengths.over(form, "thickness", layout.shape[:axes])) is None:
        return np.array(sheet_thickness(form, axes)[0] / 2 / layout.pitch)
    margins = [(margin, margin) if side > 1 else (0, 0) for side in mm.shape]
    return np.pad(mm, margins, "edge") / np.float32(2 * layout.pitch)


def _sheet(distances: Floats, half: Array, domain: Floats | None) -> Floats:
    """All within a distance of the surface. A band of the field itself would have pinholes."""
    grid = np.atleast_3d(distances)
    points = marching_cubes.crossings(grid)
    if domain is not None:
        points = points[np.atleast_3d(domain)[*np.rint(points).astype(np.intp).T] > -1]
    # Between the points, the surface is a little nearer than any of them.
    radii = np.hypot(half, 0.35)
    sheet = ball_unions.signed_distance(points, float(radii.max()), grid.shape)
    sheet = sheet.reshape(distances.shape)
    if radii.ndim:
        sheet = np.maximum(sheet - (radii.max() - radii), -REACH)
    return smoothing.polished(sheet if domain is None else np.minimum(sheet, domain))


def _panel(distances: Floats, recipe: Recipe, layout: Layout) -> Floats:
    """A pierced panel has straight walls, and a relief rounded ridges."""
    distances = distances[..., None]
    if recipe.form.panel == "pierced":
        return np.repeat(distances, layout.shape[2], axis=2)
    top = fittings.top_of(recipe.form, layout)
    base = fittings.base_of(recipe.form, layout, planar=True) / layout.pitch
    widest = float(np.quantile(distances[distances > 0], 0.9)) if distances.max() > 0 else 1
    radius = np.clip(top - base, 1, max(widest, 1)).astype(np.float32)
    above = np.maximum(layout.places()[2] / layout.pitch - (top - radius), 0)
    ridge = radius - 1e-3 - np.hypot(np.maximum(radius - distances, 0), above)
    return np.maximum(ridge, -REACH).astype(np.float32)


def concentration(volume: Volume, colour_by: ColourBy) -> Floats:
    """The age, the winning scale, the species that the surface is not a level of, or the field."""
    if colour_by == "age":
        return volume.age() if preview_quality.is_preview() else _smooth_age(volume)
    interior = volume.interior
    if colour_by == "scale" and (winner := volume.model_arrays.get("scale")) is not None:
        winner = interior.extended(winner) if interior else winner
        shares = (winner / max(winner.max(), 1)).astype(np.float32)
        return smoothing.softened(shares, volume.space.periodic)
    values = volume.model_arrays.get(volume.last_recipe().model.concentration or "", volume.field)
    if not interior:
        return normalised(values, values)
    values = interior.field if values is volume.field else interior.extended(values)
    return normalised(values, values[interior.cells])


def _smooth_age(volume: Volume) -> Floats:
    """Cells are made in whole steps, and have no age far from the solid."""
    age = volume.age()
    known = ((age > 0) | (volume.field > 0)).astype(np.float32)
    smooth = smoothing.softened(age, False)
    smooth /= np.maximum(smoothing.softened(known, False), 1e-6)
    return smooth


def normalised(values: Array, shown: Array) -> Floats:
    """From 0 to 1 over the values that are `shown`, but for their outliers."""
    low, high = np.quantile(shown.ravel()[:: shown.size // 50_000 + 1], [0.01, 0.99])
    return ((values - low) / (high - low or 1)).astype(np.float32)
