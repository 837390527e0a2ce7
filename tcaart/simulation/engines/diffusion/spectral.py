"""Exponential Euler: the linear part of each mode is solved exactly, so steps can be long.

With L = J − k² D, and N what the reaction has beyond its Jacobian J,

    w ← w + Φ (L w + N),    Φ = (exp(L dt) − 1) / L.

The state stays in modes. A species is transformed only if N needs it or has a part for it: for
FitzHugh-Nagumo that is one transform each way.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from tcaart.machine import jit, memory, simd, threads
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.expressions import compiling, tree
from tcaart.numerics.transforms import Transform
from tcaart.simulation.engines.diffusion.solver import Problem, Solver

BYTES_A_CELL = 72

_WIDTH = simd.FLOATS
_CHUNK = 1 << 17  # cells


def phi(matrices: Array, dt: float) -> Array:
    """∫ exp(L t) dt over one step, for matrices of shape (n, m, m), by scaling and doubling."""
    one = np.eye(matrices.shape[-1])
    doublings = max(int(np.ceil(np.log2(np.abs(matrices).max() * dt + 1e-300))) + 4, 0)
    step = dt / 2**doublings
    total = one
    for order in range(9, 1, -1):
        total = one + matrices @ total * (step / order)
    total = total * step
    with np.errstate(all="ignore"):  # Too long a step overflows, and is reported as a blow-up.
        for _ in range(doublings):
            total = total @ (2 * one + matrices @ total)
        return total.astype(np.float32)


class Spectral(Solver):
    def __init__(self, problem: Problem) -> None:
        linear, lattice, species = problem.linear, problem.lattice, {"u", "v"}
        self.shape, self.cells = lattice.shape, int(np.prod(lattice.shape))
        self.forth, self.back = (
            Transform(self.shape, lattice.periodic, way) for way in (False, True)
        )
        vectors_in_all = -(-self.cells // _WIDTH)
        self.chunks = threads.spans(vectors_in_all, _CHUNK // _WIDTH)
        # An odd number of cache lines between the arrays keeps them out of each other's sets.
        work = memory.aligned_zeros((12, (-(-self.cells // 16) | 1) * 16 + 64), np.float32)
        self.modes, self.offsets, self.forcing, self.table = np.split(work[:11], [2, 4, 6])
        self.spare = work[11]
        self.state = self.modes[:, : self.cells].reshape(2, *self.shape)

        symbol = lattice.symbol()
        k2, place = np.unique(symbol, return_inverse=True)
        which = place.reshape(symbol.shape).astype(np.int32)[np.ix_(*lattice.indices())].ravel()
        matrices = linear.jacobian - k2[:, None, None] * np.diag(linear.diffusion)
        for row, values in zip(
            self.table, (k2, *phi(matrices, problem.dt).reshape(-1, 4).T), strict=True
        ):
            row[: self.cells] = values.astype(np.float32)[which]

        trees = problem.model.trees()
        # Where a parameter varies, even a linear term has a remainder.
        needs = [
            species if tree.names(t) & set(problem.varying) else tree.nonlinear_names(t, species)
            for t in trees
        ]
        self.forced = [index for index in (0, 1) if needs[index]]
        self.needed = [i for i in (0, 1) if needs[i] or "uv"[i] in needs[1 - i]]
        self.constants = np.array(
            [*linear.jacobian.flat, *linear.state, *linear.diffusion], np.float32
        )
        self.given = problem.values, problem.maps()
        self.remainder = _remainder_kernel(problem.program, tuple(map(bool, needs)))

    def begin(self, offsets: Field) -> None:
        for index in (0, 1):
            self.forth(offsets[index].ravel(), self.modes[index], self.spare)

    def resume(self, state: Field) -> None:
        self.state[:] = state

    def advance(self, start: int, stop: int) -> int:
        modes, offsets, forcing, spare = self.modes, self.offsets, self.forcing, self.spare
        for done in range(start, stop):
            if not self.is_finite():
                return done
            for index in self.needed:
                self.back(modes[index], offsets[index], spare)
            threads.over(self.remainder, self.chunks, offsets, self.constants, *self.given)
            for index in self.forced:
                self.forth(offsets[index], forcing[index], spare)
            threads.over(_update, self.chunks, modes, forcing, self.table, self.constants)
        return stop

    def is_finite(self) -> bool:
        return abs(self.modes.item(0)) < 1e30  # Every cell adds to the mean.

    def disturb(self, table: Field, seed: int, step: int) -> None:
        draws = np.zeros((2, self.cells), np.float32)
        noise.add(draws, table, seed, step)
        for index in (0, 1):
            self.forth(draws[index], self.offsets[index], self.spare)
            self.modes[index, : self.cells] += self.offsets[index, : self.cells]
        self.offsets[:] = 0

    def offset(self, species: int) -> Field:
        values = np.empty(self.cells, np.float32)
        self.back(self.modes[species], values, self.spare)
        return values.reshape(self.shape)


@cache
def _remainder_kernel(program: str, forced: tuple[bool, ...]) -> Callable[..., None]:
    forces_u, forces_v = forced

    def remainder(
        start: int, stop: int, offsets: Field, constants: Field, values: Field, maps: Field
    ) -> None:
        """Replace the offsets by N. A species that is not transformed back counts as steady."""
        fu, fv = (
            simd.full(offsets, constants[0], _WIDTH),
            simd.full(offsets, constants[1], _WIDTH),
        )
        gu, gv = (
            simd.full(offsets, constants[2], _WIDTH),
            simd.full(offsets, constants[3], _WIDTH),
        )
        u0, v0 = (
            simd.full(offsets, constants[4], _WIDTH),
            simd.full(offsets, constants[5], _WIDTH),
        )
        pitch = offsets.shape[1]
        for i in range(start * _WIDTH, stop * _WIDTH, _WIDTH):
            u, v = simd.load(offsets, i, _WIDTH), simd.load(offsets, pitch + i, _WIDTH)
            f, g = compiling.react(program, u0 + u, v0 + v, values, maps, i)
            if forces_u:
                simd.store(offsets, i, f - (fu * u + fv * v))
            if forces_v:
                simd.store(offsets, pitch + i, g - (gu * u + gv * v))

    return jit.kernel(remainder, f"{program}{forced}")


@jit.kernel
def _update(start: int, stop: int, modes: Field, forcing: Field, table: Field, c: Field) -> None:
    pitch = modes.shape[1]
    fu, fv = simd.full(modes, c[0], _WIDTH), simd.full(modes, c[1], _WIDTH)
    gu, gv = simd.full(modes, c[2], _WIDTH), simd.full(modes, c[3], _WIDTH)
    du, dv = simd.full(modes, c[6], _WIDTH), simd.full(modes, c[7], _WIDTH)
    for i in range(start * _WIDTH, stop * _WIDTH, _WIDTH):
        u, v = simd.load(modes, i, _WIDTH), simd.load(modes, pitch + i, _WIDTH)
        k2 = simd.load(table, i, _WIDTH)
        f = (fu - du * k2) * u + fv * v + simd.load(forcing, i, _WIDTH)
        g = gu * u + (gv - dv * k2) * v + simd.load(forcing, pitch + i, _WIDTH)
        u += simd.load(table, pitch + i, _WIDTH) * f + simd.load(table, 2 * pitch + i, _WIDTH) * g
        v += (
            simd.load(table, 3 * pitch + i, _WIDTH) * f
            + simd.load(table, 4 * pitch + i, _WIDTH) * g
        )
        simd.store(modes, i, simd.flushed(u))
        simd.store(modes, pitch + i, simd.flushed(v))
