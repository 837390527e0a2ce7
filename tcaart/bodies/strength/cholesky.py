"""Solving a frame's equations: a sparse Cholesky factor in blocks of 6 × 6.

It is faster than SciPy's SuperLU, since each block is applied to all the loads at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tcaart.numerics.arrays import Array
from tcaart.runtime import jit


@dataclass(frozen=True, eq=False)
class Factor:
    """The lower triangle, by columns. A column's first block is its diagonal one, inverted."""

    ranks: Array
    """Where each node comes in the order of elimination."""
    starts: Array
    rows: Array
    blocks: Array

    def solve(self, loads: Array) -> Array:
        """Both have the shape (nodes, 6, cases)."""
        work = np.empty(loads.shape)
        work[self.ranks] = loads
        _substitute(self.starts, self.rows, self.blocks, work, np.empty(work.shape[1:]))
        return work[self.ranks]


def factor_of(diagonal: Array, pairs: Array, coupling: Array) -> Factor:
    """Of a positive definite matrix, with a block of `coupling` at each pair's row and column."""
    count = len(diagonal)
    ranks, starts, rows = _structure(pairs, count)
    blocks = np.zeros((len(rows), 6, 6))
    blocks[starts[ranks]] = diagonal
    a, b = ranks[pairs].T
    keys = np.repeat(np.arange(count), np.diff(starts)) * count + rows
    at = np.searchsorted(keys, np.minimum(a, b) * count + np.maximum(a, b))
    blocks[at] = np.where((a > b)[:, None, None], coupling, coupling.transpose(0, 2, 1))
    _eliminate(starts, rows, blocks, np.empty((6, 6)))
    return Factor(ranks, starts, rows, blocks)


def _structure(pairs: Array, count: int) -> tuple[Array, Array, Array]:
    """An order of minimum degree, and the blocks that fill in: those of the graph's Laplacian."""
    links = sparse.csc_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (count, count))
    links = links + links.T
    laplacian = sparse.diags_array(links.sum(axis=0) + 1e-6) - links
    factors = splu(laplacian.tocsc(), "MMD_AT_PLUS_A", 0, 1, options={"SymmetricMode": True})
    lower = factors.L
    lower.sort_indices()
    ranks, starts, rows = (
        a.astype(np.int64) for a in (factors.perm_c, lower.indptr, lower.indices)
    )
    return ranks, starts, rows


@jit.kernel
def _eliminate(starts: Array, rows: Array, blocks: Array, spare: Array) -> None:
    for column in range(len(starts) - 1):
        first, last = starts[column], starts[column + 1]
        for j in range(6):
            for i in range(j, 6):
                rest = blocks[first, i, j]
                for k in range(j):
                    rest -= spare[i, k] * spare[j, k]
                spare[i, j] = math.sqrt(abs(rest)) if i == j else rest / spare[j, j]
        for j in range(6):
            for i in range(6):
                rest = 1.0 if i == j else 0.0
                for k in range(j, i):
                    rest -= spare[i, k] * blocks[first, k, j]
                blocks[first, i, j] = rest / spare[i, i]
        for n in range(first + 1, last):
            for i in range(6):
                for j in range(5, -1, -1):
                    rest = 0.0
                    for k in range(j + 1):
                        rest += blocks[n, i, k] * blocks[first, j, k]
                    blocks[n, i, j] = rest
        for n in range(first + 1, last):
            for i in range(6):
                for j in range(6):
                    spare[i, j] = blocks[n, j, i]
            target = starts[rows[n]]
            for m in range(n, last):
                while rows[target] != rows[m]:
                    target += 1
                for i in range(6):
                    _subtract(blocks[target, i], blocks[m, i], spare, 6)


@jit.inline
def _subtract(target: Array, row: Array, values: Array, width: int) -> None:
    """target −= row × values"""
    a, b, c, d, e, f = row[0], row[1], row[2], row[3], row[4], row[5]
    for n in range(width):
        early = a * values[0, n] + b * values[1, n] + c * values[2, n]
        target[n] -= early + (d * values[3, n] + e * values[4, n] + f * values[5, n])


@jit.kernel
def _substitute(starts: Array, rows: Array, blocks: Array, work: Array, spare: Array) -> None:
    """Forwards through the factor's blocks, and backwards through their transposes."""
    total, width, column = len(rows), work.shape[2], 0
    for step in range(2 * total):
        is_back = step >= total
        m = 2 * total - 1 - step if is_back else step
        column += (m >= starts[column + 1]) - (m < starts[column])
        target, source = work[column if is_back else rows[m]], work[rows[m] if is_back else column]
        if m == starts[column]:
            for i in range(len(spare)):
                for n in range(width):
                    spare[i, n], target[i, n] = -target[i, n], 0
            source = spare
        for i in range(len(target)):
            _subtract(target[i], blocks[m, :, i] if is_back else blocks[m, i], source, width)
