"""What the finishes share: the pattern's outline on the skin, and the samples round the skin."""

from typing import NamedTuple

import numpy as np

from tcaart.bodies.body import SampleGrid
from tcaart.bodies.layout import check_samples
from tcaart.geometry import cloud_fields, splatting, voxels
from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.point_cloud import PointCloud
from tcaart.geometry.splatting import Band
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics import smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import preview_quality
from tcaart.simulation.volume import Volume

_ENOUGH = 9e6  # samples: past this, the pitch grows as far as the pattern allows
_SOLE = 0.135  # of the footprint: a ball then stands without a weak neck
_CUT_OF_MESH, _CUT_OF_SHAPE = 0.012, 0.06  # of the height, at most


class FinishedSamples(NamedTuple):
    """Signed distances in samples, as in a `Solid`."""

    grid: SampleGrid
    pattern: Floats
    envelope: Floats | None = None
    shape: Floats | None = None
    kept: Floats | None = None


def grid_round(volume: Volume, thinnest: float, beyond: float, bottom: float) -> SampleGrid:
    """Round the skin's box and so far `beyond` it, from the height of its `bottom` up."""
    box, wave = volume.surface.size, float(volume.surface.wavelengths.min())
    spacing = float(volume.surface.cloud.spacing.min())
    fine = min(wave / 13, spacing, thinnest / 4.2)
    coarse = min(wave / 7, 1.5 * spacing, thinnest / 2.5)
    pitch = float(np.clip((np.prod(box + 2 * beyond) / _ENOUGH) ** (1 / 3), fine, coarse))
    if refine := volume.recipe.form.refine:
        pitch = coarse / refine
    if preview_quality.is_preview():
        pitch = min(wave / 4.5, thinnest / 1.6)
    margin = beyond + 2.5 * pitch
    corner = np.array([-margin, -margin, bottom])
    x, y, z = (np.ceil((box + margin - corner) / pitch).astype(int) + 1).tolist()
    check_samples(x * y * z, "Use a longer skin.wavelength, a thicker finish or a smaller skin.")
    return SampleGrid(corner, pitch, (x, y, z))


def stands_on_rim(volume: Volume, cloud: PointCloud) -> bool:
    lowest = cloud.points[:, 2] < cloud.points[:, 2].min() + cloud.spacing
    is_open = np.median(cloud.edge[lowest]) < 2 * cloud.spacing[lowest].max()
    return not volume.surface.is_flat and bool(is_open)


def sole(volume: Volume, cloud: PointCloud) -> float:
    """The little that is cut off a round bottom, for it to stand on. A flat one loses less."""
    (x, y, height), skin = volume.surface.size.tolist(), volume.surface.skin
    most = height * (_CUT_OF_MESH if skin.is_mesh else _CUT_OF_SHAPE)
    low = np.flatnonzero(cloud.points[:, 2] < most)
    low = low[np.argsort(cloud.points[low, 2], kind="stable")]
    enough = np.cumsum(-cloud.normals[low, 2] * cloud.areas[low]) > _SOLE * x * y
    cut = cloud.points[low[enough.argmax()], 2] if enough.any() else most
    return float(cut) + 0.1 * float(cloud.spacing.min())


def band_of(grid: SampleGrid, cloud: PointCloud, values: list[Array], reach: float) -> Band:
    return splatting.splat(cloud, np.array(values), grid.corner, grid.pitch, grid.shape, reach)


def filled(grid: SampleGrid, band: Band, millimetres: Array) -> Floats:
    """Signed distances in the band as a grid of distances in samples."""
    whole = np.full(grid.shape, -REACH, np.float32)
    whole.flat[band.samples] = np.clip(millimetres / grid.pitch, -REACH, REACH)
    return whole


def rounded(a: Array, b: Array, radius: Array | float) -> Array:
    """The intersection of two signed distances, with its corner rounded."""
    p, q = radius - a, radius - b
    return radius - np.hypot(np.maximum(p, 0), np.maximum(q, 0)) - np.minimum(np.maximum(p, q), 0)


def model_in(
    grid: SampleGrid, mesh: OrientedMesh, reach: float, layers: int | None = None
) -> Floats:
    """The signed distance from the solid model, in samples, with its facets a little softened."""
    return smoothing.polished(distance_from(grid, mesh.closed(), reach, layers))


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
        share = form.fill if form.part == "dead" else 1 - form.fill
        level = float(np.quantile(field, share, weights=cloud.areas, method="inverted_cdf"))
    values = level - field if form.part == "dead" else field - level
    distance = cloud_fields.signed_distance(cloud, values, volume.surface.wavelengths)
    if not (pins := volume.surface.constraints):
        return distance
    # Pins keep their own outlines, at any level.
    sign = -1 if form.part == "dead" else 1
    held = np.maximum(sign * distance, pins.live.distance)
    return sign * np.minimum(held, -pins.dead.distance)


def half_widths(distance: Array, waves: Array, share: float) -> Array:
    """At each point, the distance within which this share of the solid side lies."""
    if distance.max() > 0:
        return np.quantile((distance / waves)[distance > 0], share) * waves
    return waves
