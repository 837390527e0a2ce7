"""A field on a point cloud: its patches, its outline, its gradient and its wavelength."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.vectors import cross, dot, minus, row, step
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.runtime import jit, threads

_CENTRES = 1500
_FITTED = 2.52  # spacings, within which points count towards a gradient
_FIRST_ZERO = 2.4048  # of J0
_SMOOTHING = 12  # rounds, for curvature and thickness


def curvature(cloud: PointCloud) -> Array:
    """The mean curvature, which is 1/r on a ball and below 0 in a hollow."""
    return cloud.smoothed(np.einsum("nii->n", cloud.bending()), _SMOOTHING)


def thickness(cloud: PointCloud, most: float) -> Array:
    """The distance through the model, smoothed. It is FAR all over a sheet."""
    if cloud.thickness.min() >= FAR:
        return cloud.thickness
    return np.exp(cloud.smoothed(np.log(cloud.thickness.clip(None, most)), _SMOOTHING))


def patches(cloud: PointCloud, side: Mask) -> tuple[Array, int]:
    """For each point the number of its connected patch, or −1 off this side; and their count."""
    tails, heads = cloud.links
    both = side[tails] & side[heads]
    groups = topology.groups(tails[both], heads[both], len(cloud))
    numbers = np.full(len(cloud), -1)
    kinds, numbers[side] = np.unique(groups[side], return_inverse=True)
    return numbers, len(kinds)


def signed_distance(cloud: PointCloud, field: Array, most: Array) -> Floats:
    """Millimetres from where the field is 0, with its sign, and no more than `most`."""
    tails, heads = cloud.links
    crossed = (field[tails] > 0) & (field[heads] <= 0)
    tails, heads, distances = tails[crossed], heads[crossed], np.array(most)
    if len(tails):
        share = (field[tails] / (field[tails] - field[heads]))[:, None]
        marks = cloud.points[tails] + share * (cloud.points[heads] - cloud.points[tails])
        found = cKDTree(marks, balanced_tree=False).query(cloud.points, workers=threads.count())[0]
        # Beside the line its marks lie too far apart, and the field's own slope knows better.
        direct = np.abs(field) / np.maximum(np.linalg.norm(gradient(cloud, field), axis=1), 1e-20)
        close = np.clip(1.5 - found / cloud.spacing, 0, 1)
        distances = np.minimum(found + close * (np.minimum(direct, found) - found), most)
    return np.where(field > 0, distances, -distances).astype(np.float32)


def gradient(cloud: PointCloud, field: Array) -> Array:
    """Along the surface, by least squares over the near points."""
    near, slopes = cloud.near, np.empty((len(cloud), 3), np.float32)
    shared = cloud.points, cloud.normals, cloud.spacing, cloud.areas, near.numbers, near.distances
    spans, values = threads.shares(len(cloud), len(cloud)), np.ascontiguousarray(field, float)
    threads.over(_fit_slopes, spans, *shared, values, slopes)
    return slopes


@jit.kernel
def _fit_slopes(
    start: int, stop: int, points: Floats, normals: Floats, spacing: Floats, areas: Floats,
    numbers: Array, distances: Floats, field: Array, slopes: Floats,
) -> None:  # fmt: skip
    """The normal equations have the rows x, y and z. A slope along the normal is held back."""
    for n in range(start, stop):
        normal, area, rises = row(normals, n), areas[n], (0.0, 0.0, 0.0)
        x = step((1e-3 * area, 0.0, 0.0), area * normal[0], normal)
        y = step((0.0, 1e-3 * area, 0.0), area * normal[1], normal)
        z = step((0.0, 0.0, 1e-3 * area), area * normal[2], normal)
        scale = 1 / (_FITTED * spacing[n])
        for rank in range(numbers.shape[1]):
            other, weight = numbers[n, rank], max(1 - (distances[n, rank] * scale) ** 2, 0) ** 3
            a, b, c = way = minus(row(points, other), row(points, n))
            x, y, z = step(x, weight * a, way), step(y, weight * b, way), step(z, weight * c, way)
            rises = step(rises, weight * (field[other] - field[n]), way)
        yz, zx, xy = cross(y, z), cross(z, x), cross(x, y)
        for axis, across in enumerate((yz, zx, xy)):
            slopes[n, axis] = dot(across, rises) / dot(x, yz)


def within_corners(cloud: PointCloud, places: Array, edge: Array) -> Array:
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


def correlation(cloud: PointCloud, field: Array, waves: Array) -> tuple[Array, Array]:
    """Distances in wavelengths as asked, and how alike the field is at two points so far apart."""
    some = np.random.default_rng(0).choice(len(cloud), min(_CENTRES, len(cloud)), replace=False)
    count = int(min(np.pi * float(np.median(waves / cloud.spacing)) ** 2 * 0.45, 1500))
    near = cloud.nearest(cloud.points[some], cloud.normals[some], count)
    values = field - field.mean()
    apart = near.distances / waves[some, None]
    used = np.isfinite(apart)
    rings = (apart[used] * 50).astype(int)
    pairs = np.bincount(rings)
    squares = np.bincount(rings, ((values[near.numbers] - values[some, None]) ** 2)[used])
    kept = pairs > _CENTRES / 20
    lags = np.bincount(rings, apart[used])[kept] / pairs[kept]
    return lags, 1 - squares[kept] / pairs[kept] / (2 * values.var())


def wavelength(cloud: PointCloud, field: Array, waves: Array) -> float | None:
    """From the distance at which the field stops being like itself: waves of one length give J0."""
    if not np.ptp(field):
        return None
    lags, alike = correlation(cloud, field, waves)
    if not len(crossed := np.flatnonzero(alike < 0)) or not (at := crossed[0]):
        return None
    zero = np.interp(0, alike[[at, at - 1]], lags[[at, at - 1]])
    return round(float(2 * np.pi * zero / _FIRST_ZERO * np.average(waves, weights=cloud.areas)), 3)
