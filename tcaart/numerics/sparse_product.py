"""A sparse matrix times a vector, on all threads.

SciPy sums a row in one chain, each addition waiting for the last. Here a row is padded to a
multiple of four, and summed in four chains.
"""

from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads

_CHUNK = 1 << 21  # entries
_WORTH_THREADS = 1 << 17


class Rows:
    """A SciPy matrix, laid out for `multiply`."""

    def __init__(self, matrix: Any) -> None:
        matrix = matrix.tocsr()
        self.count, lengths = matrix.shape[0], np.diff(matrix.indptr)
        starts = np.r_[0, np.cumsum((lengths + 3) // 4 * 4, dtype=np.int64)]
        places = np.arange(matrix.nnz) + np.repeat(starts[:-1] - matrix.indptr[:-1], lengths)
        columns, weights = np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], np.float32)
        columns[places], weights[places] = matrix.indices, matrix.data
        self.arrays = starts.astype(np.uint64), columns, weights

    def chunks(self, multiple: int = 1) -> list[tuple[int, int]]:
        """Shares of the rows, each beginning at a multiple of this number."""
        entries, groups = len(self.arrays[1]), -(-self.count // multiple)
        if entries < _WORTH_THREADS:
            return [(0, self.count)]
        shares = threads.shares(groups, groups * _CHUNK // entries)
        return [(first * multiple, min(last * multiple, self.count)) for first, last in shares]

    def __matmul__(self, values: Array) -> Floats:
        result = np.empty(self.count, np.float32)
        vector = np.ascontiguousarray(values, np.float32)
        threads.over(multiply, self.chunks(), *self.arrays, vector, result)
        return result


@jit.kernel
def multiply(
    start: int, stop: int, starts: Array, columns: Array, weights: Floats, x: Floats, out: Floats
) -> None:
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for row in range(start, stop):
        a = b = c = d = np.float32(0)
        at, end = starts[row], starts[row + 1]
        while at < end:
            a += weights[at] * x[columns[at]]
            b += weights[at + one] * x[columns[at + one]]
            c += weights[at + two] * x[columns[at + two]]
            d += weights[at + three] * x[columns[at + three]]
            at += four
        out[row] = (a + b) + (c + d)
