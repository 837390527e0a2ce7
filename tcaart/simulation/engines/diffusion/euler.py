"""Explicit Euler: the Laplacian and the reaction in one kernel, several steps for each pass.

A chunk of the grid, with a margin of one cell for each step, streams through the cache along x.
Each step keeps its last three planes, and runs one plane behind the step before. Memory is thus
read and written once for all the steps, and threads meet only between passes. The margins are
computed twice, by the same instructions, so the result does not depend on the chunks.
"""

from collections.abc import Callable
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from tcaart.machine import jit, memory, simd, threads
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Field, Mask, boxed_shape, folded
from tcaart.numerics.expressions import compiling
from tcaart.simulation.engines.diffusion.solver import Problem, Solver

BYTES_A_CELL = 24

_WIDTH = simd.FLOATS
_LAST = _WIDTH - 1
_STEPS_A_PASS = 4
_CACHE = 600_000  # bytes
_CHUNK = 1 << 21  # cells
_WORTH_THREADS = 1 << 16  # cells


class Euler(Solver):
    def __init__(self, problem: Problem) -> None:
        grid, dt = problem.lattice, problem.dt
        self.box = nx, ny, nz = boxed_shape(grid.shape)
        self.periodic = grid.periodic
        wide = grid.laplacian == "27-point"
        self.kernel = _kernel(problem.program, wide, problem.region is not None)
        self.maps, self.free = problem.maps(), None
        if region := problem.region:
            self.free = region.free
            self.maps = problem.maps(
                np.where(self.free, _missing(region.inside, wide, self.periodic), -1)
            )
        spread = np.multiply(problem.linear.diffusion, dt / grid.dx**2 / (22 if wide else 1))
        self.constants = np.array([dt, *problem.linear.state, *spread], np.float32)
        self.values = problem.values
        # A row holds u, then v, each on whole vectors and with a cell of margin at both ends.
        half = (-(-nz // _WIDTH) + 1) * _WIDTH
        rows = max(_CACHE // (3 * (_STEPS_A_PASS + 1) * 8 * half) - 2 * _STEPS_A_PASS, 24)
        ys = threads.spans(ny, rows)
        rows = max(stop - start for start, stop in ys)
        slabs = -(-nx * rows * nz // _CHUNK)
        if nx * ny * nz >= _WORTH_THREADS:
            slabs *= threads.count() // np.gcd(threads.count(), slabs * len(ys))
        self.chunks = [(*xs, *y) for xs in threads.spans(nx, -(-nx // slabs)) for y in ys]
        margin = _STEPS_A_PASS if ny > 1 else 0
        self.ring_shape = (3 * (_STEPS_A_PASS + 1) + 1, rows + 2 * margin, 2 * half)
        self.rings: SimpleQueue[Field] = SimpleQueue()
        self.sources = [
            folded(np.arange(-_STEPS_A_PASS, side + _STEPS_A_PASS), side, self.periodic)
            for side in (nx, ny)
        ]
        self.next: Field | None = None
        self.finite = True

    def begin(self, offsets: Field) -> None:
        self.state = offsets

    def resume(self, state: Field) -> None:
        self.state = state

    def advance(self, start: int, stop: int) -> int:
        while start < stop and self.finite:
            # Tiny values are flushed after every fourth step, wherever a run was cut.
            end = min(stop, (start // _STEPS_A_PASS + 1) * _STEPS_A_PASS)
            self._pass(end - start, flush=end % _STEPS_A_PASS == 0)
            start = end
        return start

    def _pass(self, steps: int, flush: bool) -> None:
        if self.next is None:
            self.next = memory.aligned_zeros(self.state.shape, np.float32)
        old, new = self.state.reshape(2, *self.box), self.next.reshape(2, *self.box)
        shared = (*self.sources, self.periodic, flush, self.constants, self.values, self.maps)

        def chunk(bounds: tuple[int, ...]) -> float:
            try:
                ring = self.rings.get_nowait()
            except Empty:
                ring = memory.aligned_zeros(self.ring_shape, np.float32)
            check = self.kernel(old, new, ring, steps, *bounds, *shared)
            self.rings.put(ring)
            return check

        self.finite = all(check == 0 for check in threads.each(chunk, self.chunks))
        self.state, self.next = self.next, self.state

    def is_finite(self) -> bool:
        return self.finite

    def disturb(self, table: Field, seed: int, step: int) -> None:
        before = self.state if self.free is None else self.state.copy()
        noise.add(self.state, table, seed, step)
        if self.free is not None:
            np.copyto(self.state, before, where=~self.free)

    def offset(self, species: int) -> Field:
        return self.state[species]

    def on_grid(self) -> Field:
        return self.state

    def release(self) -> None:
        self.next = None


def _missing(inside: Mask, wide: bool, periodic: bool) -> Array:
    """The weight of each cell's neighbours beyond the wall.

    Those hold 0, so giving the cell that weight back lets nothing flow to them.
    """
    from scipy import ndimage

    weights = np.array([0, 6, 3, 1] if wide else [0, 1, 0, 0], np.int8)
    stencil = weights[np.abs(np.indices((3, 3, 3)) - 1).sum(axis=0)]
    outside = (~inside).astype(np.int8).reshape(boxed_shape(inside.shape))
    return ndimage.convolve(outside, stencil, mode="wrap" if periodic else "reflect").reshape(
        inside.shape
    )


@jit.inline
def _seven(ring: Field, before: int, at: int, after: int, dy: int) -> tuple[Any, Any]:
    """What the cells at one z add to the Laplacian at that z, and to that on either side.

    The offsets point into three planes, whose rows are dy apart.
    """
    here = simd.load(ring, at, _WIDTH)
    x = simd.load(ring, before, _WIDTH) + simd.load(ring, after, _WIDTH)
    y = simd.load(ring, at - dy, _WIDTH) + simd.load(ring, at + dy, _WIDTH)
    return x + y - simd.full(ring, 6, _WIDTH) * here, here


@jit.inline
def _twenty_seven(ring: Field, before: int, at: int, after: int, dy: int) -> tuple[Any, Any]:
    """Like `_seven`, and 22 times too large: faces weigh 6, edges 3, corners 1, the centre −80."""
    three, six = simd.full(ring, 3, _WIDTH), simd.full(ring, 6, _WIDTH)
    here = simd.load(ring, at, _WIDTH)
    x = simd.load(ring, before, _WIDTH) + simd.load(ring, after, _WIDTH)
    y = simd.load(ring, at - dy, _WIDTH) + simd.load(ring, at + dy, _WIDTH)
    behind = simd.load(ring, before - dy, _WIDTH) + simd.load(ring, before + dy, _WIDTH)
    ahead = simd.load(ring, after - dy, _WIDTH) + simd.load(ring, after + dy, _WIDTH)
    sides, corners = x + y, behind + ahead
    own = six * sides + three * corners - simd.full(ring, 80, _WIDTH) * here
    return own, six * here + three * sides + corners


@jit.inline
def _beside(below: Any, here: Any, above: Any) -> Any:
    """Each lane's two neighbours, from three vectors in a row. Unaligned loads cost more."""
    return simd.window(below, here, _LAST) + simd.window(here, above, 1)


@jit.inline
def _mend_ends(ring: Field, row: int, nz: int, periodic: bool) -> None:
    """Fill the cell past each end of a row, for both species."""
    for at in (row, row + ring.shape[2] // 2):
        simd.store(ring, at - 1, simd.load(ring, at + (nz - 1 if periodic else 0), 1))
        simd.store(ring, at + nz, simd.load(ring, at + (0 if periodic else nz - 1), 1))


@cache
def _kernel(program: str, wide: bool, bounded: bool) -> Callable[..., float]:
    """If `bounded`, the maps' last row is `_missing`, and below 0 where cells are held."""

    def euler(
        old: Field, new: Field, ring: Field, steps: int, x0: int, x1: int, y0: int, y1: int,
        xs: Array, ys: Array, periodic: bool, flush: bool,
        constants: Field, values: Field, maps: Field,
    ) -> float:  # fmt: skip
        """Returns 0, or NaN if a new value is not finite."""
        if wide:  # noqa: SIM108 (Numba prunes a statement, but not an expression)
            column = _twenty_seven
        else:
            column = _seven
        _, nx, ny, nz = old.shape
        pitch, half, size = ring.shape[2], ring.shape[2] // 2, ring.shape[1] * ring.shape[2]
        margin, dy = (steps, pitch) if ny > 1 else (0, 0)
        rows = y1 - y0 + 2 * margin
        dt, check = simd.full(ring, constants[0], _WIDTH), simd.full(ring, 0, _WIDTH)
        u0, v0 = simd.full(ring, constants[1], _WIDTH), simd.full(ring, constants[2], _WIDTH)
        du, dv = simd.full(ring, constants[3], _WIDTH), simd.full(ring, constants[4], _WIDTH)
        for i in range(x1 - x0 + 2 * steps):
            plane = _WIDTH + i % 3 * size
            x = xs[x0 + i - steps + _STEPS_A_PASS]
            for row in range(rows):
                source = (x * ny + ys[y0 + row - margin + _STEPS_A_PASS]) * nz
                for z in range(0, nz, _WIDTH):
                    at = plane + row * pitch + z
                    simd.store(ring, at, simd.load_first(old, source + z, _WIDTH, nz - z))
                    v = simd.load_first(old, nx * ny * nz + source + z, _WIDTH, nz - z)
                    simd.store(ring, at + half, v)
                _mend_ends(ring, plane + row * pitch, nz, periodic)
            for step in range(1, min(steps, i // 2) + 1):
                inset = step if margin else 0
                c = plane
                a = _WIDTH + (3 * step - 3 + (i - step - 1) % 3) * size
                b = _WIDTH + (3 * step - 3 + (i - step) % 3) * size
                plane = _WIDTH + (3 * step + (i - step) % 3) * size
                for row in range(inset, rows - inset):
                    target = ((x0 + i - 2 * steps) * ny + y0 + row - margin) * nz
                    cell = xs[x0 + i - steps - step + _STEPS_A_PASS] * ny
                    cell = (cell + ys[y0 + row - margin + _STEPS_A_PASS]) * nz
                    n, m = row * pitch, row * pitch + half
                    below_u = column(ring, a + n - _WIDTH, b + n - _WIDTH, c + n - _WIDTH, dy)[1]
                    below_v = column(ring, a + m - _WIDTH, b + m - _WIDTH, c + m - _WIDTH, dy)[1]
                    own_u, side_u = column(ring, a + n, b + n, c + n, dy)
                    own_v, side_v = column(ring, a + m, b + m, c + m, dy)
                    for z in range(0, nz, _WIDTH):
                        n, m = row * pitch + z, row * pitch + z + half
                        p, q = n + _WIDTH, m + _WIDTH
                        next_u, above_u = column(ring, a + p, b + p, c + p, dy)
                        next_v, above_v = column(ring, a + q, b + q, c + q, dy)
                        lu = own_u + _beside(below_u, side_u, above_u)
                        lv = own_v + _beside(below_v, side_v, above_v)
                        below_u, side_u, own_u = side_u, above_u, next_u
                        below_v, side_v, own_v = side_v, above_v, next_v
                        u, v = simd.load(ring, b + n, _WIDTH), simd.load(ring, b + m, _WIDTH)
                        f, g = compiling.react(program, u0 + u, v0 + v, values, maps, cell + z)
                        if bounded:
                            gap = simd.load(maps, maps.size - maps.shape[1] + cell + z, _WIDTH)
                            u = simd.unless_negative(gap, u + du * (lu + gap * u) + dt * f, u)
                            v = simd.unless_negative(gap, v + dv * (lv + gap * v) + dt * g, v)
                        else:
                            u, v = u + du * lu + dt * f, v + dv * lv + dt * g
                        if step < steps:
                            simd.store(ring, plane + n, u)
                            simd.store(ring, plane + m, v)
                        else:
                            if flush:
                                u, v = simd.flushed(u), simd.flushed(v)
                            simd.store_first(new, target + z, u, nz - z)
                            simd.store_first(new, nx * ny * nz + target + z, v, nz - z)
                            check += simd.first((u - u) + (v - v), nz - z)
                    if step < steps:
                        _mend_ends(ring, plane + row * pitch, nz, periodic)
        return simd.total(check)

    return jit.kernel(euler, f"{program}{wide}{bounded}")
