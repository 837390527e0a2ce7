"""Which vertices of a sheet may soon touch another fold.

A vertex's own neighbours lie beside it. Those of another fold lie steeply above or below it, or
straight ahead of the rim. So no walk over the mesh is needed to tell them apart, and a fold that
has grown too tight meets itself.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tcaart.geometry.vectors import dot, minus
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads
from tcaart.runtime.simd_points import LANES, above, each, greater, load

STEEP = 0.78
"""The least cosine between the way to another fold and a normal, or the way out over the rim."""

_MOST = 24  # for each vertex: the nearest are kept
_CHUNK = 1 << 10  # vertices


class Contacts(NamedTuple):
    others: Array
    """Shape (blocks, most, 8), for vertices in blocks of 8. One with no more lists itself."""
    counts: Array
    """The most in each block."""
    nearest: Floats
    """Each vertex's distance from another fold, or else the reach."""


class _Cells(NamedTuple):
    shape: Array
    of_vertices: Array
    starts: Array
    order: Array
    frames: Floats
    """In that order."""


def contacts_of(frames: Floats, count: int, reach: float) -> Contacts:
    """The table `frames` has places, normals, and the ways out over the rim or 0."""
    low, high = frames[:3, :count].min(axis=1), frames[:3, :count].max(axis=1)
    # A long, thin sheet would leave most of the cells empty.
    width = max(reach, float(np.prod(high - low + reach) / (64 * count)) ** (1 / 3))
    shape, padded = ((high - low) / width).astype(np.int64) + 4, frames.shape[1]
    starts, order = np.zeros(shape.prod() + 2, np.int32), np.empty(count, np.uint32)
    in_order = np.zeros((9, count + LANES), np.float32)
    cells = _Cells(shape, np.empty(count, np.int64), starts, order, in_order)
    _sort(frames, low, width, cells)
    others = np.empty((padded // LANES, _MOST, LANES), np.uint32)
    found = Contacts(others, np.zeros(padded // LANES, np.int32), np.empty(count, np.float32))
    counts = np.zeros(padded, np.int32)

    def search(span: tuple[int, int]) -> None:
        _search(*span, cells, reach, np.empty(_MOST, np.float32), counts, found)

    threads.each(search, threads.spans(count, _CHUNK))
    _fill(counts, found)
    return found


@jit.kernel
def _sort(frames: Floats, low: Floats, width: float, cells: _Cells) -> None:
    shape, starts = cells.shape, cells.starts
    for vertex in range(len(cells.order)):
        cell = 0
        for axis in range(3):
            at = int((frames[axis, vertex] - low[axis]) / width) + 1
            cell = cell * shape[axis] + min(max(at, 1), shape[axis] - 2)
        cells.of_vertices[vertex] = cell
        starts[cell + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for vertex, cell in enumerate(cells.of_vertices):
        cells.order[starts[cell + 1]] = vertex
        starts[cell + 1] += 1
    for row in range(len(frames)):
        for slot, vertex in enumerate(cells.order):
            cells.frames[row, slot] = frames[row, vertex]


@jit.kernel
def _search(
    start: int, stop: int, cells: _Cells, reach: float, squares: Floats, counts: Array,
    found: Contacts,
) -> None:  # fmt: skip
    frames, shape, zero = cells.frames, cells.shape, each(0)
    for slot in range(start, stop):
        vertex, count, least = cells.order[slot], 0, reach * reach
        here, normal, out = _own(frames, 0, slot), _own(frames, 3, slot), _own(frames, 6, slot)
        for row in range(9):
            cell = cells.of_vertices[vertex] + ((row // 3 - 1) * shape[1] + row % 3 - 1) * shape[2]
            end = cells.starts[cell + 2]
            for first in range(cells.starts[cell - 1], end, LANES):
                way = minus(load(frames, 0, first), here)
                up, back = dot(way, normal), dot(way, load(frames, 3, first))
                ahead = greater(
                    greater(dot(way, out), zero - dot(way, load(frames, 6, first))), zero
                )
                most, squared = greater(greater(up * up, back * back), ahead * ahead), dot(way, way)
                bits = above(most, each(STEEP * STEEP) * squared) & above(
                    each(reach * reach), squared
                )
                bits &= (1 << min(end - first, LANES)) - 1
                while bits:
                    at = first + trailing_zeros(bits)
                    bits &= bits - 1
                    apart = _squared(frames, slot, at)
                    least, place = min(least, apart), count if count < _MOST else squares.argmax()
                    if count < _MOST or apart < squares[place]:
                        found.others[vertex // LANES, place, vertex % LANES] = cells.order[at]
                        squares[place] = apart
                    count = min(count + 1, _MOST)
        counts[vertex], found.nearest[vertex] = count, np.sqrt(least)


@jit.inline
def _own(frames: Floats, row: int, slot: int) -> tuple[float, float, float]:
    return each(frames[row, slot]), each(frames[row + 1, slot]), each(frames[row + 2, slot])


@jit.inline
def _squared(frames: Floats, one: int, two: int) -> float:
    x, y = frames[0, one] - frames[0, two], frames[1, one] - frames[1, two]
    z = frames[2, one] - frames[2, two]
    return x * x + y * y + z * z


@jit.kernel
def _fill(counts: Array, found: Contacts) -> None:
    for vertex, count in enumerate(counts):
        found.counts[vertex // LANES] = max(found.counts[vertex // LANES], count)
    for vertex, count in enumerate(counts):
        for place in range(count, found.counts[vertex // LANES]):
            found.others[vertex // LANES, place, vertex % LANES] = vertex
