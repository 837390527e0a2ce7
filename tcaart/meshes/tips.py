"""Lifting the shallow tips that hang from a mesh's undersides.

The samples may support themselves while a sharpened rim still dips between them. A printer's layer
could begin there in mid-air, so each such dip is raised until it drains towards a support.
"""

import heapq
from typing import Any

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics.arrays import Array

_DEEPEST, _MOST_VERTICES = 1.2, 300  # samples, and in one dip: a larger one is the shape's own
_FALL = 0.01  # samples, from each vertex to the next
_PASSES = 4


def lifted(surface: TriangleMesh) -> TriangleMesh:
    """For a mesh in samples. It is the same object, if it has no such tip."""
    from scipy import sparse

    tails, heads = surface.edges()
    links = sparse.csr_array((np.arange(len(tails), dtype=np.int32) // 3, (tails, heads)))
    heights = surface.vertices[:, 2].astype(float)
    floor, has_moved = heights.min() + 0.05, False
    for _ in range(_PASSES):
        beside = np.minimum.reduceat(heights[links.indices], links.indptr[:-1])
        lowest = np.flatnonzero((heights < beside) & (heights > floor))
        if not len(lowest):
            break
        around = links[lowest]  # The bottom of a bowl is lowest too, but faces up.
        upwards = normals(surface.vertices[surface.faces[around.data]])[:, 2]
        tips = lowest[np.add.reduceat(upwards, around.indptr[:-1]) < 0]
        if not sum(_lift(int(tip), heights, links) for tip in tips):
            break
        has_moved = True
    if not has_moved:
        return surface
    return TriangleMesh(np.c_[surface.vertices[:, :2], heights].astype(np.float32), surface.faces)


def _lift(tip: int, heights: Array, links: Any) -> bool:
    """Flood the dip until it spills, then slope it evenly towards the spill."""

    def neighbours(vertex: int) -> list[int]:
        return links.indices[links.indptr[vertex] : links.indptr[vertex + 1]].tolist()

    shore, seen, dip, spill = [(heights[tip], tip)], {tip}, set[int](), tip
    while shore and shore[0][0] >= heights[spill]:
        spill = heapq.heappop(shore)[1]
        dip.add(spill)
        if len(dip) > _MOST_VERTICES or heights[spill] > heights[tip] + _DEEPEST:
            return False
        for other in set(neighbours(spill)) - seen:
            seen.add(other)
            heapq.heappush(shore, (heights[other], other))
    order, has_dip = [spill], len(dip) > 1
    dip.discard(spill)
    for vertex in order:
        for other in sorted(dip.intersection(neighbours(vertex))):
            heights[other] = heights[vertex] + _FALL
            dip.remove(other)
            order.append(other)
    return has_dip
