"""The Laplacian on a cloud, in units of each point's own spacing.

Neighbours exchange through Gaussian weights times their areas. The exchange is symmetric, so
nothing is lost, and it is scaled by its second moment, so long waves decay at their exact rate.
"""

from typing import Any

import numpy as np
from scipy import sparse

from tcaart.geometry.cloud import Cloud
from tcaart.numerics.arrays import Field

_WIDTH = 0.72  # spacings


def matrix(cloud: Cloud, distances: Field) -> Any:
    """`distances` are those to `cloud.near`, perhaps stretched along a flow."""
    near, spacing = cloud.near, cloud.spacing[:, None]
    shares = cloud.areas / cloud.spacing**2

    def weights(lengths: Field) -> Field:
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
