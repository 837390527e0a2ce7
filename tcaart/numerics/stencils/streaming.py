"""Several stages in one pass over the grid.

A chunk of the grid, with a margin of one cell for each stage, streams through the cache along x.
Each stage keeps its last three planes in a ring, and runs one plane behind the stage before. Memory
is thus read and written once for all the stages, and threads meet only between passes. The margins
are computed twice, by the same instructions, so the result does not depend on the chunks.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike

from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.expressions.compiling import KEPT, WIDTH, Code, Emitter, Row, Scope
from tcaart.numerics.expressions.tree import Tree, parts
from tcaart.numerics.stencils.differences import Slot, Stage
from tcaart.numerics.stencils.wall_tables import VaryingWall, WallTables, add_beyond
from tcaart.runtime import barrier, jit, llvm_functions, memory, simd, threads
from tcaart.runtime.llvm_functions import ADDRESS, WHOLE

_CACHE = 2_000_000  # bytes
_CHUNK = 1 << 21  # cells
_WORTH_THREADS = 1 << 15  # cells


class Stream:
    def __init__(
        self,
        scope: Scope,
        box: Shape,
        periodic: bool,
        held: Array,
        species: int,
        longest: int,
        varying: Sequence[VaryingWall] = (),
    ) -> None:
        """`held` has each slot's value at the six walls, x0 to z1, and NaN where none is.

        The values of `varying` walls are added to those. A pass has at most `longest` stages.
        """
        self.scope, self.box, self.periodic = scope, box, periodic
        (nx, ny, nz), slots = box, len(held)
        # The cell beyond a wall is a sign times the cell within, and a constant.
        walls = np.where(np.isnan(held), 1, -1), 2 * np.nan_to_num(held)
        self.walls = np.stack(walls, axis=-1).transpose(1, 0, 2).astype(np.float32, order="C")
        self.is_flat = ny == 1 and bool(np.isnan(held[:, 2:4]).all())
        # A row holds each slot on whole vectors, with a cell of margin at both ends.
        self.span = (-(-nz // WIDTH) + 1) * WIDTH
        self.wall_tables = WallTables(varying, ~np.isnan(held), self.span)
        rows = max(_CACHE // (12 * (longest + 1) * slots * self.span) - 2 * longest, 24)
        ys = threads.spans(ny, rows)
        rows = max(stop - start for start, stop in ys)
        slabs = -(-nx * rows * nz // _CHUNK)
        if nx * ny * nz >= _WORTH_THREADS:
            slabs *= threads.count() // np.gcd(threads.count(), slabs * len(ys))
        self.chunks = np.array([(*x, *y) for x in threads.spans(nx, -(-nx // slabs)) for y in ys])
        margin = 0 if self.is_flat else longest
        self.ring_shape = (3 * (longest + 1) + 1, rows + 2 * margin, slots, self.span)
        self.rings: list[Floats] = []
        self.row_starts = np.arange(-margin, ny + margin, dtype=np.int64) % ny * nz
        self.streams = (species + 1) // 2
        self.functions: list[llvm_functions.Function] = []

    def compiled(self, stages: Sequence[Stage]) -> list[int]:
        """The stages as `run` takes them."""
        shape = self.box[2], self.span, self.ring_shape[2] * self.span, self.is_flat
        self.functions += [_compiled_stage(stage, *shape, self.streams) for stage in stages]
        return [function.address for function in self.functions[-len(stages) :]]

    def run(
        self,
        stages: Sequence[int],
        times: ArrayLike,
        old: Floats,
        new: Floats,
        tiny: ArrayLike = 0.0,
        watched: int = 0,
    ) -> Floats:
        """From the first slots in `old` to those in `new`, and back, and so on.

        A slot is a row of cells. There is a pass for each row of `times`, and in each what is
        `tiny` becomes 0. Returns the greatest size in each slot, and in `watched` further ones.
        """
        if (varying := self.wall_tables).timed:
            varying.fill(np.ravel(times))
        times = np.array(times, np.float32, ndmin=2)
        program = np.array(stages, np.int64), times, np.full(len(times), tiny, np.float32)
        tables = self.scope.numbers, self.scope.addresses, self.row_starts, self.walls
        workers = min(threads.count(), len(self.chunks))
        while len(self.rings) < workers:
            self.rings.append(memory.aligned_zeros(self.ring_shape, np.float32))
        peaks = np.zeros((workers, len(new) + watched, WIDTH), np.float32)
        streams = np.empty((workers, 16), np.int64)[:, : self.streams]  # on cache lines apart
        own = list(zip(self.rings, peaks, streams, strict=False))
        grid = old, new, self.box, self.periodic, self.chunks
        walls = varying.values, varying.layout
        threads.over(_passes, own, barrier.counters(), *grid, *program, *tables, *walls)
        return peaks.max(axis=(0, 2))


@lru_cache(maxsize=KEPT)
def _compiled_stage(
    stage: Stage, length: int, span: int, pitch: int, is_flat: bool, streams: int
) -> llvm_functions.Function:
    """A stage as a function that works out one plane of slots from three.

    A plane's rows are `pitch` apart. Each has a `span` for every slot, with `length` cells.

    Past the scope and the time, the function takes the ring; where in it the plane before, this
    one, the next and the result begin; the first row and the end; and the number of each row's
    first cell in the grid, as a start and a table of what to add. Meanwhile it fetches the same
    rows of another plane, from so many `streams`: it takes where that begins, and their addresses.
    """
    trees = [tree for _, tree in stage]
    code = Code(trees, ADDRESS, *[WHOLE] * 7, WHOLE.as_pointer(), WHOLE, ADDRESS.as_pointer())
    builder, (ring, *planes, first, end, start, table, later, grids) = code.builder, code.further
    fetched = [
        builder.gep(builder.load(builder.gep(grids, [WHOLE(i)])), [later]) for i in range(streams)
    ]
    lines = list({p: 0 for t in trees for p in parts(t) if isinstance(p, tuple) and p[0] == "line"})

    with code.loop(first, end) as (row, _):
        along = builder.mul(row, WHOLE(pitch))
        *sources, target = (builder.gep(ring, [builder.add(plane, along)]) for plane in planes)
        cell = builder.add(start, within := builder.load(builder.gep(table, [row])))
        coming = [builder.gep(plane, [within]) for plane in fetched]
        rows = {leaf: builder.gep(address, [cell]) for leaf, address in code.rows.items()}

        def reader(z: Any, ahead: int = 0) -> Emitter:
            def fetch(leaf: Tree) -> Any:
                if isinstance(leaf, Slot):
                    x, y, shift = leaf.offset
                    shift += ahead + leaf.index * span + (0 if is_flat else y * pitch)
                    return code.load(builder.gep(sources[x + 1], [z]), WHOLE(shift))
                return code.load(rows[leaf], z) if isinstance(leaf, Row) else None

            return code.emitter(fetch)

        before, at_first = reader(WHOLE(0), -WIDTH), reader(WHOLE(0))
        firsts = [
            v for _, own, side in lines for v in (at_first(own), before(side), at_first(side))
        ]
        with code.loop(WHOLE(0), WHOLE(length), WIDTH, firsts) as (z, carried):
            for address in coming:
                simd.fetch(builder, builder.gep(address, [z]))
            emit, following = reader(z), reader(z, WIDTH)
            for index, line in enumerate(lines):
                own, below, here = carried[3 * index : 3 * index + 3]
                above = following(line[2])
                beside = _window(builder, below, here, WIDTH - 1), _window(builder, here, above, 1)
                emit.known[line] = builder.fadd(own, builder.fadd(*beside))
                carried[3 * index : 3 * index + 3] = following(line[1]), here, above
            for slot, value in [(slot, emit(tree)) for slot, tree in stage]:
                code.store(builder.gep(target, [z]), WHOLE(slot * span), value)
    return code.finish()


def _window(builder: Any, low: Any, high: Any, start: int) -> Any:
    """A vector's worth of two vectors laid end to end."""
    lanes = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(range(start, start + WIDTH)))
    return builder.shuffle_vector(low, high, lanes)


