"""The table of marching cubes, derived from one rule.

On each face of a cube, every run of solid corners is cut off by its own segment. The two cubes
that share a face therefore agree, and solid joins only across cell faces, as in the measures.
The segments chain into loops, and each loop is filled with triangles.

Corner c is at (c & 1, c >> 1 & 1, c >> 2). An edge is its lower corner and its axis.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from tcaart.numerics.arrays import Array

Edge = tuple[int, int]
Triangle = tuple[Edge, Edge, Edge]

_BACKWARDS = 10.0  # costs more than any diagonals


@cache
def table() -> tuple[Array, Array]:
    """For each set of solid corners: its triangles' edges, (256, 5, 3, 2), and their number."""
    edges, counts = np.zeros((256, 5, 3, 2), np.intp), np.zeros(256, np.intp)
    for case in range(1, 255):
        triangles = [triangle for loop in _loops(case) for triangle in _triangles(loop, case)]
        counts[case] = len(triangles)
        edges[case, : len(triangles)] = triangles
    return edges, counts


def _faces() -> Iterator[list[int]]:
    """The corners of each face, anticlockwise from outside."""
    for axis in range(3):
        u, v = 1 << (axis + 1) % 3, 1 << (axis + 2) % 3
        yield [0, v, u | v, u]
        yield [1 << axis | corner for corner in (0, u, u | v, v)]


def _loops(case: int) -> Iterator[tuple[Edge, ...]]:
    following = {}
    for corners in _faces():
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        crossings = [(a, b) for a, b in sides if (case >> a ^ case >> b) & 1]
        for entering, leaving in zip(crossings, crossings[1:] + crossings[:1], strict=True):
            if case >> entering[1] & 1:
                following[_edge(*entering)] = _edge(*leaving)
    while following:
        loop = [min(following)]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        yield tuple(loop)


def _edge(a: int, b: int) -> Edge:
    return min(a, b), (a ^ b).bit_length() - 1


def _triangles(loop: tuple[Edge, ...], case: int) -> list[Triangle]:
    """The same whichever side is solid, so that two materials meet face to face."""
    if loop[1] > loop[-1]:
        return [(a, c, b) for a, b, c in _triangles((loop[0], *loop[:0:-1]), ~case)]
    return _filled(loop, tuple(1 if case >> corner & 1 else -1 for corner, _ in loop))[1]


@cache
def _filled(loop: tuple[Edge, ...], outwards: tuple[int, ...]) -> tuple[float, list[Triangle]]:
    """The triangles with the shortest diagonals, and their cost.

    `outwards` is the way along each edge from solid to void. A triangle should face that way at
    each corner: then it draws back into the solid when its corners do.
    """
    if len(loop) < 3:
        return 0, []
    choices = []
    for apex in range(1, len(loop) - 1):
        triangles = [(loop[0], loop[apex], loop[-1])]
        normal = _normal(*triangles[0])
        cost = _BACKWARDS * sum(normal[loop[i][1]] * outwards[i] <= 0 for i in (0, apex, -1))
        for part in (slice(apex + 1), slice(apex, None)):
            if len(loop[part]) > 2:
                more, others = _filled(loop[part], outwards[part])
                cost += more + _diagonal(loop[part][0], loop[part][-1])
                triangles += others
        choices.append((cost, triangles))
    return min(choices)


@cache
def _middle(edge: Edge) -> list[float]:
    return [0.5 if axis == edge[1] else edge[0] >> axis & 1 for axis in range(3)]


@cache
def _normal(a: Edge, b: Edge, c: Edge) -> list[float]:
    u, v = ([s - t for s, t in zip(_middle(end), _middle(a), strict=True)] for end in (b, c))
    return [u[i - 2] * v[i - 1] - u[i - 1] * v[i - 2] for i in range(3)]


@cache
def _diagonal(a: Edge, b: Edge) -> float:
    """Its length. One within a face is barred: the next cube might draw it too."""
    p, q = _middle(a), _middle(b)
    if any(s == t != 0.5 for s, t in zip(p, q, strict=True)):
        return np.inf
    return sum((s - t) ** 2 for s, t in zip(p, q, strict=True)) ** 0.5
