"""A sparse matrix times a vector, on all threads.

Points that follow one another in a cloud share most of their neighbours. So eight rows are kept as
one block, with the columns that any of them uses: each column then costs one vector operation.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, memory, simd, threads

_ROWS = 8  # in a block. It is the same on every processor, and so is the order of each sum.
_CHAINS = 4  # of additions, so that none waits for the last
_CHUNK = 1 << 19  # columns of blocks
_WORTH_THREADS = 1 << 16


class Rows:
    """A SciPy matrix, laid out for `multiply`."""

    def __init__(self, matrix: Any) -> None:
        matrix = matrix.tocsr()
        self.count, width = matrix.shape
        rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
        starts = np.zeros(-(-self.count // _ROWS) + 1, np.int64)
        columns = np.zeros(matrix.nnz + _CHAINS * len(starts), np.uint32)
        _list_columns(*rows, np.full(width, -1), starts, columns)
        weights = memory.aligned_zeros((starts[-1] * _ROWS,), np.float32)
        self.arrays = starts, columns[: starts[-1]].copy(), weights
        values = matrix.data.astype(np.float32, copy=False)

        def fill(span: tuple[int, int]) -> None:
            _fill(*span, *rows, values, np.empty(width, np.int64), *self.arrays)

        threads.each(fill, self.chunks())

    def chunks(self, multiple: int = _ROWS) -> list[tuple[int, int]]:
        """Shares of the rows, each beginning at a multiple of this, which eight must divide."""
        entries, groups = len(self.arrays[1]), -(-self.count // multiple)
        if entries < _WORTH_THREADS:
            return [(0, self.count)]
        shares = threads.shares(groups, groups * _CHUNK // entries)
        return [(first * multiple, min(last * multiple, self.count)) for first, last in shares]

    def multiply_each(self, rows: tuple[int, int], pairs: Sequence[tuple[Floats, Floats]]) -> None:
        """For one of the `chunks`, multiply the first vector of each pair into the second."""
        for one, two in zip(pairs[::2], pairs[1::2], strict=False):
            _multiply_two(*rows, *self.arrays, *one, *two)
        if len(pairs) % 2:
            multiply(*rows, *self.arrays, *pairs[-1])

    def __matmul__(self, values: Array) -> Floats:
        result = np.empty(self.count + _ROWS, np.float32)
        vector = np.ascontiguousarray(values, np.float32)
        threads.over(multiply, self.chunks(), *self.arrays, vector, result)
        return result[: self.count]


@jit.kernel
def _list_columns(
    firsts: Array, indices: Array, last_block: Array, starts: Array, columns: Array
) -> None:
    used = 0
    for block in range(len(starts) - 1):
        end = min((block + 1) * _ROWS, len(firsts) - 1)
        for entry in range(firsts[block * _ROWS], firsts[end]):
            columns[used] = column = np.uint32(indices[entry])
            used += last_block[column] != block
            last_block[column] = block
        for _ in range(-used % _CHAINS):
            columns[used] = columns[used - 1]
            used += 1
        starts[block + 1] = used


@jit.kernel
def _fill(
    start: int, stop: int, firsts: Array, indices: Array, values: Floats, places: Array,
    starts: Array, columns: Array, weights: Floats,
) -> None:  # fmt: skip
    for row in range(start, stop):
        block, lane = row // _ROWS, row % _ROWS
        if not lane:
            for at in range(starts[block], starts[block + 1]):
                places[columns[at]] = at * _ROWS
        for entry in range(firsts[row], firsts[row + 1]):
            weights[np.uint64(places[np.uint32(indices[entry])] + lane)] += values[entry]


@jit.inline
def _term(columns: Array, weights: Floats, x: Floats, at: int) -> Any:
    value = simd.full(x, x[columns[np.uint64(at)]], _ROWS)
    return simd.load(weights, at * _ROWS, _ROWS) * value


@jit.inline
def _block(block: int, starts: Array, columns: Array, weights: Floats, x: Floats) -> Any:
    a = b = c = d = simd.full(x, 0, _ROWS)
    for at in range(starts[block], starts[block + 1], _CHAINS):
        a += _term(columns, weights, x, at)
        b += _term(columns, weights, x, at + 1)
        c += _term(columns, weights, x, at + 2)
        d += _term(columns, weights, x, at + 3)
    return (a + b) + (c + d)


@jit.kernel
def multiply(
    start: int, stop: int, starts: Array, columns: Array, weights: Floats, x: Floats, out: Floats
) -> None:
    """`out` must have room for whole blocks."""
    for row in range(start, stop, _ROWS):
        simd.store(out, row, _block(row // _ROWS, starts, columns, weights, x))


@jit.kernel
def _multiply_two(
    start: int, stop: int, starts: Array, columns: Array, weights: Floats,
    x: Floats, out: Floats, other: Floats, other_out: Floats,
) -> None:  # fmt: skip
    """Like two calls of `multiply`, but the second finds each block in the cache."""
    for row in range(start, stop, _ROWS):
        simd.store(out, row, _block(row // _ROWS, starts, columns, weights, x))
        simd.store(other_out, row, _block(row // _ROWS, starts, columns, weights, other))
