"""A grid with a margin, cut into tiles of four cells a side and blocks of two."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from tcaart.numerics.arrays import Array, Shape, along

TILE, BLOCK = 4, 2
_MARGIN = 8  # cells: nothing that a cell looks at is further away


@dataclass(frozen=True)
class Tiling:
    shape: Shape
    """The grid's own."""

    @cached_property
    def tiles(self) -> Shape:
        return tuple(-(-(side + 2 * _MARGIN) // TILE) for side in self.shape)

    @cached_property
    def inner(self) -> tuple[slice, ...]:
        """The index of the grid, which lies in the middle."""
        pairs = zip(self.tiles, self.shape, strict=True)
        return tuple(slice((TILE * n - side) // 2, (TILE * n + side) // 2) for n, side in pairs)

    def padded(self, values: Array) -> Array:
        """With zeros in the margin."""
        whole = np.zeros([TILE * count for count in self.tiles], values.dtype)
        whole[self.inner] = values
        return whole

    def centres(self) -> list[Array]:
        """Of the tiles along each axis, in the grid's cells."""
        pairs = zip(self.tiles, self.inner, strict=True)
        return [TILE * np.arange(n) + (TILE - 1) / 2 - inner.start for n, inner in pairs]

    def cells_round(self, tiles: tuple[slice, ...]) -> tuple[slice, ...]:
        """The index in the grid of a box of tiles, with one more on each side."""
        return tuple(
            slice(max(TILE * (at.start - 1) - inner.start, 0), TILE * (at.stop + 1) - inner.start)
            for at, inner in zip(tiles, self.inner, strict=True)
        )

    def at_tiles(self, values: Array | float) -> Array:
        """The value nearest each tile's centre, of values that broadcast over the grid."""
        pairs = zip(self.centres(), self.shape, strict=True)
        cells = [np.clip(at, 0, side - 1).astype(int) for at, side in pairs]
        return np.broadcast_to(values, self.shape)[np.ix_(*cells)].astype(np.float32)


def shares(mask: Array) -> Array:
    """Of each tile's cells, in a padded mask."""
    counts: Array = mask.view(np.uint8)
    for axis in range(mask.ndim):
        counts = reduce(np.add, (counts[along(axis, slice(n, None, TILE))] for n in range(TILE)))
    return counts / np.float32(TILE**mask.ndim)


def strides_of(shape: Shape) -> tuple[int, int, int]:
    """Along x, y and z, in elements. A plane stands upright, and a step along y stays in place."""
    return (shape[1] * shape[2], shape[2], 1) if len(shape) == 3 else (shape[1], 0, 1)
