"""What the finishes share: the pattern's outline on the skin, and the samples round the skin."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import SampleGrid, Stock
from tcaart.bodies.boxes import too_much_foot
from tcaart.bodies.layout import check_samples
from tcaart.geometry import cloud_fields, splatting, voxels
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.splatting import Band
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.voxels.distances import EXACT
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_DEVIATION, check_above_zero
from tcaart.runtime import preview_quality, threads
from tcaart.simulation.volume import Volume
from tcaart.spaces.borders import USUAL_MARGIN

_ENOUGH = 9e6  # samples: past this, the pitch grows as far as the pattern allows
_SUNK = 0.05  # samples, so that a flat bottom holds the first layer
_GUARD = 1.0  # mm that are left behind a protected face


class FinishedSamples(NamedTuple):
    """Signed distances in samples, as in a `Solid`."""

    grid: SampleGrid
    stock: Stock
    model: Floats
    pattern: Floats
    patterned: Floats | None
    envelope: Floats | None = None
    shape: Floats | None = None
    kept: Floats | None = None


def shrinkage(volume: Volume) -> float:
    """The skin's millimetres in one of the object's, which regains its height after a foot."""
    height = None if volume.surface.is_flat else volume.surface.skin.height
    return height / (height + (volume.recipe.form.foot or 0)) if height else 1


def lengths(volume: Volume, name: str, usual: float, least: float = 0) -> Floats:
    """A key of `[form]` at each point, in the skin's millimetres."""
    form, surface = volume.recipe.form, volume.surface
    values = np.full(surface.shape, getattr(form, name) or usual)
    if spec := form.maps.get(name):
        values = surface.map_values(f"form.{name}", spec)
        check_above_zero(f"form.{name}", float(values.min()))
    return (np.maximum(values, least) * shrinkage(volume)).astype(np.float32)


def grid_round(volume: Volume, stock: Stock, thinnest: float, beyond: float) -> SampleGrid:
    """Round the stock and so far `beyond` it, from its floor or its foot up."""
    form, wave = volume.recipe.form, float(volume.surface.wavelengths.min())
    spacing = float(volume.surface.cloud.spacing.min())
    low, high = (end.astype(float) for end in stock.bounds)
    finer = min((form.deviation or USUAL_DEVIATION) / USUAL_DEVIATION, 1) ** 0.5
    fine = finer * min(wave / 10.2, thinnest / 3.4)
    coarse = min(wave / 7, 1.5 * spacing, thinnest / 2.5)
    pitch = float(np.clip((np.prod(high - low + 2 * beyond) / _ENOUGH) ** (1 / 3), fine, coarse))
    if form.refine:
        pitch = coarse / form.refine
    if preview_quality.is_preview():
        pitch = min(wave / 4.5, thinnest / 1.6)
    margin, foot = beyond + 2.5 * pitch, (form.foot or 0) * shrinkage(volume)
    if foot and foot > high[2] - stock.floor - 2 * pitch:
        raise too_much_foot(form.foot or 0, high[2] - stock.floor)
    corner = np.array([*low[:2] - margin, stock.floor + foot])
    x, y, z = (np.ceil((high + margin - corner) / pitch).astype(int) + 1).tolist()
    check_samples(x * y * z, "Use a longer skin.wavelength, a thicker finish or a smaller skin.")
    return SampleGrid(corner, pitch, (x, y, z))


def band_of(
    grid: SampleGrid,
    cloud: PointCloud,
    values: list[Array],
    reach: float,
    among: Mask | None = None,
) -> Band:
    return splatting.splat(
        cloud, np.array(values), grid.corner, grid.pitch, grid.shape, reach, among
    )


def filled(grid: SampleGrid, band: Band, millimetres: Array) -> Floats:
    """Signed distances in the band as a grid of distances in samples."""
    whole = np.full(grid.shape, -REACH, np.float32)
    whole.flat[band.samples] = np.clip(millimetres / grid.pitch, -REACH, REACH)
    return whole


def rounded(a: Array, b: Array, radius: Array | float) -> Array:
    """The intersection of two signed distances, with its corner rounded."""
    p, q = radius - a, radius - b
    return radius - np.hypot(np.maximum(p, 0), np.maximum(q, 0)) - np.minimum(np.maximum(p, q), 0)


def patterned(volume: Volume, grid: SampleGrid, band: Band, border: Array) -> Floats | None:
    """Above 0 near the faces with the pattern, and in most of their margin; None if all have it."""
    if volume.surface.border.min() >= FAR:
        return None
    return filled(grid, band, border + 0.8 * float(margin_of(volume).min()))


