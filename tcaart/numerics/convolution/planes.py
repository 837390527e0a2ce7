"""The memory layout that the engines share: each plane of constant x is one padded run."""

import numpy as np
from numpy.typing import DTypeLike

from tcaart.numerics.arrays import Array, Shape
from tcaart.runtime import memory, simd, threads

_CHUNK = 1 << 21  # cells

BLOCK = 128 if simd.HAS_AVX512 else 64
"""Cells that the direct engine sums at once: two registers. A run is a whole number of blocks."""

SPILL = 64
"""Cells past a plane's end that a vector may touch. They hold nothing of meaning."""


def allocate(shape: Shape, dtype: DTypeLike) -> Array:
    nx, ny, nz = shape
    # The extra SPILL also keeps planes of 2^n cells from sharing the same cache sets.
    return memory.aligned_zeros((nx, -(-ny * nz // BLOCK) * BLOCK + SPILL), dtype)


def grid(planes: Array, shape: Shape) -> Array:
    """A view of the planes with three axes."""
    size = planes.itemsize
    return np.lib.stride_tricks.as_strided(
        planes, shape, (planes.strides[0], shape[2] * size, size)
    )


def slabs(shape: Shape) -> list[tuple[int, int]]:
    """Chunks for a quick pass over every cell. A small grid is not worth a second thread."""
    nx, cells = shape[0], shape[1] * shape[2]
    return [(0, nx)] if nx * cells < _CHUNK // 8 else threads.shares(nx, _CHUNK // cells)
