"""Connectivity on the torus. Cells join across their faces: 6-connected, or 4 in a plane."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Mask, along
from tcaart.numerics.union_find import unite
from tcaart.runtime import jit

_END = 0.15  # of a domain's length: a round one ends in a point, which few pieces would reach
_WORTH_A_KERNEL = 1 << 22  # cells


def seams(labels: Array, wraps: Sequence[bool]) -> Iterator[tuple[int, int, int]]:
    """The labels that meet across the box's faces: the axis, the last plane's and the first's."""
    for axis in (axis for axis, wrap in enumerate(wraps) if wrap):
        first, last = (np.ravel(labels[along(axis, end)]).astype(np.int64) for end in (0, -1))
        for pair in np.unique((last << 32 | first)[(first > 0) & (last > 0)]).tolist():
            yield axis, pair >> 32, pair & 0xFFFFFFFF


def components(solid: Mask, wraps: Sequence[bool], connectivity: int = 1) -> tuple[Array, Array]:
    """Each cell's label, and each label's number of cells. Label 0 is the void, and has none."""
    labels, sizes = _labelled(solid, connectivity)
    if links := [(a, b) for _, a, b in seams(labels, wraps) if a != b]:
        tails, heads = np.transpose(links)
        merged = groups(tails, heads, len(sizes))
        return merged[labels], np.bincount(merged, sizes, len(sizes)).astype(sizes.dtype)
    return labels, sizes


def groups(tails: Array, heads: Array, count: int) -> Array:
    """The number of each node's connected part, in a graph with these links."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(tails), bool), (tails, heads)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def _labelled(solid: Mask, connectivity: int = 1) -> tuple[Array, Array]:
    if connectivity == 1 and solid.ndim == 3 and solid.size >= _WORTH_A_KERNEL:
        return labelled(solid)
    neighbours = ndimage.generate_binary_structure(solid.ndim, connectivity)
    labels, count = ndimage.label(solid, neighbours)
    return labels, np.bincount(labels[solid], minlength=count + 1)


@dataclass(frozen=True)
class Winding:
    pieces: int
    directions: list[list[int]]
    """Independent ways round the torus, in boxes, for the piece that has most."""

    usual: int
    """How many the piece of a typical cell has."""


def winding(solid: Mask, periodic: bool = True, within: Mask | None = None) -> Winding:
    """Between walls, a piece counts as wrapping along each axis that it spans.

    It spans the box, or else the cells `within`.
    """
    labels, sizes = _labelled(solid)
    count, steps = len(sizes) - 1, np.eye(solid.ndim, dtype=int)
    links: dict[int, list[tuple[int, Array]]] = defaultdict(list)
    for axis, a, b in seams(labels, [periodic] * solid.ndim):
        links[a].append((b, steps[axis]))
        links[b].append((a, -steps[axis]))
    for axis in range(0 if periodic else solid.ndim):
        spanning = np.intersect1d(*(labels[along(axis, end)] for end in _ends(within, axis)))
        for label in spanning[spanning > 0].tolist():
            links[label].append((label, steps[axis]))
    cells_by_rank = np.zeros(solid.ndim + 1)
    most: list[list[int]] = []
    while links:
        members, directions = _unrolled(links)
        count -= len(members) - 1
        cells_by_rank[len(directions)] += sizes[members].sum()
        most = max(most, directions, key=len)
    cells_by_rank[0] += sizes.sum() - cells_by_rank.sum()
    directions = steps.tolist() if len(most) == solid.ndim else most
    return Winding(int(count), directions, int(cells_by_rank.argmax()))


def _ends(within: Mask | None, axis: int) -> tuple[int, int]:
    """The two planes that a piece must reach, to span an axis."""
    if within is None:
        return 0, -1
    planes = np.flatnonzero(within.any(axis=tuple(a for a in range(within.ndim) if a != axis)))
    inset = int(_END * (planes[-1] - planes[0]))
    return int(planes[0]) + inset, int(planes[-1]) - inset


def _unrolled(links: dict[int, list[tuple[int, Array]]]) -> tuple[list[int], list[list[int]]]:
    """Take one piece out of the links, placing each of its parts in a copy of the box.

    A link to a part that already lies in another copy is a way round the torus.
    """
    first = next(iter(links))
    places, waiting, loops = {first: 0 * links[first][0][1]}, [first], set()
    while waiting:
        label = waiting.pop()
        for other, step in links.pop(label):
            if other not in places:
                places[other] = places[label] + step
                waiting.append(other)
            loops.add(tuple((places[label] + step - places[other]).tolist()))
    directions: list[list[int]] = []
    for loop in sorted(loops, key=lambda loop: (np.abs(loop).sum(), [-step for step in loop])):
        if np.linalg.matrix_rank([*directions, list(loop)]) > len(directions):
            directions.append(list(loop))
    return list(places), directions


def euler(solid: Mask, first_axis: int = 0) -> int:
    """Cells − joined pairs + full squares − full cubes: pieces − tunnels + cavities."""
    joined = (solid & np.roll(solid, 1, axis) for axis in range(first_axis, solid.ndim))
    higher = sum(euler(pairs, axis + 1) for axis, pairs in enumerate(joined, first_axis))
    return int(np.count_nonzero(solid)) - higher


def labelled(solid: Mask) -> tuple[Array, Array]:
    """The labels of `ndimage.label` for three axes, and each label's number of cells."""
    planes, rows, length = solid.shape
    # A void cell before each row, and after the last, keeps the rows' runs apart.
    spaced = np.zeros(planes * rows * (length + 1) + 1, bool)
    spaced[:-1].reshape(planes, rows, -1)[..., 1:] = solid
    ends = np.flatnonzero(spaced[1:] != spaced[:-1]).reshape(-1, 2)
    firsts = np.searchsorted(ends[:, 0], np.arange(planes * rows + 1) * (length + 1))
    parents = np.arange(len(ends))
    _join_runs(ends, firsts, rows, length + 1, parents)
    labels, sizes = np.zeros(solid.shape, np.int32), np.zeros(len(ends) + 1, np.intp)
    count = _paint(ends, firsts, parents, labels.ravel(), sizes)
    return labels, sizes[: count + 1].copy()


@jit.kernel
def _join_runs(ends: Array, firsts: Array, rows: int, width: int, parents: Array) -> None:
    """Join each run to those that it touches in the row, and in the plane, before its own."""
    for row in range(len(firsts) - 1):
        for back in (1 if row % rows else 0, rows if row >= rows else 0):
            own, other = firsts[row], firsts[row - back]
            while back and own < firsts[row + 1] and other < firsts[row - back + 1]:
                start, stop = ends[other, 0] + back * width, ends[other, 1] + back * width
                if start < ends[own, 1] and ends[own, 0] < stop:
                    unite(parents, own, other)
                is_passed = stop < ends[own, 1]
                own, other = own + (not is_passed), other + is_passed


@jit.kernel
def _paint(ends: Array, firsts: Array, parents: Array, labels: Array, sizes: Array) -> int:
    """Number the pieces as they are met. A run's parent comes before it, and holds its label."""
    count = 0
    for row in range(len(firsts) - 1):
        for run in range(firsts[row], firsts[row + 1]):
            is_new = parents[run] == run
            count += is_new
            parents[run] = label = count if is_new else parents[parents[run]]
            sizes[label] += ends[run, 1] - ends[run, 0]
            for cell in range(ends[run, 0] - row, ends[run, 1] - row):
                labels[np.uint64(cell)] = label
    return count
