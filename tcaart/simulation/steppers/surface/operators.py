"""A point cloud's operators: means over discs, and the Laplacian."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import j1

from tcaart.geometry.point_cloud import Neighbours, PointCloud
from tcaart.numerics.arrays import Array, Floats

_WIDTH = 0.72  # spacings


def mean_over(cloud: PointCloud, near: Neighbours, distances: Floats, radius: Array) -> Floats:
    """Each neighbour's weight. The rim is a spacing wide, so that no point is all in or all out."""
    cover = np.clip(0.5 + (radius[:, None] - distances) / cloud.spacing[:, None], 0, 1)
    weights = cover * cloud.areas[near.numbers]
    return weights / weights.sum(axis=1, keepdims=True)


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
