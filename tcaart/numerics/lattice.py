"""The grid as a discretisation: its spacing, its waves, and what the Laplacian does to each."""

from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array, Shape


@dataclass(frozen=True)
class Lattice:
    shape: Shape
    dx: float
    periodic: bool
    laplacian: str

    def indices(self, folded: bool = False) -> list[Array]:
        """Along each axis, each mode's number of waves; of half waves, between walls.

        A periodic axis has most numbers twice, and `folded` lists them once.
        """
        if not self.periodic:
            return [np.arange(side) for side in self.shape]
        if folded:
            return [np.arange(side // 2 + 1) for side in self.shape]
        return [np.minimum(np.arange(side), side - np.arange(side)) for side in self.shape]

    def symbol(self, folded: bool = True) -> Array:
        """k² as the Laplacian sees it, for each mode: it multiplies that mode by minus this."""
        turn = 2 * np.pi if self.periodic else np.pi
        pairs = zip(self.indices(folded), self.shape, strict=True)
        angles = np.ix_(*(turn * index / side for index, side in pairs))
        if self.laplacian == "exact":
            return sum((angle**2 for angle in angles), np.zeros(())) / self.dx**2
        x, y, z = (*(2 - 2 * np.cos(angle) for angle in angles), 0.0, 0.0)[:3]
        symbol = np.asarray(x + y + z)
        if self.laplacian == "27-point":
            # Faces weigh 6/22, edges 3/22 and corners 1/22.
            symbol = symbol - 5 / 22 * (x * y + y * z + z * x) + x * y * z / 22
        return symbol / self.dx**2
