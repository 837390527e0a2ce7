"""Accretion's step. Each cell holds the share of it that is alive, which never falls.

It is fast because it works only where the form is growing. A cell can change only after one near
it has, since crowding only rises, so all other tiles sleep. The large ball is never summed: each
block of cells that gains adds its ball to a running total. That total is in whole numbers, so it
is the same in any order, and the same when it is made afresh from a saved volume.
"""

import math
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask, along
from tcaart.runtime import jit, simd, threads
from tcaart.runtime.simd_points import LANES
from tcaart.simulation.steppers.accretion import balls, tiles
from tcaart.simulation.steppers.accretion.balls import Stencils
from tcaart.simulation.steppers.accretion.conditions import (
    AHEAD,
    CROWDING,
    FLATNESS,
    RI,
    STRAIGHTNESS,
    Conditions,
)
from tcaart.simulation.steppers.accretion.tiles import BLOCK, TILE, Tiling
from tcaart.spaces.symmetry import Symmetriser

RAMP = 1.5
"""Cells across the surface, over which the live share falls from 1 to 0."""

_SPEED = 0.36  # of ri, in a step
_EASING = 0.6  # of the crowding: the range over which growth slows to a stop
_LEAST_GAIN = 0.015  # of a cell: slower growth has stopped
_SOUND, _SHARPENING = 0.63, 1.3  # Over a lower share a branch fades, and never hangs by a thread.
_GAP = 3.0  # cells ahead of the surface, where another surface stops it
_RI_STEP, _RO_RATIO = 0.125, 1.03  # between the sizes of each ball
_FULL = 16  # a live block's mass
_FAINT = 0.3  # A tip may show in the field though none of its cells is half alive.
_AGED = 2  # cells round a new one that take its age, so that the surface between has it
_CHUNK = 512  # tiles

Strides = tuple[int, int, int]


class _Cells(NamedTuple):
    """Flat arrays."""

    grown: Floats
    """What the step in hand makes."""
    live: Floats
    """What it reads."""
    age: Floats
    free: Mask
    strides: Strides


class _Blocks(NamedTuple):
    """Flat arrays. The total has a margin, and so its own strides."""

    mass: Array
    weights: Floats
    sizes: Array
    strides: Strides
    total: Array
    total_strides: Strides
    margin: int


class _Rule(NamedTuple):
    table: Floats
    strides: Strides
    small: Stencils
    least_ri: float
    lean: float
    """Cells that a layer may stick out beyond the one below, or 0 for any number."""


