"""Distances along a surface, through the links between a cloud's points or a mesh's vertices.

A path through links is a little too long, and a straight line is never too long. So the greater of
the line and the slightly shortened path is exact on a plane, and goes round whatever is thin.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from tcaart.geometry.half_edges import Sides
from tcaart.geometry.point_cloud import Neighbours, PointCloud
from tcaart.geometry.smooth_faces import SmoothFaces
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import threads

_BENT = 0.9  # Below this cosine between its ends' normals, a link goes over an edge.
_STEEP, _BESIDE = 0.5, 0.15  # Below this cosine, the edge is looked for, so far along each side.
_SAME_SIDE = 0.3  # the least cosine between the normals of a mark and of a point that it reaches
_FIRST_LINKS = 12
_WIDE = 32  # neighbours, with which a path is under 1% too long
_BATCH = 1 << 15  # places


def hinges(tails: Array, tail_normals: Array, heads: Array, head_normals: Array) -> Array:
    """The middle of each link, moved to where its ends' planes meet if it goes over an edge."""
    middles, half = (tails + heads) / 2, (heads - tails) / 2
    cosines = np.einsum("ni,ni->n", tail_normals, head_normals)[:, None]
    a = -np.einsum("ni,ni->n", half, tail_normals)[:, None]
    b = np.einsum("ni,ni->n", half, head_normals)[:, None]
    moves = (a - cosines * b) * tail_normals + (b - cosines * a) * head_normals
    moves /= np.maximum(1 - cosines**2, 1e-6)
    is_near = (moves**2).sum(axis=1, keepdims=True) < 2.5 * (half**2).sum(axis=1, keepdims=True)
    return middles + moves * ((cosines < _BENT) & is_near)


def link_lengths(
    faces: SmoothFaces, cloud: PointCloud, places: Array, normals: Array, near: Neighbours
) -> Array:
    """From some places to their neighbours in the cloud, with the edges between them unfolded."""
    lengths = near.distances.copy()
    is_bent = np.einsum("nki,ni->nk", cloud.normals[near.numbers], normals) < _BENT
    rows, ranks = np.nonzero(is_bent & np.isfinite(lengths))
    others = near.numbers[rows, ranks]
    steps, own, theirs = cloud.points[others] - places[rows], normals[rows], cloud.normals[others]
    edges = np.cross(own, theirs)
    sines = np.maximum(np.linalg.norm(edges, axis=1), 1e-3)
    along, a, b = (np.abs(np.einsum("ni,ni->n", steps, way)) for way in (edges, own, theirs))
    lengths[rows, ranks] = np.maximum(np.hypot(along, a + b) / sines, lengths[rows, ranks])

    # From a wall to a rib behind it, a link would seem to go over an edge that is not there.
    cosines = np.einsum("ni,ni->n", own, theirs)
    steep = np.flatnonzero(cosines < _STEEP)
    ends = (places[rows[steep]], own[steep]), (cloud.points[others[steep]], theirs[steep])
    edge = hinges(*ends[0], *ends[1])
    for end, normal in ends:
        found = faces.closest(edge + _BESIDE * (end - edge)).normals
        false = steep[np.einsum("ni,ni->n", found, normal) < cosines[steep] + 0.1]
        lengths[rows[false], ranks[false]] = np.inf
    return lengths


def _graph(near: Neighbours, lengths: Array) -> Any:
    return near.matrix(np.where(np.isfinite(lengths), lengths.astype(float), 0), len(lengths))


