"""A mesh's sharp edges, the smooth faces between them, and places on those faces.

A steep edge is sharp only as part of a long or closed line with calm faces beside it. That leaves
out a scan's noise, and the facets of a low-poly figure.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tcaart.geometry.oriented_mesh import sides_at_edges
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, unit
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask

_STEEP, _CALM, _FLAT = np.cos(np.radians([32, 10, 0.2]))
_CALM_SHARE, _CALM_SHARE_OF_LOOP = 0.49, 0.95  # of the faces beside a line
_LONG = 0.06  # of the longest side
_BROAD = 0.005  # of the area: such a triangle is a face by itself
_HAIR = 2e-5  # of the longest side: float32 cannot tell less
_PROBES = 8000  # of each kind


class Sites(NamedTuple):
    """Places on a mesh, each with its triangle and that triangle's normal."""

    places: Array
    faces: Array
    normals: Array

    def only(self, some: Array) -> "Sites":
        return Sites(self.places[some], self.faces[some], self.normals[some])


class SmoothFaces:
    """A *patch* is a smooth face, and a *shell* a connected part. Each triangle has one of each."""

    def __init__(self, mesh: TriangleMesh) -> None:
        self.mesh, self.longest = mesh, float(np.ptp(mesh.vertices, axis=0).max())
        self.hair = _HAIR * self.longest
        first, second, _ = sides_at_edges(mesh.faces, len(mesh.vertices))
        self.pairs = np.array([first // 3, second // 3], np.int32)
        """The two triangles at each shared edge."""
        self.ends = np.array([each[first] for each in mesh.edges()])
        """Its two vertices."""
        self.lengths = np.linalg.norm(np.subtract(*mesh.vertices[self.ends]), axis=1)
        across = normals(mesh.vertices[mesh.faces])
        self.areas = np.linalg.norm(across, axis=1).astype(float) / 2
        self.normals = self._without_slivers(unit(across))
        self.is_sharp = self._sharp()

    @cached_property
    def tree(self) -> TriangleTree:
        return TriangleTree(self.mesh)

    @cached_property
    def centres(self) -> Array:
        return self.mesh.vertices[self.mesh.faces].mean(axis=1)

    @cached_property
    def patches(self) -> Array:
        return self.joined(~self.is_sharp)

    @cached_property
    def shells(self) -> Array:
        return topology.groups(*self.mesh.edges(), len(self.mesh.vertices))[self.mesh.faces[:, 0]]

    def joined(self, edges: Mask) -> Array:
        """For each triangle, the number of the piece that these edges join it to."""
        tails, heads = self.pairs[:, edges]
        return topology.groups(tails, heads, len(self.areas))

    def pieces(self, some: Mask) -> Array:
        """The same for the edges between these triangles. Every other is a piece by itself."""
        return self.joined(some[self.pairs[0]] & some[self.pairs[1]])

    def closest(self, places: Array) -> Sites:
        found, faces = self.tree.closest(places)
        return Sites(found, faces, self.normals[faces])

    def cast(self, sites: Sites, ways: Array) -> tuple[Array, Array]:
        """Rays from just above the surface, as `TriangleTree.cast` gives them."""
        return self.tree.cast(sites.places + self.hair * sites.normals, ways)

    def scattered(self, count: int, among: Mask | None = None) -> Sites:
        """At random, and evenly by area."""
        running = np.cumsum(self.areas if among is None else self.areas * among)
        faces = np.searchsorted(running, (np.arange(count) + 0.5) * (running[-1] / count))
        weights = np.random.default_rng(0).dirichlet((1, 1, 1), count)
        places = np.einsum("nc,nck->nk", weights, self.mesh.vertices[self.mesh.faces[faces]])
        return Sites(places, faces, self.normals[faces])

    @cached_property
    def probes(self) -> Sites:
        """Half go by area and half by triangle, so that a small bore has some too."""
        count = len(self.areas)
        faces = np.sort(np.random.default_rng(0).choice(count, min(count, _PROBES), replace=False))
        centres = self.centres[faces], faces, self.normals[faces]
        pairs = zip(self.scattered(_PROBES), centres, strict=True)
        return Sites(*map(np.concatenate, pairs))

    @cached_property
    def weights(self) -> Array:
        """About the area that each probe stands for."""
        each = self.areas.sum() / _PROBES
        small = np.minimum(self.areas[self.probes.faces[_PROBES:]], each)
        return np.r_[np.full(_PROBES, each), 0.1 * small]

    def patch_means(self, of_probes: Array) -> Array:
        """For each patch. One with no probe has 0."""
        own, count = self.patches[self.probes.faces], self.patches.max() + 1
        totals = np.bincount(own, self.weights, count) + 1e-30
        return np.bincount(own, self.weights * of_probes, count) / totals

    def along_sharp_edges(self, spacing: float) -> tuple[Array, Array]:
        """Places so far apart and their normals, once for the face on either side."""
        tails, heads = self.mesh.vertices[self.ends[:, self.is_sharp]]
        counts = 1 + (self.lengths[self.is_sharp] / spacing).astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5
        places = tails[owner] + (steps / counts[owner])[:, None] * (heads - tails)[owner]
        sides = self.pairs[:, self.is_sharp][:, owner].ravel()
        return np.concatenate([places, places]), self.normals[sides]

    def _without_slivers(self, ways: Array) -> Array:
        """A triangle with no width has no normal of its own, and takes a neighbour's."""
        longest = np.zeros(len(ways), np.float32)
        np.maximum.at(longest, self.pairs.ravel(), np.tile(self.lengths, 2))
        unknown = 2 * self.areas < 0.25 * self.hair * longest
        pairs = self.pairs[:, unknown[self.pairs].any(axis=0)]
        takers, givers = pairs.ravel(), pairs[::-1].ravel()
        while (known := unknown[takers] & ~unknown[givers]).any():
            ways[takers[known]], unknown[takers[known]] = ways[givers[known]], False
        return ways

    def _sharp(self) -> Mask:
        cosines = np.einsum("ni,ni->n", *self.normals[self.pairs])
        steep = cosines < _STEEP

        def beside(edges: Mask) -> Mask:
            return np.bincount(self.pairs[:, edges].ravel(), minlength=len(self.areas)) > 0

        is_alone = ~beside(~steep) & (self.areas < _BROAD * self.areas.sum())
        is_bent = beside(~steep & (cosines < _CALM))
        is_bent = beside(~steep & is_bent[self.pairs].any(axis=0))  # A quad is two triangles.
        is_calm = beside(cosines > _FLAT) | ~(is_bent | is_alone)
        ends, lengths = self.ends[:, steep], self.lengths[steep]
        vertices = self.mesh.vertices
        groups = topology.groups(ends[0], ends[1], len(vertices))
        _, lines = np.unique(groups[ends[0]], return_inverse=True)
        calm = is_calm[self.pairs[:, steep]].mean(axis=0)
        shares = np.bincount(lines, lengths * calm) / np.bincount(lines, lengths)
        low, high = np.full((len(shares), 3), np.inf), np.full((len(shares), 3), -np.inf)
        np.minimum.at(low, lines, vertices[ends].min(axis=0))
        np.maximum.at(high, lines, vertices[ends].max(axis=0))
        is_long = np.linalg.norm(high - low, axis=1) > _LONG * self.longest
        loose_ends = (np.bincount(ends.ravel())[ends] == 1).sum(axis=0)
        is_loop = (np.bincount(lines, loose_ends) == 0) & (np.bincount(lines) > 3)
        is_real = (is_long & (shares > _CALM_SHARE)) | (is_loop & (shares > _CALM_SHARE_OF_LOOP))
        steep[steep] = is_real[lines]
        return steep