class Front:
    """Its arrays are padded, as `Tiling` says."""

    def __init__(
        self,
        tiling: Tiling,
        conditions: Conditions,
        cells: tuple[Floats, Floats, Floats, Mask],
        overhang: float | None,
        symmetrise: Symmetriser,
    ) -> None:
        """`cells` are the grown shares, the same made symmetric, the ages and the free cells."""
        self.grown, self.live, self.age, free = cells
        self._tiling, self._symmetrise, axes = tiling, symmetrise, free.ndim
        strides = tiles.strides_of(free.shape)
        self._sources = None
        if symmetrise.sources is not None and symmetrise.turns is None:
            # Only one cell of each orbit grows, and the others copy it.
            own = np.arange(free.size, dtype=np.int32).reshape(free.shape)
            self._sources = tiling.padded(own[tiling.inner].take(symmetrise.sources))
            free = free & (self._sources == own)
        grown, live, age = self.grown.ravel(), self.live.ravel(), self.age.ravel()
        self._cells = _Cells(grown, live, age, free.ravel(), strides)

        ri = conditions.table[..., RI]
        radii = _RI_STEP * np.arange(ri.min() // _RI_STEP, ri.max() // _RI_STEP + 2, dtype=float)
        small = balls.in_runs([balls.small_ball(radius, axes) for radius in radii], strides)
        lean = math.tan(math.radians(overhang or 0))
        table, of_tiles = conditions.table.ravel(), tiles.strides_of(tiling.tiles)
        self._rule = _Rule(table, of_tiles, small, float(radii[0]), lean)
        self._reach = math.ceil(max(int(radii[-1]), lean, _GAP) / TILE)

        ro = conditions.ro / BLOCK
        sizes = np.rint(np.log(ro / ro.min()) / math.log(_RO_RATIO)).astype(np.uint8)
        radii = float(ro.min()) * _RO_RATIO ** np.arange(sizes.max() + 1)
        margin = balls.large_reach(radii[-1])
        # A run may end in zeros, which must not reach another thread's plane.
        margins = [(margin, margin)] * (axes - 1) + [(margin, margin + LANES)]
        total = np.pad((_FULL * balls.WHOLE * conditions.walls).astype(np.int32), margins, "edge")
        self._planes, of_total = len(total), tiles.strides_of(total.shape)
        self._large = balls.in_runs([balls.large_ball(r, axes)[None] for r in radii], of_total)
        self._blocks = _Blocks(
            np.zeros(ro.size, np.int32),
            conditions.weights.ravel(),
            sizes.ravel(),
            tiles.strides_of(ro.shape),
            total.ravel(),
            of_total,
            margin,
        )
        used = tiles.shares(self.live > 0) > 0
        self._settle(_listed(used), self.live, 0)
        self._awake = self._round(used)

    def step(self, number: int) -> bool:
        """Returns whether anything grew."""
        awake, gained = self._awake, np.zeros(len(self._awake), bool)

        def advance(span: tuple[int, int]) -> None:
            some, scratch = slice(*span), np.empty(5 * LANES, np.float32)
            _advance(awake[some], self._cells, self._blocks, self._rule, scratch, gained[some])

        threads.each(advance, threads.shares(len(awake), _CHUNK))
        new, changed = self.grown, np.zeros(self._tiling.tiles, bool)
        if self._sources is not None:
            gained = self._copied(awake, self._sources)
        if self._symmetrise.turns is not None:
            new = self._tiling.padded(self._symmetrise(new[self._tiling.inner]))
            changed = tiles.shares(new != self.live) > 0
        else:
            changed.ravel()[np.dot(awake[gained], self._rule.strides)] = True
        self._settle(_listed(changed), new, number)
        self._awake = self._round(changed)
        return bool(len(self._awake))

    def _copied(self, listed: Array, sources: Array) -> Mask:
        """Give these tiles their symmetry, and say which have changed."""
        cells, strides = self._cells, np.array(self._cells.strides)
        within = _listed(np.ones((TILE,) * sources.ndim, bool)) @ strides
        places = TILE * (listed @ strides)[:, None] + within
        cells.grown[places] = shares = cells.grown.take(sources.take(places))
        return np.asarray((shares != cells.live.take(places)).any(axis=1))

    def _settle(self, listed: Array, new: Floats, number: int) -> None:
        """Take over the new shares in these tiles, and add what they crowd to the total."""
        gains = np.zeros((len(listed), (TILE // BLOCK) ** 3), np.int32)
        shared = listed, new.ravel(), self._cells, self._blocks, np.float32(number), gains
        threads.over(_take_over, threads.shares(len(listed), _CHUNK), *shared)
        slabs = threads.shares(self._planes, self._planes)
        threads.over(_crowd, slabs, listed, gains, self._blocks, self._large)

    def _round(self, changed: Mask) -> Array:
        """The tiles that can see these."""
        for axis in [*range(changed.ndim)] * self._reach:
            before, changed = changed, changed.copy()
            changed[along(axis, slice(1, None))] |= before[along(axis, slice(-1))]
            changed[along(axis, slice(-1))] |= before[along(axis, slice(1, None))]
        return _listed(changed)


def _listed(mask: Mask) -> Array:
    """Of shape (tiles, 3)."""
    boxed = mask if mask.ndim == 3 else mask[:, None]
    return np.column_stack(np.unravel_index(np.flatnonzero(boxed), boxed.shape))


@jit.inline
def _corner(strides: Strides, x: float, y: float, z: float) -> tuple[int, float, float, float]:
    """The element before a place, and the place's shares of the way to the next ones."""
    y = max(y, 0.0)
    i, j, k = int(x), int(y), int(z)
    return i * strides[0] + j * strides[1] + k, x - i, y - j, z - k


@jit.inline
def _between(values: Array, strides: Strides, x: float, y: float, z: float) -> float:
    """Linear between the elements."""
    first, a, b, c = _corner(strides, x, y, z)
    total = 0.0
    for i in range(2):
        for j in range(2):
            at = np.uint64(first + i * strides[0] + j * strides[1])
            line = (1 - c) * values[at] + c * values[at + np.uint64(1)]
            total += (a if i else 1 - a) * (b if j else 1 - b) * line
    return total


@jit.inline
def _read_conditions(rule: _Rule, x: int, y: int, z: int, out: Floats) -> None:
    middle, strides = (TILE - 1) / 2, rule.strides
    first, a, b, c = _corner(strides, (x - middle) / TILE, (y - middle) / TILE, (z - middle) / TILE)
    total = simd.full(out, 0, 8)
    for i in range(2):
        for j in range(2):
            for k in range(2):
                share = (a if i else 1 - a) * (b if j else 1 - b) * (c if k else 1 - c)
                at = LANES * (first + i * strides[0] + j * strides[1] + k)
                total += simd.full(out, share, 8) * simd.load(rule.table, at, 8)
    simd.store(out, 0, total)


@jit.inline
def _sum_of_lanes(lanes: Floats, at: int) -> float:
    low = (lanes[at] + lanes[at + 1]) + (lanes[at + 2] + lanes[at + 3])
    return float(low + ((lanes[at + 4] + lanes[at + 5]) + (lanes[at + 6] + lanes[at + 7])))


@jit.inline
def _surface_near(
    live: Floats, cell: int, small: Stencils, size: int, scratch: Floats
) -> tuple[float, float, float, float]:
    """The live share of the small ball, and the outward normal."""
    mean = x = y = z = simd.full(live, 0, 8)
    for run in range(small.firsts[size, 0], small.firsts[size, -1]):
        values, at = simd.load(live, cell + small.offsets[np.uint64(run)], 8), 4 * LANES * run
        mean += values * simd.load(small.weights, at, 8)
        x += values * simd.load(small.weights, at + LANES, 8)
        y += values * simd.load(small.weights, at + 2 * LANES, 8)
        z += values * simd.load(small.weights, at + 3 * LANES, 8)
    simd.store(scratch, LANES, x)
    simd.store(scratch, 2 * LANES, y)
    simd.store(scratch, 3 * LANES, z)
    simd.store(scratch, 4 * LANES, mean)
    nx, ny = _sum_of_lanes(scratch, LANES), _sum_of_lanes(scratch, 2 * LANES)
    nz = _sum_of_lanes(scratch, 3 * LANES)
    scale = 1 / math.sqrt(nx * nx + ny * ny + nz * nz + 1e-12)
    return _sum_of_lanes(scratch, 4 * LANES), nx * scale, ny * scale, nz * scale


@jit.inline
def _share(
    x: int, y: int, z: int, cell: int, cells: _Cells, blocks: _Blocks, rule: _Rule, here: Floats
) -> float:
    """How much of a cell the surface would cover after this step."""
    _read_conditions(rule, x, y, z, here)
    hx, hy, hz, ahead, first = here[0], here[1], here[2], here[AHEAD], BLOCK * blocks.margin - 0.5
    crowded = _between(
        blocks.total,
        blocks.total_strides,
        (x + ahead * hx + first) / BLOCK,
        (y + ahead * hy + first) / BLOCK,
        (z + ahead * hz + first) / BLOCK,
    )
    speed = min((1 - crowded / (_FULL * balls.WHOLE * here[CROWDING])) / _EASING, 1.0)
    if speed < -0.2:
        return 0.0
    size = int((here[RI] - rule.least_ri) / _RI_STEP + 0.5)
    mean, nx, ny, nz = _surface_near(cells.live, cell, rule.small, size, here)
    if speed > 0:
        onwards = nx * hx + ny * hy + nz * hz
        # A plate holds the heading and the level line across it.
        facing = (nz - hz * onwards) ** 2 / (1.05 - hz * hz)
        speed *= max(1 - here[STRAIGHTNESS] * (1 - onwards), 0.0)
        speed *= max(1 - here[FLATNESS] * facing, 0.0)
    # A flat surface at this depth would fill so much of the small ball.
    excess = min(2 * mean - 1, 0.999)
    depth = 0.533 * excess / math.sqrt(math.sqrt(1.0001 - excess * excess))
    share = min(0.5 + here[RI] * (depth + _SPEED * speed) / RAMP, 1.0)
    if share <= cells.grown[cell] + _LEAST_GAIN:
        return 0.0
    share -= 2 * _between(cells.live, cells.strides, x + _GAP * nx, y + _GAP * ny, z + _GAP * nz)
    if rule.lean:
        back = rule.lean / math.sqrt(nx * nx + ny * ny + 1e-12)
        below = _between(cells.live, cells.strides, x - back * nx, y - back * ny, z - 1.0)
        share = min(share, _SOUND + _SHARPENING * (max(below, cells.live[cell - 1]) - _SOUND))
    return share


@jit.kernel
def _advance(
    listed: Array, cells: _Cells, blocks: _Blocks, rule: _Rule, scratch: Floats, gained: Mask
) -> None:
    live, grown, (sx, sy, _) = cells.live, cells.grown, cells.strides
    for tile in range(len(listed)):
        x0, y0, z0 = TILE * listed[tile, 0], TILE * listed[tile, 1], TILE * listed[tile, 2]
        for x in range(x0, x0 + TILE):
            for y in range(y0, y0 + (TILE if sy else 1)):
                for z in range(z0, z0 + TILE):
                    cell = x * sx + y * sy + z
                    own = np.uint64(cell)
                    if not cells.free[own] or grown[own] >= 1 - _LEAST_GAIN:
                        continue
                    beside = live[np.uint64(cell - sx)] + live[np.uint64(cell + sx)]
                    beside += live[np.uint64(cell - sy)] + live[np.uint64(cell + sy)]
                    if beside + live[np.uint64(cell - 1)] + live[np.uint64(cell + 1)] < 0.1:
                        continue
                    share = _share(x, y, z, cell, cells, blocks, rule, scratch)
                    if share > grown[own] + _LEAST_GAIN:
                        grown[own], gained[tile] = share, True


@jit.inline
def _date(cell: int, new: Floats, cells: _Cells, step: float) -> None:
    """Two threads may date one dead cell, but with the same step."""
    sx, sy, _ = cells.strides
    cells.age[cell] = step
    for i in range(-_AGED, _AGED + 1):
        for j in range(-_AGED, _AGED + 1):
            for k in range(-_AGED, _AGED + 1):
                near = np.uint64(cell + i * sx + j * sy + k)
                if new[near] < 0.5:
                    cells.age[near] = step


@jit.inline
def _block(listed: Array, tile: int, number: int) -> tuple[int, int, int]:
    """One of a tile's eight. A plane has only the first four."""
    x, y, z = listed[tile, 0], listed[tile, 1], listed[tile, 2]
    return 2 * x + (number >> 1 & 1), 2 * y + (number >> 2), 2 * z + (number & 1)


@jit.kernel
def _take_over(
    start: int, stop: int, listed: Array, new: Floats, cells: _Cells, blocks: _Blocks,
    step: float, gains: Array,
) -> None:  # fmt: skip
    sx, sy, _ = cells.strides
    count = 8 if sy else 4
    for tile in range(start, stop):
        for number in range(count):
            x, y, z = _block(listed, tile, number)
            block, total = x * blocks.strides[0] + y * blocks.strides[1] + z, 0.0
            for k in range(count):
                cell = (2 * x + (k >> 1 & 1)) * sx + (2 * y + (k >> 2)) * sy + 2 * z + (k & 1)
                share = new[cell]
                if cells.live[cell] < 0.5 <= share or cells.live[cell] < _FAINT <= share:
                    _date(cell, new, cells, step)
                cells.live[cell] = share
                is_start = share >= 0.5 and cells.age[cell] == 0
                total += share * blocks.weights[2 * block + (not is_start)]
            mass = int(_FULL * total / count + 0.5)
            gains[tile, number], blocks.mass[block] = mass - blocks.mass[block], mass


@jit.kernel
def _crowd(
    start: int, stop: int, listed: Array, gains: Array, blocks: _Blocks, large: Stencils
) -> None:
    """Add each gain's ball to these planes of the total."""
    total, margin, (sx, sy, _) = blocks.total, blocks.margin, blocks.total_strides
    for tile in range(len(listed)):
        for number in range(gains.shape[1]):
            x, y, z = _block(listed, tile, number)
            low, high = max(start - x, 0), min(stop - x, 2 * margin + 1)
            if not gains[tile, number] or low >= high:
                continue
            size = blocks.sizes[x * blocks.strides[0] + y * blocks.strides[1] + z]
            centre = (x + margin) * sx + (y + margin) * sy + z + margin
            gain = simd.full(total, gains[tile, number], 8)
            for run in range(large.firsts[size, low], large.firsts[size, high]):
                at = centre + large.offsets[np.uint64(run)]
                added = gain * simd.load(large.weights, LANES * run, 8)
                simd.store(total, at, simd.load(total, at, 8) + added)
