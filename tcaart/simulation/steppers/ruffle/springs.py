"""A sheet's edges as springs, and its resistance to bending. Lengths are in the usual edge's.

The sheet resists its mean curvature, taken with cotangent weights, and its rim resists its own.
Vertices go in blocks of eight, and a *slot* holds one spring of each. A vertex that has no more
is its own head.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import Sides
from tcaart.geometry.remeshing import ValuedMesh, along_rim, cotangent, others
from tcaart.geometry.vectors import dot, minus, normal_of
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, threads
from tcaart.runtime.simd_points import LANES

BENDING, RIM_BENDING = 0.03, 0.16
"""Beside a spring's stiffness of 1. With less the sheet crumples, and with more it stays flat."""

_CHUNK = 256  # blocks


class Springs(NamedTuple):
    starts: Array
    """The slots of block b lie from starts[b] to starts[b + 1]."""
    heads: Array
    thirds: Array
    """The third corner of the face on each spring's left; the head itself, if there is none."""
    rests: Floats
    weights: Floats
    """Of the head, in the curvature at the tail."""
    backs: Floats
    """Of the tail, in the curvature at the head."""
    is_on_rim: Floats
    """From here on there is one value for each vertex."""
    totals: Floats
    """Of its weights."""
    stiffness: Floats
    bounds: Floats
    """Gershgorin's, on the stiffness of its bending."""


def springs_of(sheet: ValuedMesh, strains: Floats) -> Springs:
    """Each wants to be longer by the mean strain of its ends."""
    sides, count = sheet.sides, len(sheet.values)
    blocks = -(-count // LANES)
    is_on_rim, totals, stiffness, bounds = np.zeros((4, blocks * LANES), np.float32)
    is_on_rim[sides.corners[sides.twins < 0]] = 1
    valences = np.pad(np.diff(sides.starts[:-1]), (0, len(totals) - count)) + (is_on_rim > 0)
    starts = np.r_[0, np.cumsum(np.maximum.reduceat(valences, np.arange(0, count, LANES)))]
    heads, thirds = np.empty((2, starts[-1], LANES), np.uint32)
    rests, weights, backs = np.empty((3, starts[-1], LANES), np.float32)
    springs = Springs(
        starts, heads, thirds, rests, weights, backs, is_on_rim, totals, stiffness, bounds
    )
    threads.over(_make, threads.spans(blocks, _CHUNK), sides, sheet.values, strains, springs)
    _bound(springs)
    return springs


@jit.kernel
def _make(
    start: int, stop: int, sides: Sides, places: Floats, strains: Floats, springs: Springs
) -> None:
    for block in range(start, stop):
        for lane in range(LANES):
            vertex, slot = block * LANES + lane, springs.starts[block]
            if vertex < len(places):
                slot = _make_own(vertex, slot, sides, places, strains, springs)
            for spare in range(slot, springs.starts[block + 1]):
                springs.heads[spare, lane] = springs.thirds[spare, lane] = vertex
                springs.rests[spare, lane] = springs.weights[spare, lane] = 0
                springs.backs[spare, lane] = 0


@jit.inline
def _make_own(
    vertex: int, slot: int, sides: Sides, places: Floats, strains: Floats, springs: Springs
) -> int:
    """Returns the slot after its last."""
    here, lane, area, rim, total = point(places, vertex), vertex % LANES, 0.0, 0.0, 0.0
    last = along_rim(sides, vertex)[0] if springs.is_on_rim[vertex] else -1
    for at in range(sides.starts[vertex], sides.starts[vertex + 1] + (last >= 0)):
        head, third, twin = last, last, -1
        if at < sides.starts[vertex + 1]:
            (head, third), twin = others(sides, sides.fans[at]), sides.twins[sides.fans[at]]
        there, left = point(places, head), point(places, third)
        length = np.sqrt(dot(minus(there, here), minus(there, here)))
        across = normal_of(here, there, left)
        area += np.sqrt(dot(across, across)) / 6
        if twin < 0:
            own = back = 1 / max(length, 0.5)
            rim += length / 2
        else:
            right = point(places, others(sides, twin)[1])
            weight = (cotangent(left, here, there) + cotangent(right, here, there)) / 2
            weight = min(max(weight, 0.0), 1.5)
            own = weight * (1 - springs.is_on_rim[vertex])
            back = weight * (1 - springs.is_on_rim[head])
        springs.heads[slot, lane], springs.thirds[slot, lane] = head, third
        springs.rests[slot, lane] = length * (1 + (strains[vertex] + strains[head]) / 2)
        springs.weights[slot, lane], springs.backs[slot, lane] = own, back
        slot, total = slot + 1, total + own
    springs.totals[vertex] = total
    springs.stiffness[vertex] = RIM_BENDING / max(rim, 0.6) if rim else BENDING / max(area, 0.4)
    return slot


@jit.kernel
def _bound(springs: Springs) -> None:
    stiffness, totals = springs.stiffness, springs.totals
    for vertex in range(len(totals)):
        block, lane = divmod(vertex, LANES)
        bound = stiffness[vertex] * totals[vertex] * totals[vertex]
        for slot in range(springs.starts[block], springs.starts[block + 1]):
            head = springs.heads[slot, lane]
            bound += stiffness[head] * springs.backs[slot, lane] * totals[head]
        springs.bounds[vertex] = 2 * bound
