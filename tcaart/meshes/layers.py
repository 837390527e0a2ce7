"""A mesh as a printer meets it, layer by layer: its islands, its reach and its weakest neck.

A layer is held as rows, and a row as the runs along x that are solid. Their ends are exact.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import in_steps, point
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Vector
from tcaart.numerics.union_find import join, root_of
from tcaart.runtime import jit, threads

LAYER = 0.3  # mm
_ROW = 0.1  # mm
_SPECK = 0.05  # mm²: less than a printer can lay down
_REACHES = (0.5, 1.0, 2.5, 5.0, 10.0)
_SLACK = 0.08  # mm: what sticks out by no more is a speck
_APART = 1.0  # mm along a row between two ledges
_MOST_LAYERS, _MOST_ROWS, _MOST_ENDS = 3000, 4000, 2e7
_MOST_TRACED = 40  # layers: with islands in more, a few too many do not matter
_CHUNK = 32  # layers

Runs = tuple[Array, Array, int, float]
"""Each row's first run, the two ends of each run, the rows in a layer, and the mm between rows."""


class Limits(NamedTuple):
    """From where on a piece of a layer is an island, and a ledge sags."""

    speck: float = _SPECK
    gap: float = 1.05
    """From the layer below, in layers."""
    ledge: float = 2.5 + _SLACK
    overlap: float = -0.5
    """Of the runs of neighbouring rows that are one piece, in rows."""


USUAL = Limits()
CAUTIOUS = Limits(0.02, 0.8, 2.42, 1.0)
"""What passes these passes however it is sliced."""


@dataclass(frozen=True, eq=False)
class Layers:
    """Places are in the mesh's own millimetres."""

    islands: Array
    """A place in each piece of a layer that has nothing under it, even at 45°."""

    reach: float
    """How far some layer sticks out beyond the one below, rounded up. A bridge spans twice that."""

    reach_at: Array | None
    neck: float
    """The most volume that a layer carries for its area, over the object's height."""

    neck_at: float
    """Its height above the lowest point."""

    neck_area: float
    areas: Array
    """Of each layer, from the lowest up."""

    sags: Array
    """x, y, z and reach of the furthest place of each ledge that sticks out over 2.5 mm."""

    stretches: Array
    """The first and the last x, and y and z, of all that sticks out so far, row by row."""


