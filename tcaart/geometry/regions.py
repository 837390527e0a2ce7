"""The two sides of a field on a cloud: their patches, and the distance to the line between them."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tcaart.geometry.cloud import Cloud
from tcaart.machine import threads
from tcaart.numerics.arrays import Array, Field, Mask


def patches(cloud: Cloud, side: Mask) -> tuple[Array, int]:
    """For each point the number of its connected patch, or −1 off this side; and their count."""
    tails, heads = cloud.links
    both = side[tails] & side[heads]
    links = sparse.coo_array((both[both], (tails[both], heads[both])), (len(cloud),) * 2)
    groups = csgraph.connected_components(links, directed=False)[1]
    numbers = np.full(len(cloud), -1)
    kinds, numbers[side] = np.unique(groups[side], return_inverse=True)
    return numbers, len(kinds)


def depth(cloud: Cloud, field: Array, most: Array) -> Field:
    """Millimetres from where the field is 0, with its sign, and no more than `most`."""
    from scipy.spatial import cKDTree

    tails, heads = cloud.links
    crossed = (field[tails] > 0) & (field[heads] <= 0)
    tails, heads, distances = tails[crossed], heads[crossed], np.array(most)
    if len(tails):
        share = (field[tails] / (field[tails] - field[heads]))[:, None]
        marks = cloud.points[tails] + share * (cloud.points[heads] - cloud.points[tails])
        found = cKDTree(marks).query(cloud.points, workers=threads.count())[0]
        # Beside the line its marks lie too far apart, and the field's own slope knows better.
        direct = np.abs(field) / np.maximum(np.linalg.norm(gradient(cloud, field), axis=1), 1e-20)
        close = np.clip(1.5 - found / cloud.spacing, 0, 1)
        distances = np.minimum(found + close * (np.minimum(direct, found) - found), most)
    return np.where(field > 0, distances, -distances).astype(np.float32)


def gradient(cloud: Cloud, field: Array) -> Array:
    """Along the surface, by least squares over the near points."""
    weights, numbers = cloud.bell(cloud.near, 1.2 * cloud.spacing), cloud.near.numbers
    steps = cloud.points[numbers] - cloud.points[:, None]
    weighted = steps * weights[..., None]
    across = cloud.normals[:, :, None] * cloud.normals[:, None] + 1e-3 * np.eye(3, dtype=np.float32)
    moments = weighted.transpose(0, 2, 1) @ steps + across * cloud.areas[:, None, None]
    rises = np.einsum("nki,nk->ni", weighted, field[numbers] - field[:, None])
    return np.linalg.solve(moments, rises[..., None])[..., 0]


def within_corners(cloud: Cloud, places: Array, edge: Array) -> Array:
    """Distances from the edge at some places, mended where one side would run on past a corner.

    Each near point knows one straight edge. If the others all lie within it, so must the place.
    """
    mended, some = edge.copy(), np.flatnonzero(np.abs(edge) < 4 * cloud.spacing.max())
    for part in np.array_split(some, len(some) // 50_000 + 1) if len(some) else ():
        near = cloud.nearest(places[part], None, 8).numbers
        points, own, inward = cloud.points[near], cloud.edge[near], cloud.inward[near]
        slack, levels = 0.15 * cloud.spacing[near[:, :1]], own - (inward * points).sum(axis=2)
        at_others = levels[..., None] + inward @ points.transpose(0, 2, 1)
        bounds = (at_others > (own - slack)[:, None]).all(axis=2)
        here = levels + np.einsum("nki,ni->nk", inward, places[part]) + slack
        mended[part] = np.minimum(edge[part], np.where(bounds, here, np.inf).min(axis=1))
    return mended