@jit.kernel
def _passes(
    ring: Floats, peaks: Floats, streams: Array, counters: Array,
    old: Floats, new: Floats, box: Shape, periodic: bool, chunks: Array,
    stages: Array, times: Floats, tiny: Floats,
    numbers: Floats, addresses: Array, row_starts: Array, walls: Floats,
    values: Floats, layout: Array,
) -> None:  # fmt: skip
    spins = 2 * len(stages) * old.size // len(chunks) + 1000
    for _ in range(len(chunks) * len(times)):
        task = barrier.take(counters, len(chunks), len(times), spins)
        if task < 0:
            return
        number, chunk = divmod(task, len(chunks))
        source, target = (new, old) if number % 2 else (old, new)
        _pass(
            source, target, box, periodic, ring, peaks, streams, chunks[chunk],
            stages, times[number], tiny[number], numbers, addresses, row_starts, walls,
            values, layout, number * len(stages),
        )  # fmt: skip
        barrier.finish(counters)


@jit.subroutine
def _pass(
    old: Floats, new: Floats, box: Shape, periodic: bool, ring: Floats, peaks: Floats,
    streams: Array,
    chunk: Array, stages: Array, times: Floats, tiny: float,
    numbers: Floats, addresses: Array, row_starts: Array, walls: Floats,
    values: Floats, layout: Array, first_moment: int,
) -> None:  # fmt: skip
    x0, x1, y0, y1 = chunk
    nx, ny, nz = box
    count, pitch = len(stages), ring.shape[2] * ring.shape[3]
    size, margin = ring.shape[1] * pitch, (len(row_starts) - ny) // 2
    starts = row_starts[y0:]  # Row 0 of a plane is y0 less the margin.
    for i in range(x1 - x0 + 2 * count):
        for level in range(min(count, i // 2) + 1):
            x, reach = x0 - count + i - level, count - level if margin else 0
            first, end = margin - reach, margin + y1 - y0 + reach
            plane = _plane(level, i - level, size)
            # A plane's walls are those at the time of the stage that reads it.
            varies, moment = len(layout) > 0 and level < count, first_moment + level
            if not periodic:
                first, end = max(first, margin - y0), min(end, margin - y0 + ny)
                if x == nx:
                    source = _plane(level, i - level - 1, size)
                    _mirror(ring, source, plane, ring.shape[1], walls[1])
                    if varies:
                        _add_plane(ring, values, layout, 1, moment, plane, y0 - margin, ny)
                if not 0 <= x < nx:
                    continue
            cell = x % nx * ny * nz
            if level == 0:
                _read(old, ring, plane, first, end, nz, cell, starts)
            else:
                a, b = _plane(level - 1, i - level - 1, size), _plane(level - 1, i - level, size)
                c = _plane(level - 1, i - level + 1, size)
                scope, rows = (numbers, addresses, times[level - 1]), (first, end, cell, starts)
                # The first stages fetch the plane that is read next, and the others that written.
                grid, later = (
                    (old, i + 1 - count) if 2 * level <= count + 1 else (new, i - 2 * count + 1)
                )
                for j in range(len(streams)):
                    streams[j] = grid[min(2 * j + level % 2, len(grid) - 1)].ctypes.data
                ahead = (x0 + later) % nx * ny * nz, streams
                llvm_functions.call(
                    stages[level - 1], (*scope, ring, a, b, c, plane, *rows, *ahead)
                )
            if level == count:
                _write(new, ring, plane, first, end, nz, cell, starts, tiny, peaks)
                continue
            _fill_row_ends(ring, plane, first, end, nz, walls, periodic)
            if periodic:
                continue
            low, high, y = plane + first * pitch, plane + end * pitch, y0 - margin + first
            if varies:
                add_beyond(ring, values, layout, 4, moment, low - 1, end - first, x, y)
                add_beyond(ring, values, layout, 5, moment, low + nz, end - first, x, y)
            if margin and first == margin - y0:
                _mirror(ring, low, low - pitch, 1, walls[2])
                if varies:
                    add_beyond(ring, values, layout, 2, moment, low - pitch, 1, x, y)
            if margin and end == margin - y0 + ny:
                _mirror(ring, high - pitch, high, 1, walls[3])
                if varies:
                    add_beyond(ring, values, layout, 3, moment, high, 1, x, y)
            if x == 0:
                before = _plane(level, i - level + 2, size)
                _mirror(ring, plane, before, ring.shape[1], walls[0])
                if varies:
                    _add_plane(ring, values, layout, 0, moment, before, y0 - margin, ny)


@jit.inline
def _add_plane(
    ring: Floats, values: Floats, layout: Array, side: int, moment: int, plane: int, y: int, ny: int
) -> None:
    """Add a varying wall of x to the plane beyond it, whose first row is at y."""
    first, end = max(0, -1 - y), min(ring.shape[1], ny + 1 - y)
    target = plane + first * ring.shape[2] * ring.shape[3]
    add_beyond(ring, values, layout, side, moment, target, end - first, 0, y + first + 1)


@jit.inline
def _plane(level: int, number: int, size: int) -> int:
    return WIDTH + (3 * level + number % 3) * size


@jit.inline
def _read(
    old: Floats, ring: Floats, plane: int, first: int, end: int, nz: int, cell: int, ys: Array
) -> None:
    slots, span, cells = ring.shape[2], ring.shape[3], old.shape[1]
    for slot in range(len(old)):
        for row in range(first, end):
            source, target = slot * cells + cell + ys[row], plane + (row * slots + slot) * span
            for z in range(0, nz, WIDTH):
                simd.store(ring, target + z, simd.load(old, source + z, WIDTH))


@jit.inline
def _write(
    new: Floats, ring: Floats, plane: int, first: int, end: int, nz: int, cell: int, ys: Array,
    tiny: float, peaks: Floats,
) -> None:  # fmt: skip
    """A row's last vector overlaps the one before, as a masked store is slow without AVX-512."""
    slots, span, cells = ring.shape[2], ring.shape[3], new.shape[1]
    least = simd.full(ring, tiny, WIDTH)
    for slot in range(len(peaks)):
        peak = simd.load(peaks, slot * WIDTH, WIDTH)
        for row in range(first, end):
            source, target = plane + (row * slots + slot) * span, slot * cells + cell + ys[row]
            if nz < WIDTH:
                values = simd.flushed(simd.load_first(ring, source, WIDTH, nz), least)
                peak = simd.peak(peak, values)
                simd.store_first(new, target, values, nz if slot < len(new) else 0)
                continue
            for start in range(0, nz, WIDTH):
                z = min(start, nz - WIDTH)
                values = simd.flushed(simd.load(ring, source + z, WIDTH), least)
                peak = simd.peak(peak, values)
                if slot < len(new):
                    simd.store(new, target + z, values)
        simd.store(peaks, slot * WIDTH, peak)


@jit.inline
def _fill_row_ends(
    ring: Floats, plane: int, first: int, end: int, nz: int, walls: Floats, periodic: bool
) -> None:
    """Fill the cell past each end of each row."""
    slots, span = ring.shape[2], ring.shape[3]
    if periodic:
        for index in range(first * slots, end * slots):
            at = plane + index * span
            simd.store(ring, at - 1, simd.load(ring, at + nz - 1, 1))
            simd.store(ring, at + nz, simd.load(ring, at, 1))
        return
    for side in range(2):
        within, beyond = (nz - 1, nz) if side else (0, -1)
        for slot in range(slots):
            sign = simd.full(ring, walls[4 + side, slot, 0], 1)
            constant = simd.full(ring, walls[4 + side, slot, 1], 1)
            for row in range(first, end):
                at = plane + (row * slots + slot) * span
                simd.store(ring, at + beyond, sign * simd.load(ring, at + within, 1) + constant)


@jit.subroutine
def _mirror(ring: Floats, source: int, target: int, rows: int, wall: Floats) -> None:
    """Fill the rows beyond a wall from those within."""
    slots, span = ring.shape[2], ring.shape[3]
    for index in range(rows * slots):
        sign = simd.full(ring, wall[index % slots, 0], WIDTH)
        constant = simd.full(ring, wall[index % slots, 1], WIDTH)
        for at in range(index * span - 1, (index + 1) * span - 1, WIDTH):
            simd.store(ring, target + at, sign * simd.load(ring, source + at, WIDTH) + constant)
