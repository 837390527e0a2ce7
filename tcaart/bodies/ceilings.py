"""Drawing a solid's ceilings down, so that trimming leaves arches beneath them.

The arrays have the axes z, x, y, and their lengths are in samples.
"""

import math

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.interpolation import trilinear
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads


class CeilingOffset:
    """How far the ceilings come down. It varies slowly, so its grid is `step` times as coarse."""

    def __init__(self, shape: Shape, step: int) -> None:
        self.step, self.lengths = step, np.zeros(np.add(shape, 2 * step) // step, np.float32)

    def add_round(self, places: Array, weights: Array, spread: float, most: float) -> None:
        """More, where more of the space within `spread` is one of these places."""
        shares = self._gathered(places, weights) / self.step**3
        shares = ndimage.gaussian_filter(shares, max(spread / self.step, 1), truncate=3)
        self.lengths += np.float32(most) * np.sqrt(shares.clip(0, 1))

    def reach_round(self, places: Array, radius: float, length: float) -> None:
        """At least this length, within a radius of any of these places."""
        near = self._gathered(places, None).clip(0, 1)
        near = ndimage.maximum_filter(near, 2 * round(radius / self.step) + 3)
        np.maximum(self.lengths, length * ndimage.uniform_filter(near, 3), out=self.lengths)

    def applied(self, distance: Floats, bound: Floats | None) -> Floats:
        """Each sample takes the most of its own distance and those within the drop above it."""
        grown, limit = distance.copy(), distance[:0] if bound is None else bound
        spans = threads.spans(len(distance) - 1, 16)
        threads.over(_draw, spans, distance, self.lengths, self.step, limit, grown)
        return grown

    def _gathered(self, places: Array, weights: Array | None) -> Floats:
        shape = self.lengths.shape
        cells = np.ravel_multi_index(tuple(np.rint(places / self.step).astype(np.intp)), shape)
        return np.bincount(cells, weights, math.prod(shape)).astype(np.float32).reshape(shape)


@jit.kernel
def _draw(
    start: int, stop: int, distance: Floats, drop: Floats, step: int, bound: Floats, grown: Floats
) -> None:
    nz, nx, ny = distance.shape
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                best, most = 1.0 * distance[k, i, j], 1.0 * bound[k, i, j] if len(bound) else REACH
                if most <= best or drop[k // step, i // step, j // step] < 1e-3:
                    continue
                height = min(k + trilinear(drop, (k / step, i / step, j / step)), nz - 1.001)
                top = int(height)
                for z in range(k + 1, top + 1):
                    best = max(best, distance[z, i, j])
                low, high = distance[top, i, j], distance[top + 1, i, j]
                grown[k, i, j] = min(max(best, low + (height - top) * (high - low)), most)
