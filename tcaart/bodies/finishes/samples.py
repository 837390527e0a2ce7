"""The samples round a skin, which all its finishes are first made in."""

import dataclasses
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tcaart.bodies.body import SampleGrid, Stock
from tcaart.bodies.boxes import too_much_foot
from tcaart.bodies.finishes import on_points
from tcaart.bodies.layout import check_samples
from tcaart.geometry import cloud_fields, splatting, voxels
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.splatting import Band
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.voxels.distances import EXACT
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_DEVIATION
from tcaart.runtime import preview_quality
from tcaart.simulation.volume import Volume

_ENOUGH = 9e6  # samples: past this, the pitch grows as far as the pattern allows
_ENOUGH_FOR_FOLDS = 4.5e6  # They put twice the surface into a box.
_SUNK = 0.05  # samples, so that a flat bottom holds the first layer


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


def grid_round(volume: Volume, stock: Stock, thinnest: float, beyond: float) -> SampleGrid:
    """Round the stock and so far `beyond` it, from its floor or its foot up."""
    form, wave = volume.recipe.form, float(volume.surface.wavelengths.min())
    spacing = float(volume.surface.cloud.spacing.min())
    low, high = (end.astype(float) for end in stock.bounds)
    finer = min((form.deviation or USUAL_DEVIATION) / USUAL_DEVIATION, 1) ** 0.5
    fine = finer * min(wave / 10.2, thinnest / 3.4)
    coarse = min(wave / 7, 1.5 * spacing, thinnest / 2.5)
    enough = _ENOUGH_FOR_FOLDS if volume.surface.skin.is_sheet else _ENOUGH
    pitch = float(np.clip((np.prod(high - low + 2 * beyond) / enough) ** (1 / 3), fine, coarse))
    if form.refine:
        pitch = coarse / form.refine
    if preview_quality.is_preview():
        finest_wave = wave / max(volume.derived.get("coarsening", 1), 1)
        pitch = min(finest_wave / 4.5, thinnest / 1.6)
    margin, foot = beyond + 2.5 * pitch, (form.foot or 0) * on_points.shrinkage(volume)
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


def band_in_wall(
    grid: SampleGrid, cloud: PointCloud, values: list[Array], wall: float, beyond: float
) -> Band:
    """Through a wall and so far beyond both of its faces, with heights from its middle.

    Where folds overlap, the back of one may be nearer to the next one's face than to its own.
    """
    middle = dataclasses.replace(cloud, points=cloud.points - np.float32(wall / 2) * cloud.normals)
    return band_of(grid, middle, values, wall / 2 + beyond)


def from_edges(grid: SampleGrid, cloud: PointCloud, band: Band) -> Floats:
    """The band's distances from open edges, mended at their corners."""
    edge, some = band.edge.copy(), np.flatnonzero(band.edge < 4 * cloud.spacing.max())
    cells = np.column_stack(np.unravel_index(band.samples[some], grid.shape))
    places = (grid.corner + grid.pitch * cells).astype(np.float32)
    edge[some] = cloud_fields.within_corners(cloud, places, edge[some])
    return edge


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
    return filled(grid, band, border + 0.8 * float(on_points.margin_of(volume).min()))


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
    if preview_quality.is_preview():
        faces = closed.faces.astype(np.int32, copy=False)
        return _kept_distance(vertices.tobytes(), faces.tobytes(), shape, reach).copy()
    return voxels.signed_distance(TriangleMesh(vertices, closed.faces), shape, reach)


@lru_cache(maxsize=3)
def _kept_distance(vertices: bytes, faces: bytes, shape: Shape, reach: float) -> Floats:
    """Most changes in the studio leave a preview's model, floor and base as they were."""
    arrays = np.frombuffer(vertices, np.float32), np.frombuffer(faces, np.int32)
    surface = TriangleMesh(arrays[0].reshape(-1, 3), arrays[1].reshape(-1, 3))
    return voxels.signed_distance(surface, shape, reach)
