"""Which vertices of a sheet may soon touch another fold.

A vertex's own neighbours lie beside it. Those of another fold lie steeply above or below it, or
straight ahead of the rim. So no walk over the mesh is needed to tell them apart, and a fold that
has grown too tight meets itself.
"""

from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads

STEEP = 0.78
"""The least cosine between the way to another fold and a normal, or the way out over the rim."""

_MOST = 24  # for each vertex: the nearest are kept
_CHUNK = 1 << 10  # vertices


class Contacts(NamedTuple):
    others: Array
    counts: Array
    nearest: Floats
    """Each vertex's distance from another fold, or else the reach."""


def contacts_of(places: Floats, frames: Floats, reach: float) -> Contacts:
    """`frames` has each vertex's normal, and then the way out over the rim or 0."""
    count, columns = len(places), places.T
    low = np.array([column.min() for column in columns[:3]], np.float32)
    high = np.array([column.max() for column in columns[:3]], np.float32)
    # A long, thin sheet would leave most of the cells empty.
    width = max(reach, float(np.prod(high - low + reach) / (64 * count)) ** (1 / 3))
    shape = ((high - low) / width).astype(np.int64) + 4
    starts, cells = np.zeros(shape.prod() + 2, np.int32), np.empty(count, np.int64)
    order, by_cell = np.empty(count, np.uint32), np.empty((count, 4), np.float32)
    _sort(places, low, width, shape, cells, starts, order, by_cell)
    found = Contacts(
        np.empty((count, _MOST), np.uint32), np.zeros(count, np.uint32), np.empty(count, np.float32)
    )

    def search(span: tuple[int, int]) -> None:
        squares = np.empty(_MOST, np.float32)
        _search(*span, shape, cells, starts, order, by_cell, frames, reach, squares, found)

    threads.each(search, threads.spans(count, _CHUNK))
    return found


@jit.kernel
def _sort(
    places: Floats, low: Floats, width: float, shape: Array, cells: Array, starts: Array,
    order: Array, by_cell: Floats,
) -> None:  # fmt: skip
    for vertex in range(len(places)):
        cell = 0
        for axis in range(3):
            at = int((places[vertex, axis] - low[axis]) / width) + 1
            cell = cell * shape[axis] + min(max(at, 1), shape[axis] - 2)
        cells[vertex] = cell
        starts[cell + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for vertex in range(len(places)):
        slot = starts[cells[vertex] + 1]
        starts[cells[vertex] + 1] += 1
        order[slot] = vertex
        for axis in range(3):
            by_cell[slot, axis] = places[vertex, axis]


@jit.kernel
def _search(
    start: int, stop: int, shape: Array, cells: Array, starts: Array, order: Array, by_cell: Floats,
    frames: Floats, reach: float, squares: Floats, found: Contacts,
) -> None:  # fmt: skip
    steep, limit = np.float32(STEEP * STEEP), np.float32(reach * reach)
    for slot in range(np.uint32(start), np.uint32(stop)):
        vertex, count, least = order[slot], 0, limit
        x, y, z = by_cell[slot, 0], by_cell[slot, 1], by_cell[slot, 2]
        for row in range(9):
            cell = cells[vertex] + ((row // 3 - 1) * shape[1] + row % 3 - 1) * shape[2]
            for at in range(np.uint32(starts[cell - 1]), np.uint32(starts[cell + 2])):
                way, other = (by_cell[at, 0] - x, by_cell[at, 1] - y, by_cell[at, 2] - z), order[at]
                squared = way[0] * way[0] + way[1] * way[1] + way[2] * way[2]
                if squared >= limit:
                    continue
                up, back = _along(frames, vertex, 0, way), _along(frames, other, 0, way)
                ahead = max(_along(frames, vertex, 3, way), -_along(frames, other, 3, way))
                most = max(up * up, back * back, ahead * abs(ahead))
                if most > steep * squared:
                    least = min(least, squared)
                    place = count if count < _MOST else squares.argmax()
                    if count < _MOST or squared < squares[place]:
                        found.others[vertex, place], squares[place] = other, squared
                    count = min(count + 1, _MOST)
        found.counts[vertex], found.nearest[vertex] = count, np.sqrt(least)


@jit.inline
def _along(frames: Floats, vertex: int, first: int, way: tuple[float, float, float]) -> float:
    x, y, z = frames[vertex, first], frames[vertex, first + 1], frames[vertex, first + 2]
    return x * way[0] + y * way[1] + z * way[2]
