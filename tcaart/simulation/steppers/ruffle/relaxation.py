"""A sheet settles, once its edges want to be longer. Lengths are in the usual edge's.

Edges are springs. The sheet resists its mean curvature, taken with cotangent weights, and its rim
resists its own. Folds push each other apart, and a face that overhangs is turned upright. Vertices
move with momentum, which carries a wide fold to rest in far fewer sweeps.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import Sides, sides_of
from tcaart.geometry.remeshing import along_rim, cotangent, normal_at, others
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import cross, dot, minus, normal_of, unit
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.runtime import barrier, jit, threads
from tcaart.simulation.steppers.ruffle.contacts import Contacts, contacts_of

BENDING, RIM_BENDING = 0.03, 0.16
PUSH, RIGHTING = 0.5, 1.0
MOMENTUM = 0.9
BURSTS, SWEEPS = 2, 18
"""Normals and contacts are found again for each burst of sweeps."""

LEASH = 0.5
"""How far a vertex may move in a burst, so that no fold meets one that it does not know of."""

_CHUNK = 512  # vertices
_F = np.float32


class Loads(NamedTuple):
    strains: Floats
    """How much longer each vertex's edges want to be."""
    forces: Floats
    pliancy: Floats
    """From 0 for a vertex that stays still, to 1 for one that is free."""
    bounds: Floats
    """Shape (n, k, 4): planes that each may not pass, as a normal and a height along it."""
    apart: Floats
    """The distance that each keeps from other folds. Of two, the greater counts."""
    steepest: float
    """The most that a normal may point up or down."""


class _Springs(NamedTuple):
    """Those of vertex v lie from starts[v] to ends[v]."""

    starts: Array
    ends: Array
    heads: Array
    thirds: Array
    """The third corner of the face on each spring's left; the head itself, if there is none."""
    numbers: Floats
    """For each: its length at rest, and its weight in the curvature at its tail and at its head."""
    stiffness: Floats
    mobility: Floats


class _Motion(NamedTuple):
    places: Floats
    """The fourth column is `Loads.apart`."""
    speeds: Floats
    forces: Floats
    moments: Floats
    anchors: Floats
    """Where each vertex was as the burst began."""
    frames: Floats


def relaxed(mesh: TriangleMesh, loads: Loads) -> tuple[Floats, Floats]:
    """The new places, and how near each was to another fold."""
    sides, count = sides_of(mesh), len(mesh.vertices)
    slots = len(sides.corners) + count
    chunks = np.array(threads.spans(count, _CHUNK), np.uint32)
    coarse = threads.spans(count, 4 * _CHUNK)
    starts = (sides.starts[:count] + np.arange(count)).astype(np.uint32)
    (heads, thirds), (stiffness, mobility) = (
        np.empty((2, slots), np.uint32),
        np.empty((2, count), _F),
    )
    numbers = np.empty((slots, 3), _F)
    springs = _Springs(starts, starts.copy(), heads, thirds, numbers, stiffness, mobility)
    motion = _Motion._make([*np.zeros((5, count, 4), _F), np.empty((count, 6), _F)])
    motion.places[:, :3], motion.places[:, 3] = mesh.vertices, loads.apart
    reach = float((loads.apart + LEASH * (1 + (loads.pliancy > 0))).max())
    is_on_rim = np.zeros(count, bool)
    is_on_rim[sides.corners[sides.twins < 0]] = True
    threads.over(_make_springs, coarse, sides, motion.places, loads.strains, is_on_rim, springs)
    threads.over(_weigh, coarse, springs, loads)
    for _ in range(BURSTS):
        motion.anchors[:] = motion.places
        threads.over(_frame, coarse, sides, motion.places, is_on_rim, motion.frames)
        contacts = contacts_of(motion.places, motion.frames, reach)
        workers = [()] * min(threads.count(), len(chunks))
        threads.over(
            _sweep, workers, barrier.counters(), chunks, SWEEPS, springs, contacts, loads, motion
        )
    return motion.places[:, :3], contacts.nearest