def _paths(cloud: PointCloud, graph: Any, marks: Array, normals: Array, limit: float) -> Array:
    """The shortest from any mark to each point, or infinity past the limit."""
    near, firsts = cloud.nearest(marks, None, _FIRST_LINKS), np.full(len(cloud), np.inf)
    reached = np.einsum("nki,ni->nk", cloud.normals[near.numbers], normals) > _SAME_SIDE
    np.minimum.at(firsts, near.numbers[reached], near.distances[reached] + 1e-9)
    some, count = np.flatnonzero(np.isfinite(firsts)).astype(np.int32), len(cloud)
    # One more node stands for all the marks.
    starts = np.r_[graph.indptr, graph.nnz + len(some)].astype(np.int32)
    rows = np.r_[graph.data, firsts[some]], np.r_[graph.indices, some].astype(np.int32), starts
    whole = sparse.csr_array(rows, (count + 1, count + 1))
    return csgraph.dijkstra(whole, indices=count, limit=limit)[:count]


def from_marks(
    faces: SmoothFaces, cloud: PointCloud, marks: Array, normals: Array, reach: float
) -> Array:
    """Each point's distance from a line of close marks. Past `reach` it may be a straight one."""
    straight = cKDTree(marks).query(cloud.points, eps=1e-3, workers=threads.count())[0]
    lengths = link_lengths(faces, cloud, cloud.points, cloud.normals, cloud.near)
    paths = _paths(cloud, _graph(cloud.near, lengths), marks, normals, 1.2 * reach)
    return np.maximum(straight, np.minimum(0.96 * paths - 0.2 * cloud.spacing, reach))


def along_edges(mesh: TriangleMesh, sides: Sides, sources: Mask, limit: float) -> Array:
    """Each vertex's path along edges from the nearest of some others; infinite past the limit."""
    count, (tails, heads) = len(mesh.vertices), mesh.edges()
    if not sources.any():
        return np.full(count, np.inf)
    starts, order = sides.starts, sides.fans
    tails, heads, columns = tails.take(order), heads.take(order), mesh.vertices.T.copy()
    lengths = np.sqrt(sum((column.take(tails) - column.take(heads)) ** 2 for column in columns))
    graph = sparse.csr_array(
        (lengths + np.float64(1e-9), heads, starts[:-1].astype(np.int32)), (count, count)
    )
    return csgraph.dijkstra(graph, indices=np.flatnonzero(sources), min_only=True, limit=limit)


class Geodesics:
    """Between any places on a surface, by way of a cloud that covers it."""

    def __init__(self, faces: SmoothFaces, cloud: PointCloud) -> None:
        self.faces, self.cloud, self.spacing = faces, cloud, float(cloud.spacing.max())
        near = cloud.neighbours(_WIDE)
        self.graph = _graph(near, link_lengths(faces, cloud, cloud.points, cloud.normals, near))


class Neighbourhood:
    """All that lies within a distance of some marks, along the surface."""

    def __init__(self, geodesics: Geodesics, marks: Array, normals: Array, radius: float) -> None:
        self.cloud, self.spacing, self.radius = geodesics.cloud, geodesics.spacing, radius
        self.faces, self.marks, self.normals = geodesics.faces, cKDTree(marks), normals
        limit = 1.02 * radius + self.spacing
        self.paths = _paths(self.cloud, geodesics.graph, marks, normals, limit).astype(np.float32)

    def holds(self, places: Array, normals: Array) -> Array:
        low, high = self.marks.mins - self.radius, self.marks.maxes + self.radius
        boxed = np.flatnonzero(((places > low) & (places < high)).all(axis=1))
        straight, nearest = self.marks.query(places[boxed], distance_upper_bound=self.radius)
        some, straight, nearest = (each[straight < np.inf] for each in (boxed, straight, nearest))
        found = np.zeros(len(places), bool)
        is_beside = np.einsum("ni,ni->n", self.normals[nearest], normals[some]) > _BENT
        found[some] = is_beside & (straight < 3 * self.spacing)
        some = some[~found[some]]
        for first in range(0, len(some), _BATCH):
            part = some[first : first + _BATCH]
            near = self.cloud.nearest(places[part], normals[part], _FIRST_LINKS)
            lengths = link_lengths(self.faces, self.cloud, places[part], normals[part], near)
            paths = (self.paths[near.numbers] + lengths).min(axis=1)
            found[part] = 0.993 * paths - 0.1 * self.spacing < self.radius
        return found
