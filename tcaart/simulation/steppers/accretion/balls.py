"""Accretion's two balls, in every size that a run needs, as runs of eight cells for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.runtime.simd_points import LANES

WHOLE = 1 << 20
"""The sum of a large ball's weights."""

_SOFT = 0.6  # of the radius squared: the width of the large ball's edge


class Stencils(NamedTuple):
    offsets: Array
    """Of each run's first cell from the centre, in a flat array."""
    weights: Array
    """Those of each run in turn, flat."""
    firsts: Array
    """For each size, the first run of each plane along x, and then the end of the last."""


def small_ball(radius: float, axes: int) -> Array:
    """Weights that fall to 0 at the radius and add up to 1; and those times −x, −y and −z.

    So the first gives a mean, and the others its outward normal. The shape is (4, x, y, z).
    """
    offsets = _offsets(int(radius), axes)
    weights = np.maximum(radius**2 - (offsets**2).sum(axis=0), 0)
    weights /= weights.sum()
    return np.concatenate([weights[None], -offsets * weights]).astype(np.float32)


def large_ball(radius: float, axes: int) -> Array:
    """Whole weights, with a soft edge so that no direction is favoured. The shape is (x, y, z)."""
    outer = (1 + _SOFT / 2) * radius**2
    squares = (_offsets(large_reach(radius), axes) ** 2).sum(axis=0)
    weights = np.clip(outer - squares, 0, _SOFT * radius**2)
    return np.rint(WHOLE * weights / weights.sum()).astype(np.int32)


def large_reach(radius: float) -> int:
    return int((1 + _SOFT / 2) ** 0.5 * radius)


def _offsets(reach: int, axes: int) -> Array:
    line = np.arange(-reach, reach + 1.0)
    return np.array(np.meshgrid(line, line if axes == 3 else [0.0], line, indexing="ij"))


def in_runs(balls: Sequence[Array], strides: Shape) -> Stencils:
    """Each ball has the shape (kinds of weight, x, y, z). Runs of zeros are left out."""
    reach = max(ball.shape[1] for ball in balls) // 2
    offsets, weights, firsts, count = [], [], [], 0
    for ball in balls:
        padded = np.pad(ball, [(0, 0)] * 3 + [(0, -ball.shape[3] % LANES)])
        runs = np.moveaxis(padded.reshape(*ball.shape[:3], -1, LANES), 0, 3)
        used = np.argwhere(runs.any(axis=(3, 4)))
        places = used * (1, 1, LANES) - np.array(ball.shape[1:]) // 2
        offsets.append(places @ strides)
        weights.append(runs[*used.T].ravel())
        firsts.append(count + np.searchsorted(places[:, 0], np.arange(-reach, reach + 2)))
        count += len(used)
    return Stencils(np.concatenate(offsets), np.concatenate(weights), np.array(firsts))