@jit.kernel
def _make_springs(
    start: int, stop: int, sides: Sides, places: Floats, strains: Floats, is_on_rim: Mask,
    springs: _Springs,
) -> None:  # fmt: skip
    for vertex in range(start, stop):
        here, slot, area, rim = point(places, vertex), np.int64(springs.starts[vertex]), 0.0, 0.0
        last = along_rim(sides, vertex)[0] if is_on_rim[vertex] else -1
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
                own, back = weight * (not is_on_rim[vertex]), weight * (not is_on_rim[head])
            springs.heads[slot], springs.thirds[slot] = head, third
            springs.numbers[slot, 0] = length * (1 + (strains[vertex] + strains[head]) / 2)
            springs.numbers[slot, 1], springs.numbers[slot, 2] = own, back
            slot += 1
        springs.ends[vertex] = slot
        springs.stiffness[vertex] = RIM_BENDING / max(rim, 0.6) if rim else BENDING / max(area, 0.4)


@jit.kernel
def _weigh(start: int, stop: int, springs: _Springs, loads: Loads) -> None:
    """Each vertex is as light as its stiffness allows, by Gershgorin's bound."""
    for vertex in range(start, stop):
        first, end = springs.starts[vertex], springs.ends[vertex]
        bending = 2 * springs.stiffness[vertex] * _total_weight(springs, vertex) ** 2
        for slot in range(first, end):
            head = springs.heads[slot]
            weights = springs.numbers[slot, 2] * _total_weight(springs, head)
            bending += 2 * springs.stiffness[head] * weights
        bound = max(1.3 * (end - first), bending + 8 * PUSH + 4 * RIGHTING * (loads.steepest < 1))
        springs.mobility[vertex] = 3.2 / bound * loads.pliancy[vertex]


@jit.inline
def _total_weight(springs: _Springs, vertex: int) -> float:
    total = 0.0
    for slot in range(springs.starts[vertex], springs.ends[vertex]):
        total += springs.numbers[slot, 1]
    return total


@jit.kernel
def _frame(
    start: int, stop: int, sides: Sides, places: Floats, is_on_rim: Mask, frames: Floats
) -> None:
    for vertex in range(start, stop):
        normal, out = unit(normal_at(sides, places, vertex)), (0.0, 0.0, 0.0)
        if is_on_rim[vertex]:
            last, following = along_rim(sides, vertex)
            if last >= 0:
                out = unit(cross(minus(point(places, following), point(places, last)), normal))
        for axis in range(3):
            frames[vertex, axis], frames[vertex, 3 + axis] = normal[axis], out[axis]


@jit.kernel
def _sweep(
    counters: barrier.Counts, chunks: Array, sweeps: int, springs: _Springs, contacts: Contacts,
    loads: Loads, motion: _Motion,
) -> None:  # fmt: skip
    """A sweep is two passes: the first reads places, and the second changes them."""
    for _ in range(2 * sweeps * len(chunks)):
        task = barrier.take(counters, len(chunks), 2 * sweeps, 200 * _CHUNK)
        if task < 0:
            return
        number, chunk = divmod(task, len(chunks))
        start, stop = chunks[chunk, 0], chunks[chunk, 1]
        if number % 2:
            _move(start, stop, springs, loads, motion)
        else:
            _pull(start, stop, springs, contacts, loads, motion)
            if loads.steepest < 1:
                _right(start, stop, springs, loads, motion)
        barrier.finish(counters)


@jit.subroutine
def _pull(
    start: int, stop: int, springs: _Springs, contacts: Contacts, loads: Loads, motion: _Motion
) -> None:
    """The force of the springs and of other folds, and the bending moment."""
    places, frames = motion.places, motion.frames
    for v in range(start, stop):
        x, y, z = places[v, 0], places[v, 1], places[v, 2]
        fx, fy, fz = loads.forces[v, 0], loads.forces[v, 1], loads.forces[v, 2]
        cx = cy = cz = _F(0)
        for slot in range(springs.starts[v], springs.ends[v]):
            head, weight = springs.heads[slot], springs.numbers[slot, 1]
            dx, dy, dz = places[head, 0] - x, places[head, 1] - y, places[head, 2] - z
            pull = _F(1) - springs.numbers[slot, 0] / np.sqrt(
                dx * dx + dy * dy + dz * dz + _F(1e-9)
            )
            fx, fy, fz = fx + pull * dx, fy + pull * dy, fz + pull * dz
            cx, cy, cz = cx + weight * dx, cy + weight * dy, cz + weight * dz
        for number in range(contacts.counts[v]):
            other = contacts.others[v, number]
            dx, dy, dz = places[other, 0] - x, places[other, 1] - y, places[other, 2] - z
            squared = dx * dx + dy * dy + dz * dz + _F(1e-9)
            apart = max(places[v, 3], places[other, 3])
            if squared < apart * apart:
                pull = _F(PUSH) * max(_F(1) - apart / np.sqrt(squared), _F(-1))
                fx, fy, fz = fx + pull * dx, fy + pull * dy, fz + pull * dz
        if frames[v, 3] == 0 and frames[v, 4] == 0 and frames[v, 5] == 0:
            height = cx * frames[v, 0] + cy * frames[v, 1] + cz * frames[v, 2]
            cx, cy, cz = height * frames[v, 0], height * frames[v, 1], height * frames[v, 2]
        stiffness, moments, forces = springs.stiffness[v], motion.moments, motion.forces
        moments[v, 0], moments[v, 1], moments[v, 2] = stiffness * cx, stiffness * cy, stiffness * cz
        forces[v, 0], forces[v, 1], forces[v, 2] = fx, fy, fz


