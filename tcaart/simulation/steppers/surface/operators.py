"""A point cloud's operators: means over discs, and the Laplacian."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import j1

from tcaart.geometry.point_cloud import Neighbours, PointCloud
from tcaart.geometry.vectors import dot, minus, row
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads

_WIDTH = 0.72  # spacings


def mean_over(cloud: PointCloud, near: Neighbours, distances: Floats, radius: Array) -> Floats:
    """Each neighbour's weight. The rim is a spacing wide, so that no point is all in or all out."""
    weights, spans = np.empty_like(distances), threads.shares(len(cloud), len(cloud))
    known = cloud.spacing, cloud.areas, near.numbers, distances, radius.astype(np.float32)
    threads.over(_weigh, spans, *known, weights)
    return weights


@jit.kernel
def _weigh(
    start: int, stop: int, spacing: Floats, areas: Floats, numbers: Array, distances: Floats,
    radius: Floats, weights: Floats,
) -> None:  # fmt: skip
    none, half, whole = np.float32(0), np.float32(0.5), np.float32(1)
    for n in range(start, stop):
        own, total = weights[n], none
        for rank in range(len(own)):
            own[rank] = min(max(half + (radius[n] - distances[n, rank]) / spacing[n], none), whole)
        for rank in range(len(own)):
            own[rank] *= areas[np.uint32(numbers[n, rank])]
            total += own[rank]
        for rank in range(len(own)):
            own[rank] /= total


def stretched(cloud: PointCloud, near: Neighbours, along: Array, stretch: float) -> Floats:
    """The distances within a ball that is drawn out along a flow, and keeps its area."""
    strength = np.linalg.norm(along, axis=1)
    ways = (along / np.maximum(strength, 1e-9)[:, None]).astype(np.float32, order="C")
    ratios = (1 + (stretch - 1) * strength).astype(np.float32)
    distances, spans = near.distances.copy(), threads.shares(len(cloud), len(cloud))
    threads.over(_stretch, spans, cloud.points, ways, ratios, near.numbers, distances)
    return distances


@jit.kernel
def _stretch(
    start: int, stop: int, points: Floats, ways: Floats, ratios: Floats, numbers: Array,
    distances: Floats,
) -> None:  # fmt: skip
    for n in range(start, stop):
        for rank in range(numbers.shape[1]):
            ahead = dot(minus(row(points, numbers[n, rank]), row(points, n)), row(ways, n)) ** 2
            aside = max(distances[n, rank] ** 2 - ahead, np.float32(0))
            distances[n, rank] = np.sqrt(ahead / ratios[n] + aside * ratios[n])


def neighbours_for(spacings: float) -> int:
    """Enough to fill a disc of this radius, with its rim."""
    return int(1.06 * np.pi * (spacings + 0.5) ** 2) + 4


@cache
def outer_radius(ratio: float) -> float:
    """In wavelengths, for an inner radius of this share of it."""
    k = np.linspace(2, 8, 601)
    gain = j1(k * ratio) / (k * ratio) - j1(k) / k
    return float(k[gain.argmax()] / (2 * np.pi))


def laplacian(cloud: PointCloud, distances: Floats) -> Any:
    """In units of each point's own spacing. `distances` to `cloud.near` may be stretched.

    Neighbours exchange through Gaussian weights times their areas. The exchange is symmetric, so
    nothing is lost, and it is scaled by its second moment, so long waves decay at their exact rate.
    """
    near, spacing = cloud.near, cloud.spacing[:, None]
    shares = cloud.areas / cloud.spacing**2

    def weights(lengths: Floats) -> Floats:
        return np.exp(-0.5 * (lengths / (_WIDTH * spacing)) ** 2) * shares[near.numbers]

    lengths = np.nan_to_num(near.distances / spacing, posinf=0)
    moments = (weights(near.distances) * lengths**2).sum(axis=1)
    # An edge cuts a point's weights short. It is not to make up for that.
    moment = np.average(moments, weights=shares * (cloud.edge > 2 * cloud.spacing) + 1e-9)
    exchange = near.matrix(weights(distances) * shares[:, None] * (2 / moment), len(cloud))
    exchange = exchange + exchange.T
    return sparse.diags_array(1 / shares) @ (exchange - sparse.diags_array(exchange.sum(axis=1)))


def softening(points_a_wave: float) -> float:
    """What a wave of so many spacings feels of its true k²."""
    half_square = 0.5 * (2 * np.pi * _WIDTH / points_a_wave) ** 2
    return float((1 - np.exp(-half_square)) / half_square)
