"""The places on a mesh that are nearest to points near it."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.barycentric import OnFaces
from tcaart.geometry.triangle_mesh import normals
from tcaart.numerics.arrays import Array
from tcaart.runtime import progress

_SAMPLES = 100_000  # over the area, besides one for each face
_TRIED = 6  # samples for each point
_EVEN_STEPS = (0.7548776662, 0.5698402910)  # Roberts's sequence, which fills a square evenly


def nearest(points: Array, corners: Array) -> OnFaces:
    """Among triangles of shape (m, 3, 3). The faces of the nearest few samples are tried."""
    areas = np.linalg.norm(normals(corners), axis=1) / 2
    spacing = np.sqrt(areas.sum() / _SAMPLES)
    along = np.ptp(corners, axis=1).max(axis=1) / spacing
    along *= min(10 * _SAMPLES / along.sum(), 1)  # A fine cylinder is all long, thin faces.
    counts = np.where(areas > 0, np.ceil(np.maximum(areas / spacing**2, along)), 0).astype(int)
    owners = np.repeat(np.arange(len(corners)), counts)
    shares = (np.arange(len(owners))[:, None] * _EVEN_STEPS) % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    samples = OnFaces(owners, np.column_stack([shares, 1 - shares.sum(axis=1)])).of(corners)
    tried = owners[cKDTree(samples, balanced_tree=False).query(points, _TRIED)[1]]
    faces, weights = tried[:, 0].copy(), np.empty((len(points), 3))
    gaps = np.full(len(points), np.inf)
    for n, column in enumerate(tried.T):
        progress.report("writing")
        new = np.flatnonzero((tried[:, :n] != column[:, None]).all(axis=1))
        found = OnFaces(column[new], weights_within(points[new], corners[column[new]]))
        gap = np.linalg.norm(found.of(corners) - points[new], axis=1)
        new = new[is_nearer := gap < gaps[new]]
        faces[new], weights[new], gaps[new] = column[new], found.weights[is_nearer], gap[is_nearer]
    return OnFaces(faces, weights)


def _weights_in_plane(points: Array, corners: Array) -> Array:
    """Each point's barycentric weights, as seen straight down on its triangle's plane."""
    across, rays = normals(corners), corners - points[:, None]
    shares = np.einsum("nck,nk->nc", np.cross(rays[:, [1, 2, 0]], rays[:, [2, 0, 1]]), across)
    total = shares.sum(axis=1, keepdims=True)
    return np.divide(shares, total, out=np.full(shares.shape, 1 / 3), where=total > 0)


def weights_within(points: Array, corners: Array) -> Array:
    """Those of the place in each triangle that is nearest to its point."""
    weights = _weights_in_plane(points, corners)
    beyond = np.flatnonzero((weights < 0).any(axis=1))
    sides = corners[beyond][:, [1, 2, 0]] - corners[beyond]
    rays = points[beyond, None] - corners[beyond]
    along = ((rays * sides).sum(axis=2) / (sides**2).sum(axis=2)).clip(0, 1)
    side = ((rays - along[..., None] * sides) ** 2).sum(axis=2).argmin(axis=1)
    share = along[np.arange(len(beyond)), side]
    weights[beyond] = 0
    weights[beyond, side], weights[beyond, (side + 1) % 3] = 1 - share, share
    return weights