@jit.subroutine
def _right(start: int, stop: int, springs: _Springs, loads: Loads, motion: _Motion) -> None:
    """Add the force that turns each face which leans too far."""
    places, steepest = motion.places, _F(loads.steepest)
    for v in range(start, stop):
        if abs(motion.frames[v, 2]) < _F(0.7) * steepest:
            continue
        here = places[v, 0], places[v, 1], places[v, 2]
        for slot in range(springs.starts[v], springs.ends[v]):
            head, third = springs.heads[slot], springs.thirds[slot]
            a = places[head, 0], places[head, 1], places[head, 2]
            b = places[third, 0], places[third, 1], places[third, 2]
            across = normal_of(here, a, b)
            scale = _F(1) / np.sqrt(dot(across, across) + _F(1e-9))
            excess = abs(across[2]) * scale - steepest
            if excess > 0:
                rise = cross(across, minus(b, a))[2] * scale
                turn = np.copysign(_F(RIGHTING) * excess, across[2]) * rise * scale
                for axis in range(3):
                    motion.forces[v, axis] += turn * across[axis]


@jit.subroutine
def _move(start: int, stop: int, springs: _Springs, loads: Loads, motion: _Motion) -> None:
    places, moments, speeds, anchors = motion.places, motion.moments, motion.speeds, motion.anchors
    bounds = loads.bounds
    for v in range(start, stop):
        mobility = springs.mobility[v]
        if mobility == 0:
            continue
        fx, fy, fz, own = motion.forces[v, 0], motion.forces[v, 1], motion.forces[v, 2], _F(0)
        for slot in range(springs.starts[v], springs.ends[v]):
            head, back = springs.heads[slot], springs.numbers[slot, 2]
            fx, fy = fx - back * moments[head, 0], fy - back * moments[head, 1]
            fz, own = fz - back * moments[head, 2], own + springs.numbers[slot, 1]
        x, y, z = places[v, 0], places[v, 1], places[v, 2]
        dx = x - anchors[v, 0] + _F(MOMENTUM) * speeds[v, 0] + mobility * (fx + own * moments[v, 0])
        dy = y - anchors[v, 1] + _F(MOMENTUM) * speeds[v, 1] + mobility * (fy + own * moments[v, 1])
        dz = z - anchors[v, 2] + _F(MOMENTUM) * speeds[v, 2] + mobility * (fz + own * moments[v, 2])
        squared = dx * dx + dy * dy + dz * dz
        share = _F(LEASH) / np.sqrt(squared) if squared > _F(LEASH * LEASH) else _F(1)
        px, py, pz = (
            anchors[v, 0] + share * dx,
            anchors[v, 1] + share * dy,
            anchors[v, 2] + share * dz,
        )
        for plane in range(bounds.shape[1]):
            nx, ny, nz = bounds[v, plane, 0], bounds[v, plane, 1], bounds[v, plane, 2]
            past = max(px * nx + py * ny + pz * nz - bounds[v, plane, 3], _F(0))
            px, py, pz = px - past * nx, py - past * ny, pz - past * nz
        places[v, 0], places[v, 1], places[v, 2] = px, py, pz
        speeds[v, 0], speeds[v, 1], speeds[v, 2] = px - x, py - y, pz - z
