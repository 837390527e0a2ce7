"""Fewer triangles, and never at the cost of a valid solid.

Each round collapses many cheap edges that share no face, and takes back those that cut the mesh.
A vertex on a side of the mesh's box stays on it, and none leaves the box, so the size is kept.
"""

import bisect

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import collapses
from tcaart.meshes.collapses import collapse_targets, quadrics_of
from tcaart.meshes.crossings import FaceTree
from tcaart.meshes.validity import Soundness, soundness
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import progress

_FARTHEST = 4.0  # samples that a vertex may lie from the faces it stands for, as a root mean square
_VOLUME_KEPT = 0.05
_CHEAP = 0.35  # the share of the edges that a round tries first
_FEW = 0.01  # of the faces: if fewer of the cheap edges can go, it tries them all


def simplified(surface: TriangleMesh, budget: int, pitch: float) -> TriangleMesh:
    """The mesh within the budget, or else the smallest faithful one that was found."""
    if len(surface.faces) <= budget or not (before := soundness(surface)).valid:
        return surface
    box = np.stack([surface.vertices.min(axis=0), surface.vertices.max(axis=0)])
    quadrics, first = quadrics_of(surface), len(surface.faces)
    names = np.arange(len(quadrics))  # The vertices' first numbers, which name the refused edges.
    refused = np.empty(0, np.int64)
    while (excess := len(surface.faces) - budget) > 0:
        progress.report("simplifying", first - len(surface.faces), first - budget)
        tail, head = surface.edges()
        edges = np.column_stack([tail, head]).compress(tail < head, axis=0)
        edges = edges.compress(~np.isin(_keys(edges, names), refused), axis=0)
        edges, places = _cheapest(surface, quadrics, box, edges, _FARTHEST * pitch)
        edges, places = edges[: (excess + 1) // 2], places[: (excess + 1) // 2]
        if not len(edges):
            break
        clear = _clear(surface, edges, places)
        trial, kept = _collapsed(surface, edges[clear], places[clear])
        after = soundness(trial)
        if not _alike(after, before):  # A small shell was swallowed whole: one edge is to blame.
            blamed = _first_fault(surface, edges[clear], places[clear], before)
            refused = np.append(refused, _keys(edges[clear][[blamed]], names))
            continue
        if abs(after.volume / before.volume - 1) > _VOLUME_KEPT:
            break
        refused = np.append(refused, _keys(edges[~clear], names))
        quadrics[edges[clear, 0]] += quadrics[edges[clear, 1]]
        surface, quadrics, names = trial, quadrics.compress(kept, axis=0), names[kept]
    return surface


def _keys(edges: Array, names: Array) -> Array:
    return names[edges[:, 0]] << 32 | names[edges[:, 1]]


def _cheapest(
    surface: TriangleMesh, quadrics: Array, box: Array, edges: Array, farthest: float
) -> tuple[Array, Array]:
    """Edges that share no face, the cheapest first, and the places where their ends meet."""
    places, costs = collapse_targets(surface.vertices, quadrics, box, edges, farthest)
    order = np.argsort(costs)[: np.isfinite(costs).sum()]
    for tried in (order[: int(_CHEAP * len(order))], order):
        ends, at = edges.take(tried, axis=0), places.take(tried, axis=0)
        chosen = collapses.independent(surface, box, ends, at)
        if chosen.sum() > _FEW * len(surface.faces):
            break
    return ends[chosen], at[chosen]


def _clear(surface: TriangleMesh, edges: Array, places: Array) -> Mask:
    """Which of the collapses can be made together, with no face crossing another."""
    vertices, faces = surface.vertices.copy(), surface.faces
    vertices[edges] = places[:, None]
    tree = FaceTree(TriangleMesh(vertices, faces))
    clear, moved = np.ones(len(edges), bool), edges
    while len(moved):
        flags = np.zeros((2, len(vertices)), bool)
        flags[0, moved] = True
        a, b, c = flags[0].take(faces).T
        flags[1, faces[tree.crossed(a | b | c)]] = True
        undone = clear & flags[1, edges].any(axis=1)
        clear &= ~undone
        moved = edges[undone]
        vertices[moved] = surface.vertices[moved]
    return clear


def _collapsed(surface: TriangleMesh, edges: Array, places: Array) -> tuple[TriangleMesh, Mask]:
    """The mesh without the second end of each edge, and which vertices it still has."""
    vertices, kept = surface.vertices.copy(), np.ones(len(surface.vertices), bool)
    vertices[edges[:, 0]], kept[edges[:, 1]] = places, False
    number = np.cumsum(kept, dtype=np.int32) - 1
    number[edges[:, 1]] = number[edges[:, 0]]
    a, b, c = (faces := number.take(surface.faces)).T
    faces = faces.compress((a != b) & (b != c) & (c != a), axis=0)
    return TriangleMesh(vertices.compress(kept, axis=0), faces), kept


def _alike(after: Soundness, before: Soundness) -> bool:
    return after.valid and (after.bodies, after.cavities) == (before.bodies, before.cavities)


def _first_fault(surface: TriangleMesh, edges: Array, places: Array, before: Soundness) -> int:
    def is_faulty(last: int) -> bool:
        trial, _ = _collapsed(surface, edges[: last + 1], places[: last + 1])
        return not _alike(soundness(trial), before)

    return bisect.bisect_left(range(len(edges) - 1), True, key=is_faulty)
