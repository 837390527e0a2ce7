"""Undoing as little of a mesh's refinement as keeps it from cutting itself or hanging in tips.

Each vertex has a fallback position, and the mesh of those is sound. The vertices of a faulty face
step towards theirs until no fault is left, which is so at the latest when they all arrive.

The samples may support themselves while a sharpened rim still dips between them, and a printer's
layer could begin there in mid-air. Such a dip falls back, or if it is there already, is raised.
"""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.meshes.crossings import FaceTree
from tcaart.meshes.validity import coincident, misplaced, shells_of
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import progress

_STEPS = np.array([0, 0.011, 0.027, 0.06, 0.12, 0.21, 0.34, 0.51, 0.73, 1])  # of the whole way
_DEEPEST, _MOST_VERTICES = 1.6, 300  # samples, and in one dip: a larger one is the shape's own
_FALL = 0.01  # samples, from each vertex to the next
_PASSES = 6


@dataclass(frozen=True, eq=False)
class RefinedMesh:
    """A smoothed or sharpened mesh, and a fallback position for each of its vertices."""

    surface: TriangleMesh
    fallbacks: Array


def untangle(refined: RefinedMesh, twins: Array | None, closed: bool) -> None:
    """Move the vertices, in place. Those with the same number in `twins` move together."""
    progress.report("untangling")
    vertices, faces = refined.surface.vertices, refined.surface.faces
    wished, steps = vertices.copy(), np.zeros(len(vertices), np.uint8)
    tree, changed = FaceTree(refined.surface), None
    while True:
        away = steps < len(_STEPS) - 1
        moving = _corners(refined.surface, tree.crossed(changed)) & away
        if closed and not moving.any():
            shells = shells_of(refined.surface)
            wrong = misplaced(refined.surface, shells)[shells.labels] | shells.flat
            moving = (_corners(refined.surface, wrong) | coincident(vertices)) & away
        if not moving.any():
            return
        if twins is not None:
            moving[twins[moving]] = True
            moving = moving[twins]
        at = np.flatnonzero(moving)
        steps[at] += 1
        vertices[at] = wished[at] + _STEPS[steps[at], None] * (refined.fallbacks[at] - wished[at])
        a, b, c = moving.take(faces).T
        changed = a | b | c


def _corners(surface: TriangleMesh, faces: Mask) -> Mask:
    corners = np.zeros(len(surface.vertices), bool)
    corners[surface.faces[faces]] = True
    return corners


def settle(refined: RefinedMesh, pitch: float) -> bool:
    """Move the mesh's vertices, in place. Returns whether any has moved."""
    vertices, faces, fallbacks = refined.surface.vertices, refined.surface.faces, refined.fallbacks
    tails, heads = refined.surface.edges()
    links = sparse.csr_array((np.arange(len(tails), dtype=np.int32) // 3, (tails, heads)))
    heights, has_moved, raised = vertices[:, 2], False, np.zeros(len(vertices), bool)
    bed = heights.min() + 0.05 * pitch
    for _ in range(_PASSES):
        beside = np.minimum.reduceat(heights[links.indices], links.indptr[:-1])
        if not len(lowest := np.flatnonzero((heights < beside) & (heights > bed))):
            break
        tips = lowest[_turning(lowest, links, vertices, faces) < 0]
        dips = [_dip(tip, heights, links, pitch) for tip in tips.tolist()]
        if not (dips := [dip for dip in dips if len(dip) > 1]):
            break
        for spill, *rest in dips:
            near = np.union1d(rest, links[rest].indices)
            if len(away := near[(vertices[near] != fallbacks[near]).any(axis=1) & ~raised[near]]):
                vertices[away] = fallbacks[away]
            else:
                heights[rest] = heights[spill] + _FALL * pitch * np.arange(1, len(rest) + 1) ** 0.5
                raised[rest] = True
        has_moved = True
    return has_moved


def unfold(refined: RefinedMesh) -> bool:
    """Move the corners of faces that sharpening has turned over to their fallback positions."""
    vertices, fallbacks, has_moved = refined.surface.vertices, refined.fallbacks, False
    a, b, c = (vertices != fallbacks).any(axis=1)[refined.surface.faces.T]
    faces = refined.surface.faces[a | b | c]
    unrefined = normals(fallbacks[faces])
    for _ in range(_PASSES):
        is_turned = (normals(vertices[faces]) * unrefined).sum(axis=1) < 0
        if not len(corners := faces[is_turned & (unrefined[:, 2] < 0)]):
            break
        vertices[corners], has_moved = fallbacks[corners], True
    return has_moved


def _turning(lowest: Array, links: Any, vertices: Array, faces: Array) -> Array:
    """The area of the section just above each: below 0 at a tip, and above 0 in a bowl."""
    around = links[lowest]
    own = lowest.repeat(np.diff(around.indptr))
    others = around.indices, faces[around.data].sum(axis=1) - own - around.indices
    a, b = ((vertices[other] - vertices[own]).astype(float).T for other in others)
    return np.add.reduceat((a[0] * b[1] - a[1] * b[0]) / (a[2] * b[2]), around.indptr[:-1])


def _dip(tip: int, heights: Array, links: Any, pitch: float) -> list[int]:
    """Flood it until it spills. Its vertices, from the spill onwards; or none, if it is large."""

    def neighbours(vertex: int) -> list[int]:
        return links.indices[links.indptr[vertex] : links.indptr[vertex + 1]].tolist()

    shore, seen, dip, spill = [(heights[tip], tip)], {tip}, set[int](), tip
    while shore and shore[0][0] >= heights[spill]:
        spill = heapq.heappop(shore)[1]
        dip.add(spill)
        if len(dip) > _MOST_VERTICES or heights[spill] > heights[tip] + _DEEPEST * pitch:
            return []
        for other in set(neighbours(spill)) - seen:
            seen.add(other)
            heapq.heappush(shore, (heights[other], other))
    order = [spill]
    dip.discard(spill)
    for vertex in order:
        order += (found := sorted(dip.intersection(neighbours(vertex))))
        dip.difference_update(found)
    return order
