"""A sheet settles, once its edges want to be longer. Lengths are in the usual edge's.

Its springs pull, it resists bending, folds push each other apart, and a face that overhangs is
turned upright. Vertices move with momentum, which carries a wide fold to rest in far fewer sweeps.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import Sides
from tcaart.geometry.remeshing import ValuedMesh, along_rim
from tcaart.geometry.vectors import cross, dot, minus, normal_of, step, unit
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import barrier, jit, simd, threads
from tcaart.runtime.simd_points import (
    LANES,
    each,
    gather,
    greater,
    lesser,
    load,
    over_root,
    run,
    scatter,
    store,
)
from tcaart.simulation.steppers.ruffle.contacts import Contacts, contacts_of
from tcaart.simulation.steppers.ruffle.springs import Springs, springs_of

PUSH, RIGHTING = 0.5, 1.0
"""The stiffness of a contact, and of a face that overhangs."""

MOMENTUM = 0.9
BURSTS, SWEEPS = 2, 18
"""Normals and contacts are found again for each burst of sweeps."""

MOST_MOVE = 0.5
"""How far a vertex may move in a burst, so that no fold meets one that it does not know of."""

_CHUNK = 96  # blocks of vertices
_TINY = 1e-9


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


class _Motion(NamedTuple):
    """All but the rows are tables, as in `simd_points`."""

    frames: Floats
    """As the burst began: places, normals, and the ways out over the rim."""
    places: Floats
    speeds: Floats
    forces: Floats
    place_rows: Floats
    moment_rows: Floats
    loads: Floats
    """Forces, mobility, the distance apart, and then four rows for each plane."""


def relaxed(sheet: ValuedMesh, loads: Loads) -> tuple[Floats, Floats]:
    """The new places, and how near each was to another fold."""
    count, springs = len(sheet.values), springs_of(sheet, loads.strains)
    padded, valences = len(springs.totals), np.diff(sheet.sides.starts[:-1])
    # Each vertex is as light as its stiffness allows.
    others = 8 * PUSH + 4 * RIGHTING * (loads.steepest < 1)
    mass = np.maximum(1.3 * (valences + springs.is_on_rim[:count]), springs.bounds[:count] + others)
    given = *loads.forces.T, 3.2 * loads.pliancy / mass, loads.apart
    table = np.zeros((len(given) + loads.bounds[0].size, padded), np.float32)
    table[: len(given), :count], table[len(given) :, :count] = (
        given,
        loads.bounds.reshape(count, -1).T,
    )
    tables, rows = np.zeros((3, 3, padded), np.float32), np.zeros((2, padded, 4), np.float32)
    motion = _Motion._make([np.zeros((9, padded), np.float32), *tables, *rows, table])
    motion.places[:, :count] = sheet.values[:, :3].T
    motion.place_rows[:, :3], motion.place_rows[:, 3] = motion.places.T, table[4]
    reach = float((loads.apart + MOST_MOVE * (1 + (loads.pliancy > 0))).max())
    chunks = np.array(threads.spans(padded // LANES, _CHUNK))
    workers = [()] * min(threads.count(), len(chunks))
    for _ in range(BURSTS):
        _frame(sheet.sides, springs, motion)
        contacts = contacts_of(motion.frames, count, reach)
        work = chunks, springs, contacts, float(loads.steepest), motion
        threads.over(_sweep, workers, barrier.counters(), *work)
    return motion.place_rows[:count, :3], contacts.nearest


@jit.kernel
def _frame(sides: Sides, springs: Springs, motion: _Motion) -> None:
    rows, frames = motion.place_rows, motion.frames
    for block in range(len(springs.starts) - 1):
        first, zero = block * LANES, each(0)
        here, normal = load(motion.places, 0, first), (zero, zero, zero)
        for slot in range(springs.starts[block] * LANES, springs.starts[block + 1] * LANES, LANES):
            head, third = gather(rows, springs.heads, slot), gather(rows, springs.thirds, slot)
            normal = step(normal, each(1), normal_of(here, head, third))
        scale = over_root(each(1), dot(normal, normal) + each(_TINY))
        store(frames, first, here)
        store(frames[3:], first, step((zero, zero, zero), scale, normal))
    for vertex in range(len(rows)):
        if springs.is_on_rim[vertex]:
            last, following = along_rim(sides, vertex)
            if last >= 0:
                up = frames[3, vertex], frames[4, vertex], frames[5, vertex]
                out = unit(cross(minus(point(rows, following), point(rows, last)), up))
                frames[6, vertex], frames[7, vertex], frames[8, vertex] = out


@jit.kernel
def _sweep(
    counters: barrier.Counts, chunks: Array, springs: Springs, contacts: Contacts, steepest: float,
    motion: _Motion,
) -> None:  # fmt: skip
    """A sweep is two passes: the first reads places, and the second changes them."""
    for _ in range(2 * SWEEPS * len(chunks)):
        task = barrier.take(counters, len(chunks), 2 * SWEEPS, 600 * _CHUNK)
        if task < 0:
            return
        number, chunk = divmod(task, len(chunks))
        for block in range(chunks[chunk, 0], chunks[chunk, 1]):
            if number % 2:
                _move(block, springs, motion)
            else:
                _pull(block, springs, contacts, motion)
                if steepest < 1:
                    _right(block, springs, steepest, motion)
        barrier.finish(counters)


@jit.inline
def _pull(block: int, springs: Springs, contacts: Contacts, motion: _Motion) -> None:
    """The force of the springs and of other folds, and the bending moment."""
    first, rows, zero, one = block * LANES, motion.place_rows, each(0), each(1)
    here, force, bend = (
        load(motion.places, 0, first),
        load(motion.loads, 0, first),
        (zero, zero, zero),
    )
    for slot in range(springs.starts[block] * LANES, springs.starts[block + 1] * LANES, LANES):
        way = minus(gather(rows, springs.heads, slot), here)
        rest = simd.load(springs.rests, slot, LANES)
        force = step(force, one - over_root(rest, dot(way, way) + each(_TINY)), way)
        bend = step(bend, simd.load(springs.weights, slot, LANES), way)
    for number in range(contacts.counts[block]):
        other = gather(rows, contacts.others, (block * contacts.others.shape[1] + number) * LANES)
        way, apart = minus(other, here), greater(other[3], run(motion.loads, 4, first))
        overlap = one - over_root(apart, dot(way, way) + each(_TINY))
        force = step(force, each(PUSH) * lesser(greater(overlap, each(-1)), zero), way)
    # Only the rim resists bending within the sheet.
    normal, stiffness = load(motion.frames, 3, first), simd.load(springs.stiffness, first, LANES)
    on_rim = stiffness * simd.load(springs.is_on_rim, first, LANES)
    moment = step((zero, zero, zero), on_rim, bend)
    x, y, z = step(moment, (stiffness - on_rim) * dot(bend, normal), normal)
    scatter(motion.moment_rows, first, x, y, z, zero)
    store(motion.forces, first, step(force, simd.load(springs.totals, first, LANES), (x, y, z)))


@jit.inline
def _right(block: int, springs: Springs, steepest: float, motion: _Motion) -> None:
    """Add the force that turns each face which leans too far."""
    first, rows = block * LANES, motion.place_rows
    here, force = load(motion.places, 0, first), load(motion.forces, 0, first)
    for slot in range(springs.starts[block] * LANES, springs.starts[block + 1] * LANES, LANES):
        head, third = gather(rows, springs.heads, slot), gather(rows, springs.thirds, slot)
        across = normal_of(here, head, third)
        scale = over_root(each(1), dot(across, across) + each(_TINY))
        lean = across[2] * scale
        excess = lean - lesser(greater(lean, each(-steepest)), each(steepest))
        rise = cross(across, minus(third, head))[2] * scale
        force = step(force, each(RIGHTING) * excess * rise * scale, across)
    store(motion.forces, first, force)


@jit.inline
def _move(block: int, springs: Springs, motion: _Motion) -> None:
    first, zero, loads = block * LANES, each(0), motion.loads
    here, force = load(motion.places, 0, first), load(motion.forces, 0, first)
    for slot in range(springs.starts[block] * LANES, springs.starts[block + 1] * LANES, LANES):
        moment = gather(motion.moment_rows, springs.heads, slot)
        force = step(force, zero - simd.load(springs.backs, slot, LANES), moment)
    anchor = load(motion.frames, 0, first)
    way = step(minus(here, anchor), each(MOMENTUM), load(motion.speeds, 0, first))
    way = step(way, run(loads, 3, first), force)
    there = step(
        anchor, lesser(over_root(each(MOST_MOVE), dot(way, way) + each(_TINY)), each(1)), way
    )
    for row in range(5, len(loads), 4):
        normal = load(loads, row, first)
        there = step(there, lesser(run(loads, row + 3, first) - dot(there, normal), zero), normal)
    store(motion.places, first, there)
    store(motion.speeds, first, minus(there, here))
    scatter(motion.place_rows, first, there[0], there[1], there[2], run(loads, 4, first))