def margin_of(volume: Volume) -> Array:
    """At each point. On a narrow skin the true one is less."""
    margin, waves = volume.surface.skin.margin, volume.surface.wavelengths
    return USUAL_MARGIN * waves if margin is None else np.full_like(waves, margin)


def guard(volume: Volume, grid: SampleGrid, band: Band, depth: Array, asked: Mask) -> Array:
    """In the band: above 0 just behind a protected face, where no cut may reach.

    `depth` is the samples' own in the model. It is worked out only where it is `asked`.
    """
    guarded = np.full_like(depth, -2 * REACH * grid.pitch)
    if not len(protected := volume.surface.protected(grid.pitch)):
        return guarded
    rows = np.flatnonzero(asked)
    cells = np.column_stack(np.unravel_index(band.samples[rows], grid.shape))
    thickness = max(_GUARD, volume.recipe.form.min_wall or 0)
    gaps = cKDTree(protected).query(
        grid.corner + grid.pitch * cells,
        distance_upper_bound=thickness + 3 * grid.pitch,
        workers=threads.count(),
    )[0]
    rows, gaps = rows[np.isfinite(gaps)], gaps[np.isfinite(gaps)]
    # Where that face is the nearest, the model's own distance is the smoother one.
    gaps = np.maximum(np.abs(depth[rows]), gaps - grid.pitch / 3)
    # At the surface it is the margin that keeps the pattern away.
    guarded[rows] = np.minimum(thickness, -band.height[rows] + grid.pitch) - gaps
    return guarded


def room_before_guard(volume: Volume) -> Array | float:
    """Each point's distance from where a protected face lies too near behind it for a pocket."""
    cloud, half = volume.surface.cloud, 0.8 * _GUARD
    if not len(protected := volume.surface.protected(half)):
        return FAR
    gaps = cKDTree(protected).query(cloud.points - half * cloud.normals, distance_upper_bound=2)[0]
    is_near = (gaps < 1.1 * half) & (volume.surface.border > 0)
    if not is_near.any():
        return FAR
    side = 0.5 - cloud.smoothed(is_near.astype(np.float32), 2)
    return cloud_fields.signed_distance(cloud, side, volume.surface.wavelengths)


def model_in(grid: SampleGrid, closed: TriangleMesh, reach: float) -> Floats:
    """The signed distance from the stock, in samples. The first layer lies at its floor."""
    raised = dataclasses.replace(grid, corner=grid.corner + np.array([0, 0, _SUNK * grid.pitch]))
    distance = distance_from(grid, closed, reach)
    first = distance_from(raised, closed, EXACT, layers=2)[..., 0]
    np.maximum(distance[..., 0], first, out=distance[..., 0], where=np.abs(first) < 2 * _SUNK)
    return distance


def distance_from(
    grid: SampleGrid, closed: TriangleMesh, reach: float, layers: int | None = None
) -> Floats:
    """The signed distance from a closed mesh in millimetres, in samples."""
    vertices = ((closed.vertices - grid.corner) / grid.pitch).astype(np.float32)
    shape = (*grid.shape[:2], layers or grid.shape[2])
    return voxels.signed_distance(TriangleMesh(vertices, closed.faces), shape, reach)


def distance_of(volume: Volume, cloud: PointCloud) -> Floats:
    volume.require_pattern()
    form, field = volume.recipe.form, volume.field
    level = form.level
    if form.fill:
        chosen = cloud.areas * volume.surface.patterned
        share = form.fill if form.part == "dead" else 1 - form.fill
        level = float(np.quantile(field, share, weights=chosen, method="inverted_cdf"))
    values = level - field if form.part == "dead" else field - level
    distance = cloud_fields.signed_distance(cloud, values, volume.surface.wavelengths)
    if not (pins := volume.surface.constraints):
        return distance
    # Pins keep their own outlines, at any level.
    sign = -1 if form.part == "dead" else 1
    held = np.maximum(sign * distance, pins.live.distance)
    return sign * np.minimum(held, -pins.dead.distance)


def sharpness(volume: Volume) -> Array:
    """Each point's curvature. A sharp edge in the plain area does not count beside it."""
    cloud = volume.surface.cloud
    return cloud.sharpness() * np.clip(volume.surface.border / cloud.spacing, 0, 1)


def half_widths(distance: Array, waves: Array, share: float) -> Array:
    """At each point, the distance within which this share of the solid side lies."""
    if distance.max() > 0:
        return np.quantile((distance / waves)[distance > 0], share) * waves
    return waves
