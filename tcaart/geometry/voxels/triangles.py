"""Where rays meet triangles, their nearest points, and the samples that they enclose."""

import math

import numpy as np

from tcaart.geometry.vectors import dot, minus, normal_of, step
from tcaart.numerics.arrays import Array, Mask, Vector
from tcaart.runtime import jit, threads

FINE = 4096  # Rays meet triangles in integers, this many to a sample, so that none slips between.
SLAB = 8  # planes in one call
BATCH = 1 << 14  # triangles or samples in one call


def extents_along(corners: Array, axis: int) -> tuple[Array, Array]:
    a, b, c = corners[:, :, axis].T
    return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)


def batches(extents: tuple[Array, Array], span: tuple[int, int], margin: float) -> list[Array]:
    """The triangles within a margin of a slab."""
    near = np.flatnonzero((extents[1] >= span[0] - margin) & (extents[0] <= span[1] - 1 + margin))
    return [near[start:stop] for start, stop in threads.spans(len(near), BATCH)]


@jit.inline
def _corner(corners: Array, t: int, n: int) -> Vector:
    return np.double(corners[t, n, 0]), np.double(corners[t, n, 1]), np.double(corners[t, n, 2])


@jit.inline
def corners_of(corners: Array, t: int) -> tuple[Vector, Vector, Vector]:
    return _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)


@jit.inline
def fixed(value: float) -> int:
    return math.floor(value * FINE + 0.5)


@jit.subroutine
def unit_normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """Of unit length, or zero for a triangle with no area."""
    n = normal_of(a, b, c)
    length = math.sqrt(dot(n, n))
    return step((0.0, 0.0, 0.0), 1 / length if length > 1e-12 else 0.0, n)


@jit.inline
def _side(area: int, dx: int, dy: int) -> int:
    """Which side of an edge a ray passes. One that hits it is moved a little in x, less in y."""
    decider = area if area != 0 else -dy if dy != 0 else dx
    return 1 if decider > 0 else -1 if decider < 0 else 0


@jit.subroutine
def hit(a: Vector, b: Vector, c: Vector, x: int, y: int) -> tuple[int, float]:
    """How a ray along z turns at a triangle (1, -1, or 0 for a miss), and at what height."""
    ax, ay, bx, by = fixed(a[0]) - x, fixed(a[1]) - y, fixed(b[0]) - x, fixed(b[1]) - y
    cx, cy = fixed(c[0]) - x, fixed(c[1]) - y
    u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    turn = _side(u, cx - bx, cy - by)
    if turn == 0 or turn != _side(v, ax - cx, ay - cy) or turn != _side(w, bx - ax, by - ay):
        return 0, 0.0
    return turn, a[2] + (v * (b[2] - a[2]) + w * (c[2] - a[2])) / (u + v + w)


@jit.inline
def between(low: float, high: float, margin: float, start: int, stop: int) -> tuple[int, int]:
    """The range of samples within a margin of an interval."""
    return max(math.ceil(low - margin), start), min(math.floor(high + margin) + 1, stop)


@jit.subroutine
def closest(a: Vector, b: Vector, c: Vector, p: Vector) -> Vector:
    """The point of a triangle nearest to p: a corner, on a side, or within."""
    ab, ac, ap = minus(b, a), minus(c, a), minus(p, a)
    d1, d2, both = dot(ab, ap), dot(ac, ap), dot(ab, ac)
    if d1 <= 0 and d2 <= 0:
        return a
    d3, d4, d5, d6 = d1 - dot(ab, ab), d2 - both, d1 - both, d2 - dot(ac, ac)
    if d3 >= 0 and d4 <= d3:
        return b
    if d6 >= 0 and d5 <= d6:
        return c
    u, v, w = d3 * d6 - d5 * d4, d5 * d2 - d1 * d6, d1 * d4 - d3 * d2
    if w <= 0 and d1 >= 0 and d3 <= 0:
        return step(a, d1 / (d1 - d3), ab)
    if v <= 0 and d2 >= 0 and d6 <= 0:
        return step(a, d2 / (d2 - d6), ac)
    if u <= 0 and d4 >= d3 and d5 >= d6:
        return step(b, (d4 - d3) / (d4 - d3 + d5 - d6), minus(c, b))
    return step(step(a, v / (u + v + w), ab), w / (u + v + w), ac)


def vote(corners: Array, shape: tuple[int, int, int]) -> Mask:
    """The samples inside, by the votes of rays along each axis."""
    votes = np.zeros(shape, np.int8)
    for order in ([0, 1, 2], [0, 2, 1], [1, 2, 0]):
        _scan(np.ascontiguousarray(corners[:, :, order], np.float32), votes.transpose(order))
    return votes > 0


def _scan(corners: Array, votes: Array) -> None:
    """Add the votes of the rays along the last axis."""
    extents = extents_along(corners, 0)

    def slab(span: tuple[int, int]) -> None:
        turns = np.zeros((span[1] - span[0], votes.shape[1], votes.shape[2] + 1), np.int16)
        for batch in batches(extents, span, 1):
            _cross(span[0], batch, corners, turns)
        ballots = np.empty(votes[slice(*span)].shape, np.int8)
        _count_votes(turns, ballots)
        votes[slice(*span)] += ballots

    threads.each(slab, threads.spans(len(votes), SLAB))


@jit.kernel
def _cross(first: int, batch: Array, corners: Array, turns: Array) -> None:
    nx, ny, last = turns.shape[0], turns.shape[1], turns.shape[2] - 1
    for t in batch:
        a, b, c = corners_of(corners, t)
        i0, i1 = between(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), 0.001, first, first + nx)
        j0, j1 = between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), 0.001, 0, ny)
        for i in range(i0, i1):
            for j in range(j0, j1):
                turn, height = hit(a, b, c, i * FINE, j * FINE)
                if turn != 0:
                    turns[i - first, j, min(max(math.ceil(height), 0), last)] += turn


@jit.kernel
def _count_votes(turns: Array, ballots: Array) -> None:
    for i in range(ballots.shape[0]):
        for j in range(ballots.shape[1]):
            total = winding = 0
            for k in range(turns.shape[2]):
                total += turns[i, j, k]
            # A ray that does not unwind met a hole or a flipped face. It only breaks ties.
            weight = 3 if total == 0 else 1
            for k in range(ballots.shape[2]):
                winding += turns[i, j, k]
                ballots[i, j, k] = weight if winding != 0 and winding != total else -weight
