"""Drawing ceilings down, here more and there less. The axes are z, x, y; lengths are in samples."""

import math

import numpy as np
from scipy import ndimage

from tcaart.machine import jit, threads
from tcaart.numerics.arrays import Array, Field, Shape
from tcaart.numerics.interpolation import trilinear
from tcaart.numerics.smoothing import REACH


class Drop:
    """How far they come down. It changes slowly, and is kept on a grid `step` times as coarse."""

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

    def applied(self, depth: Field, bound: Field | None) -> Field:
        """Each sample takes the most of its own depth and those within the drop above it."""
        grown, limit = depth.copy(), depth[:0] if bound is None else bound
        spans = threads.spans(len(depth) - 1, 16)
        threads.over(_draw, spans, depth, self.lengths, self.step, limit, grown)
        return grown

    def _gathered(self, places: Array, weights: Array | None) -> Field:
        shape = self.lengths.shape
        cells = np.ravel_multi_index(tuple(np.rint(places / self.step).astype(np.intp)), shape)
        return np.bincount(cells, weights, math.prod(shape)).astype(np.float32).reshape(shape)


@jit.kernel
def _draw(
    start: int, stop: int, depth: Field, drop: Field, step: int, bound: Field, grown: Field
) -> None:
    nz, nx, ny = depth.shape
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                best, most = 1.0 * depth[k, i, j], 1.0 * bound[k, i, j] if len(bound) else REACH
                if most <= best or drop[k // step, i // step, j // step] < 1e-3:
                    continue
                height = min(k + trilinear(drop, (k / step, i / step, j / step)), nz - 1.001)
                top = int(height)
                for z in range(k + 1, top + 1):
                    best = max(best, depth[z, i, j])
                low, high = depth[top, i, j], depth[top + 1, i, j]
                grown[k, i, j] = min(max(best, low + (height - top) * (high - low)), most)
