"""Covering a surface with a cloud of points: only its outside, and up to its real edges."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from tcaart.geometry import poisson_disk, voxels
from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.poisson_disk import Spacing
from tcaart.geometry.triangle_mesh import TriangleMesh, unit
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.runtime import jit, threads

_SAMPLES = 160  # along the longest side, for what is inside
_BORDER = 4


class Inside:
    """Which places a surface holds, roughly."""

    def __init__(self, surface: OrientedMesh, is_solid: bool) -> None:
        self.pitch = float(surface.size.max()) / _SAMPLES
        self.cells = np.zeros((1, 1, 1), bool)
        if is_solid:
            closed = surface.closed()
            x, y, z = (np.ceil(surface.size / self.pitch).astype(int) + 2 * _BORDER).tolist()
            vertices = (closed.vertices / self.pitch + _BORDER).astype(np.float32)
            self.cells = voxels.inside(TriangleMesh(vertices, closed.faces), (x, y, z))

    def buries(self, places: Floats, normals: Floats) -> Mask:
        """Whether each place has the model on its outer side too, as an inner part has."""
        return self._steps_within(places, normals, (1.5, 2.5)) == 2

    def thickness(self, places: Floats, normals: Floats) -> Floats:
        if not self.cells.any():
            return np.full(len(places), FAR, np.float32)
        depths = np.r_[2:24, 24 : 2 * _SAMPLES : 3]
        through = np.r_[(depths - 0.5) * self.pitch, FAR].astype(np.float32)
        return through[self._steps_within(places, normals, -depths)]

    def _steps_within(self, places: Floats, normals: Floats, steps: ArrayLike) -> Array:
        """How many of these steps along each normal, in samples, come before the first outside."""
        counts, pitch = np.empty(len(places), np.uint8), np.float32(self.pitch)
        lengths = np.multiply(steps, self.pitch).astype(np.float32)
        spans = threads.shares(len(places), len(places))
        threads.over(_count_within, spans, self.cells, pitch, places, normals, lengths, counts)
        return counts


@jit.inline_unfused
def _sample(at: float, way: float, length: float, pitch: float, count: int) -> int:
    return min(max(int(np.rint((at + length * way) / pitch + np.float32(_BORDER))), 0), count - 1)


@jit.kernel
def _count_within(
    start: int, stop: int, cells: Mask, pitch: float, places: Floats, normals: Floats,
    lengths: Floats, counts: Array,
) -> None:  # fmt: skip
    nx, ny, nz = cells.shape
    for n in range(start, stop):
        count = 0
        for length in lengths:
            i = _sample(places[n, 0], normals[n, 0], length, pitch, nx)
            j = _sample(places[n, 1], normals[n, 1], length, pitch, ny)
            if not cells[i, j, _sample(places[n, 2], normals[n, 2], length, pitch, nz)]:
                break
            count += 1
        counts[n] = count


def cover(
    surface: OrientedMesh, inside: Inside, spacing: Spacing, finest: float, is_exact: bool = False
) -> PointCloud:
    """Every opening of a surface that `is_exact` is meant, however narrow."""

    def exposed(places: Array, normals: Array) -> Array:
        return np.where(inside.buries(places, normals), np.inf, spacing(places, normals))

    points, normals, spacings = poisson_disk.scatter(surface, exposed, finest)
    order = cKDTree(points).indices  # Neighbours then lie together in memory.
    points, normals, spacings = points[order], normals[order], spacings[order]
    nowhere = np.full(len(points), FAR, np.float32)
    cloud = PointCloud(
        points, normals, spacings, spacings**2, nowhere, np.zeros_like(points), nowhere
    )
    edge, inward = _from_edges(surface, cloud, is_exact)
    thickness = inside.thickness(points, normals)
    whole = dataclasses.replace(
        cloud, areas=_areas(cloud, edge), edge=edge, inward=inward, thickness=thickness
    )
    vars(whole).update(search=cloud.search, near=cloud.near)
    return whole


def with_edges_of(whole: PointCloud, part: PointCloud) -> PointCloud:
    """A cloud on a part of a surface, told of the open edges that lie beyond it."""
    reading = whole.reading_at(part.points, part.normals)
    edge, inward = reading @ whole.edge, unit(reading @ whole.inward)
    beyond = (edge < FAR / 2) & (edge < part.edge - whole.spacing.max())
    return dataclasses.replace(
        part,
        edge=np.where(beyond, edge, part.edge).astype(np.float32),
        inward=np.where(beyond[:, None], inward, part.inward).astype(np.float32),
    )


def _areas(cloud: PointCloud, edge: Floats) -> Floats:
    """Such that the bell round each point holds its true area, less what an edge cuts off."""
    bells, reach = cloud.bell(cloud.near, cloud.spacing), 2.1 * cloud.spacing
    wanted = np.pi / 4 * reach**2 * (1 + np.tanh(2.6 * edge / reach)) / 2
    areas = cloud.areas
    for _ in range(4):
        areas = areas * wanted / (bells * areas[cloud.near.numbers]).sum(axis=1)
    return areas.astype(np.float32)


def _from_edges(surface: OrientedMesh, cloud: PointCloud, is_exact: bool) -> tuple[Floats, Floats]:
    """The distance to the nearest real edge, and the direction away from it."""
    tails, heads = surface.mesh.vertices[surface.caps[:, :2].T]
    counts = 1 + (2 * np.linalg.norm(heads - tails, axis=1) / cloud.spacing.min()).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    ways = ((heads - tails) / counts[:, None])[owner]
    places = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5
    marks = tails[owner] + places[:, None] * ways
    if len(marks) and not is_exact:
        # An edge is none if it is buried, or if the surface goes on beyond it, as at a crack.
        gaps, nearest = cloud.search.tree.query(marks)
        reach = cloud.spacing[nearest]
        aside = unit(np.cross(ways, cloud.normals[nearest])) * (1.5 * reach[:, None])
        beyond = np.maximum(*(cloud.search.tree.query(marks + sign * aside)[0] for sign in (1, -1)))
        real = (gaps < 2 * reach) & (beyond > 0.9 * reach)
        marks, ways = marks[real], ways[real]
    if not len(marks):
        return cloud.edge, cloud.inward
    nearest = cKDTree(marks).query(cloud.points, eps=1e-2, workers=threads.count())[1]
    offsets, ways = cloud.points - marks[nearest], ways[nearest]
    along = (offsets * ways).sum(axis=1) / np.maximum((ways * ways).sum(axis=1), 1e-20)
    offsets -= along.clip(-0.5, 0.5)[:, None] * ways
    # For a point on the very edge, only the edge itself tells the way.
    across = unit(np.cross(ways, cloud.normals)) * (0.2 * cloud.spacing[:, None])
    distances = np.linalg.norm(offsets, axis=1)
    return distances.astype(np.float32), unit(offsets + across).astype(np.float32)
