"""Means over discs on a cloud, and the wavelength that the difference of two such means favours."""

from functools import cache

import numpy as np
from scipy.special import j1

from tcaart.geometry.cloud import Cloud, Neighbours
from tcaart.numerics.arrays import Array, Field


def mean_over(cloud: Cloud, near: Neighbours, distances: Field, radius: Array) -> Field:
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
