"""A grid of samples, placed in millimetres."""

from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """Sample (i, j, k) lies at corner + pitch × (i, j, k)."""

    corner: Array
    pitch: float
    shape: tuple[int, int, int]

    def heights(self) -> Array:
        return (self.corner[2] + self.pitch * np.arange(self.shape[2])).astype(np.float32)
