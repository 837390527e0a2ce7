"""Random draws that depend on the seed, the step and the cell alone, and so not on the threads.

SplitMix64 hashes a counter into four 16-bit numbers, and each picks one of a distribution's
65,536 quantiles from a table.
"""

from functools import cache

import numpy as np

from tcaart.numerics.arrays import Floats
from tcaart.runtime import jit, threads

_MIDPOINTS = (np.arange(1 << 16) + 0.5) / (1 << 16)
_CHUNK = 1 << 17  # groups of four cells


def uniform(width: float) -> Floats:
    """The table for draws between ± width/2."""
    return (width * (_MIDPOINTS - 0.5)).astype(np.float32)


def gaussian(deviation: float) -> Floats:
    """The table for normal draws. Its tails end at 4.3 deviations."""
    return np.float32(deviation) * _standard_normal()


@cache
def _standard_normal() -> Floats:
    from scipy.special import ndtri

    return ndtri(_MIDPOINTS).astype(np.float32)


def add(values: Floats, table: Floats, seed: int, step: int) -> None:
    """Add a draw to every element of a contiguous array."""
    flat = values.reshape(-1)
    chunks = threads.spans(-(-len(flat) // 4), _CHUNK)
    threads.each(
        lambda span: _add(flat[4 * span[0] : 4 * span[1]], table, seed, step, span[0]), chunks
    )


@jit.inline
def _mixed(counter: np.uint64) -> np.uint64:
    z = (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@jit.kernel
def _add(values: Floats, table: Floats, seed: int, step: int, first_group: int) -> None:
    stream = _mixed(_mixed(np.uint64(seed)) + np.uint64(step)) + np.uint64(first_group)
    for group in range((len(values) + 3) // 4):
        bits = _mixed(stream + np.uint64(group))
        for i in range(4):
            if 4 * group + i < len(values):
                values[np.uint64(4 * group + i)] += table[bits & np.uint64(0xFFFF)]
            bits >>= np.uint64(16)