def layers_of(surface: TriangleMesh, area: float, limits: Limits = USUAL) -> Layers:
    low, high = surface.bounds().astype(float)
    _, depth, height = high - low
    layer = min(max(LAYER, height / _MOST_LAYERS), height)
    row = min(max(_ROW, depth / _MOST_ROWS, area / layer / _MOST_ENDS), depth / 8)
    # In these units, layers and rows lie at whole numbers.
    first, steps = low + np.array([0, row / 2, layer / 2]), np.array([1, row, layer])
    points = in_steps(surface.vertices, first, steps)
    count, rows = (math.ceil((high[axis] - first[axis]) / steps[axis]) for axis in (2, 1))
    starts = np.zeros(count * rows + 2, np.int64)
    cut_faces(points, surface.faces, rows, starts, np.empty(0, np.float32), np.empty(0, np.int32))
    ends = np.empty(np.cumsum(starts, out=starts)[-1], np.float32)
    owners = np.empty(len(ends), np.int32)
    cut_faces(points, surface.faces, rows, starts, ends, owners)
    spans = threads.spans(count, _CHUNK)
    threads.over(_sort, [(a * rows, b * rows) for a, b in spans], starts, ends, owners)

    runs = len(ends) // 2 + 1
    parents, loose, held = np.arange(runs), np.zeros(runs), np.zeros(runs, bool)
    areas, reaches = np.zeros(count), np.zeros((count, 3))
    layered = starts // 2, ends, rows, float(row)
    lengths = float(limits.gap * layer + row / 2), limits.ledge, float(limits.overlap * row)

    def judged(span: tuple[int, int]) -> Array:
        own = layered[0][span[1] * rows] - layered[0][span[0] * rows]
        room = np.empty((own + 16 * rows, 5), np.float32)
        return room[: _judge(*span, layered, lengths, parents, loose, held, areas, reaches, room)]

    listed = np.concatenate(threads.each(judged, spans))
    z, y = np.divmod(listed[:, 0], rows)
    stretches = np.c_[listed[:, 1:3], y, z] * steps[[0, 0, 1, 2]] + first[[0, 0, 1, 2]]
    sags = _ledges(listed, rows)
    sags[:, :3] = sags[:, :3] * steps + first
    found = np.flatnonzero((loose > limits.speck) & ~held)
    firsts = starts[::rows] // 2
    found = _still_loose(found, firsts, points[:, 2], surface.faces, owners, parents, held)
    found = _middle_runs(found, firsts, layered, parents)
    z, y = np.divmod(np.searchsorted(starts, 2 * found, "right") - 1, rows)
    islands = np.column_stack([(ends[2 * found] + ends[2 * found + 1]) / 2, y, z]) * steps + first

    furthest = int(reaches[:, 0].argmax())
    reach, x, y = reaches[furthest]
    rounded = next((mm for mm in _REACHES if reach - _SLACK <= mm), float(math.ceil(reach)))
    place = np.array([x, y, furthest]) * steps + first if rounded > _REACHES[0] else None
    loads = np.cumsum(areas[::-1])[::-1] * layer / np.maximum(areas, _SPECK) / height
    worst = int(loads.argmax())
    neck = float(loads[worst]), (worst + 0.5) * layer, float(areas[worst])
    return Layers(islands, rounded, place, *neck, areas, sags, stretches)


def _middle_runs(roots: Array, firsts: Array, runs: Runs, parents: Array) -> Array:
    """For each piece, the run whose middle is nearest to its centroid."""
    if not len(roots):
        return roots
    starts, ends, _, pitch = runs
    layers = np.unique(np.searchsorted(firsts, roots, "right") - 1)
    own = np.concatenate([np.arange(firsts[z], firsts[z + 1]) for z in layers])
    tops = parents[own]
    while ((higher := parents[tops]) != tops).any():
        tops = higher
    is_within = np.isin(tops, roots)
    own, pieces = own[is_within], np.unique(tops[is_within], return_inverse=True)[1]
    low, high = ends[2 * own].astype(float), ends[2 * own + 1]
    weights, offsets = high - low + 1e-9, np.zeros(len(own))
    for at in ((low + high) / 2, pitch * np.searchsorted(starts, own, "right")):
        centroids = np.bincount(pieces, weights * at) / np.bincount(pieces, weights)
        offsets += (at - centroids[pieces]) ** 2
    order = np.lexsort((offsets, pieces))
    return own[order[np.unique(pieces[order], return_index=True)[1]]]


