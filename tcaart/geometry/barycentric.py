"""Where points that lie on or near a mesh are among its faces."""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array


class OnFaces(NamedTuple):
    faces: Array
    """The number of each point's face."""
    weights: Array
    """Shape (n, 3): the share that each corner of that face has in the point."""

    def of(self, at_corners: Array) -> Array:
        """Values of shape (faces, 3, k), such as UVs, interpolated at the points."""
        return np.einsum("nc,nck->nk", self.weights, at_corners[self.faces])


def locate(points: Array, corners: Array) -> OnFaces:
    """The nearest places on triangles of shape (m, 3, 3). Those with no area are passed over."""
    usable = np.flatnonzero(normals(corners).any(axis=1))
    soup = TriangleMesh(corners[usable].reshape(-1, 3), np.arange(3 * len(usable)).reshape(-1, 3))
    faces = usable[TriangleTree(soup).closest(points)[1]]
    return OnFaces(faces, weights(points, corners[faces]))


def weights(points: Array, corners: Array) -> Array:
    """Of the place in each triangle that is nearest to its point; with no area, of its middle."""
    across, rays = normals(corners), corners - points[:, None]
    shares = np.einsum("nck,nk->nc", np.cross(rays[:, [1, 2, 0]], rays[:, [2, 0, 1]]), across)
    total = shares.sum(axis=1, keepdims=True)
    found = np.divide(shares, total, out=np.full(shares.shape, 1 / 3), where=total > 0)

    beyond = np.flatnonzero((found < 0).any(axis=1))
    sides, offsets = corners[beyond][:, [1, 2, 0]] - corners[beyond], -rays[beyond]
    along = ((offsets * sides).sum(axis=2) / (sides**2).sum(axis=2)).clip(0, 1)
    side = ((offsets - along[..., None] * sides) ** 2).sum(axis=2).argmin(axis=1)
    share = along[np.arange(len(beyond)), side]
    found[beyond] = 0
    found[beyond, side], found[beyond, (side + 1) % 3] = 1 - share, share
    return found