def _ledges(stretches: Array, rows: int) -> Array:
    """A stretch has a row, two ends, and the x and the reach of its furthest place."""
    row, low, high, x, reach = stretches.T.astype(float)
    first, past = (np.searchsorted(row, row + 1, side) for side in ("left", "right"))
    a = np.arange(len(row)).repeat(past - first)
    b = np.arange(len(a)) + (past - np.cumsum(past - first))[a]
    touch = (low[a] < high[b] + _APART) & (low[b] < high[a] + _APART) & (row[b] % rows > 0)
    join(np.c_[a, b][touch], ledges := np.arange(len(row)))
    order = np.lexsort((-reach, ledges))
    furthest = order[np.unique(ledges[order], return_index=True)[1]]
    return np.c_[x, row % rows, row // rows, reach][furthest]


def _still_loose(
    found: Array,
    firsts: Array,
    heights: Array,
    faces: Array,
    owners: Array,
    parents: Array,
    held: Array,
) -> Array:
    """Without the pieces that share an outline with a held one, by a ribbon between two rows."""
    layer_of = np.searchsorted(firsts, found, "right") - 1
    if not len(found) or len(layers := np.unique(layer_of)) > _MOST_TRACED:
        return found
    loose = []
    for z, cut in zip(layers, _faces_through(layers, heights, faces), strict=True):
        tails = faces.take(cut, axis=0).astype(np.int64)
        heads = np.roll(tails, -1, axis=1)
        crosses = (heights[tails] > z) != (heights[heads] > z)
        keys = (np.minimum(tails, heads) << 32 | np.maximum(tails, heads))[crosses]
        edges = np.unique(keys, return_inverse=True)[1].reshape(-1, 2)
        runs = np.arange(firsts[z], firsts[z + 1])
        on_edges = edges[np.searchsorted(cut, owners[2 * firsts[z] : 2 * firsts[z + 1]]), 0]
        nodes, size = runs - firsts[z] + len(keys), len(keys) + len(runs)
        pairs = np.r_[
            edges, np.c_[on_edges, nodes.repeat(2)], np.c_[nodes, nodes + parents[runs] - runs]
        ]
        join(pairs, roots := np.arange(size))
        pieces = roots[nodes]
        own = found[layer_of == z]
        own = own[np.unique(pieces[own - firsts[z]], return_index=True)[1]]
        loose.append(own[~np.isin(pieces[own - firsts[z]], pieces[held[runs]])])
    return np.concatenate(loose)


def _faces_through(layers: Array, heights: Array, faces: Array) -> list[Array]:
    """For each of a few layers, the faces with a corner above it and one that is not."""
    lowest_above = np.ceil(heights).astype(np.int16)
    counts = np.searchsorted(layers, np.arange(lowest_above.max() + 1)).astype(np.uint8)
    below = counts[lowest_above][faces]  # how many of the layers lie below each corner
    a, b, c = below.T
    near = np.flatnonzero((a != b) | (b != c))
    corners = np.ascontiguousarray(below.take(near, axis=0).T)
    low, high = corners.min(axis=0), corners.max(axis=0)
    return [near[(low <= n) & (n < high)] for n in range(len(layers))]


@jit.inline
def _lower_first(points: Array, a: int, b: int) -> tuple[int, int]:
    """Without a branch, which the processor would guess wrongly half of the time."""
    swap = (b - a) * (points[np.uint32(a), 2] > points[np.uint32(b), 2])
    return a + swap, b - swap


@jit.inline
def _on_edge(p: Vector, q: Vector, z: int) -> tuple[float, float]:
    """`p` is the lower end, so that both of an edge's faces find the very same place."""
    share = (z - p[2]) / (q[2] - p[2])
    return p[0] + share * (q[0] - p[0]), p[1] + share * (q[1] - p[1])


@jit.kernel
def cut_faces(
    points: Array, faces: Array, rows: int, starts: Array, ends: Array, owners: Array
) -> None:
    """Count where each row meets the surface; or, given room, list those places and their faces."""
    count = (len(starts) - 2) // rows
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        a, b = _lower_first(points, a, b)
        b, c = _lower_first(points, b, c)
        a, b = _lower_first(points, a, b)
        p, q, r = point(points, a), point(points, b), point(points, c)
        for z in range(math.ceil(p[2]), min(math.ceil(r[2]), count)):
            x0, y0 = _on_edge(p, r, z)
            x1, y1 = _on_edge(p if z < q[2] else q, q if z < q[2] else r, z)
            for y in range(math.ceil(min(y0, y1)), min(math.ceil(max(y0, y1)), rows)):
                if len(ends):
                    at = starts[z * rows + y + 1]
                    ends[at], owners[at] = x0 + (y - y0) / (y1 - y0) * (x1 - x0), face
                starts[z * rows + y + 2 - (len(ends) > 0)] += 1


@jit.kernel
def _sort(start: int, stop: int, starts: Array, ends: Array, owners: Array) -> None:
    for row in range(start, stop):
        for n in range(starts[row] + 1, starts[row + 1]):
            x, owner, m = ends[n], owners[n], n
            while m > starts[row] and ends[m - 1] > x:
                ends[m], owners[m], m = ends[m - 1], owners[m - 1], m - 1
            ends[m], owners[m] = x, owner


@jit.subroutine
def _first_past(starts: Array, ends: Array, row: int, x: float) -> int:
    """The row's first run that ends at x or later, or else the next row's first."""
    low, high = starts[row], starts[row + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ends[2 * middle + 1] < x else (low, middle)
    return low


@jit.subroutine
def _distance(
    runs: Runs, z: int, y: int, x0: float, x1: float, enough: float, most: float
) -> tuple[float, float]:
    """From a stretch of row y to layer z, and the nearest run's end.

    The search ends once it is `enough` or less, and goes no further than `most`.
    """
    starts, ends, rows, pitch = runs
    best, end = most, x1
    for away in range(1, 2 * rows):
        dy, other = away // 2 * pitch, y + away // 2 * (1 - away % 2 * 2)
        if best <= max(enough, dy):
            break
        if 0 <= other < rows:
            row = z * rows + other
            past = _first_past(starts, ends, row, x0)
            for run in range(max(past - 1, starts[row]), min(past + 1, starts[row + 1])):
                dx = max(max(ends[2 * run] - x1, x0 - ends[2 * run + 1]), 0.0)
                distance = math.sqrt(dx * dx + dy * dy)
                if distance < best:
                    best, end = distance, ends[2 * run + 1]
    return best, end


@jit.kernel
def _judge(
    start: int, stop: int, runs: Runs, limits: tuple[float, float, float],
    parents: Array, loose: Array, held: Array, areas: Array, reaches: Array, stretches: Array,
) -> int:  # fmt: skip
    """Give each piece's area and whether it is held to one of its runs; and each layer's reach.

    List the stretches of rows that sag, and return their number.
    """
    (starts, ends, rows, pitch), (near, ledge, overlap) = runs, limits
    reach, count = _REACHES[0], 0
    for row in range(start * rows, stop * rows):
        z, y = row // rows, row % rows
        for run in range(starts[row], starts[row + 1]):
            x0, x1, own = 1.0 * ends[2 * run], 1.0 * ends[2 * run + 1], run
            areas[z] += (x1 - x0) * pitch
            loose[run], held[run] = (x1 - x0) * pitch, z == 0
            other = _first_past(starts, ends, row - 1, x0 + overlap) if y else starts[row]
            while other < starts[row] and ends[2 * other] < x1 - overlap:
                root, other = root_of(parents, other), other + 1
                if own != root:
                    parents[own], held[root] = root, held[root] or held[own]
                    loose[root], loose[own], own = loose[root] + loose[own], 0, root
            if not held[own]:
                held[own] = _distance(runs, z - 1, y, x0, x1, near, 2 * near)[0] <= near
            x = x0 if z and starts[(z - 1) * rows] < starts[z * rows] else np.inf
            sags = False
            while x <= x1:
                distance, end = _distance(runs, z - 1, y, x, x, 0.6 * min(reach, ledge), 1e30)
                if distance > reach:
                    reach = reaches[z, 0] = distance
                    reaches[z, 1], reaches[z, 2] = x, y
                step = min(reach, ledge) - distance
                if distance > ledge:
                    if not sags and count < len(stretches):
                        stretches[count, 0], stretches[count, 1] = row, x
                        stretches[count, 4], count = 0, count + 1
                    stretches[count - 1, 2] = min(x + distance - ledge, x1)
                    if distance > stretches[count - 1, 4]:
                        stretches[count - 1, 3], stretches[count - 1, 4] = x, distance
                    step = reach - distance
                sags = distance > ledge
                # Nothing as far as the near run's end can be further out, nor just past it.
                ahead = max(x, end) + max(step, pitch)
                if sags:  # But it may be nearer, and end the stretch.
                    ahead = min(ahead, x + max(distance - ledge, _APART / 3))
                x = min(ahead, x1) if x < x1 else np.inf
    return count
