"""Exponential steps: the linear part L of each mode is solved exactly, so steps can be long.

With N the remainder of the equations, and F = L w + N(w), a whole step of length h is

    w ← w + h φ₁ F.

One that is held to an accuracy is of the third order, by the method of Cox and Matthews:

    A = N(w + h/2 φ₁(half) F) − N(w),    B = N(w + h φ₁ (F + 2 A)) − N(w),
    w ← w + h φ₁ F + 2 h φ₂ A + e,       with the error e = h (4 φ₃ − φ₂) (B − 2 A).

The state stays in modes. A species is transformed only if N needs it or has a part for it: for
FitzHugh-Nagumo that is one transform each way.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Floats
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.compiling import WIDTH, Pointwise
from tcaart.numerics.expressions.tree import Tree
from tcaart.runtime import memory, threads
from tcaart.simulation.steppers.diffusion import painting
from tcaart.simulation.steppers.diffusion.solvers.evaluation import Evaluation
from tcaart.simulation.steppers.diffusion.solvers.linear_part import (
    LinearPart,
    Value,
    times,
)
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem, Solver

_CHUNK = 1 << 17  # cells

Vector = Sequence[Value | None]


class Spectral(Solver):
    bytes_a_cell = 36

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evaluation = problem, Evaluation(problem)
        self.linear = linear = LinearPart(problem, self.evaluation.bind)
        self.basis, self.scope = linear.basis, self.evaluation.scope
        self.shape, self.cells = problem.lattice.shape, problem.grid.cells
        self.count = count = len(problem.model.species)
        self.offsets = memory.aligned_zeros((count, (-(-self.cells // 16) | 1) * 16), np.float32)
        self._plan_remainder()
        self.adaptive = problem.adaptive if self.forced else None  # Else a whole step is exact.
        self.work = linear.rows(6 if self.adaptive else 2, count, self.basis.parts)
        self.modes = self.work[0]
        self._plan_updates()
        # Two rows of modes have no place in a volume, and only cells can be clamped.
        self.stays_in_modes = self.basis.parts == 1 and not problem.model.ranges()
        kept = self.modes[:, 0] if self.stays_in_modes else np.zeros_like(self.offsets)
        self.state = kept[:, : self.cells].reshape(count, *self.shape)
        self.finite = True

    def _plan_remainder(self) -> None:
        model, bind, slots = self.problem.model, self.evaluation.bind, self.evaluation.slots
        species, needed, remainders = set(model.species), set[str](), {}
        for index, rest in enumerate(self.linear.rests):
            # Where anything varies, or nothing is at rest, even a linear term has a remainder.
            is_even = tree.names(rest) <= species | bind.constants.keys()
            is_even &= operators.is_local(rest)
            is_even &= model.has_steady_state and bind.state == model.steady_states()[0]
            names = tree.nonlinear_names(rest, species) if is_even else tree.names(rest) & species
            if names or not is_even:
                needed |= names | {model.species[index]}
                terms = [
                    ("*", self.scope.number(term.factor), slots[model.species.index(term.species)])
                    for term in self.linear.local[index]
                ]
                remainders[index] = "-", self.evaluation.bound(index, rest), tree.summed(terms)
        self.forced = list(remainders)
        self.needed = [index for index, name in enumerate(model.species) if name in needed]
        self.pushes, self.pointwise = [self.offsets[index] for index in self.forced], None
        if all(map(operators.is_local, remainders.values())):
            self.evaluation.plan([])
            rows = [self.scope.row(offset) for offset in self.offsets]
            # A species that is not transformed back counts as steady.
            leaves = {slot: rows[i] if i in self.needed else 0.0 for i, slot in enumerate(slots)}
            results = {rows[i]: tree.substituted(each, leaves) for i, each in remainders.items()}
            self.pointwise = Pointwise(self.scope, results)
        else:
            self.stages = self.evaluation.plan([list(remainders.values())])[0]
            self.swept = memory.aligned_zeros((len(self.forced), self.cells), np.float32)
            self.pushes = list(self.swept)

    def _plan_updates(self) -> None:
        def rows(block: Floats, only_forced: bool = False) -> Vector:
            return [
                None if only_forced and i not in self.forced else tuple(map(self.scope.row, parts))
                for i, parts in enumerate(block)
            ]

        def kernel(*pairs: tuple[Vector, Vector]) -> Pointwise:
            results: dict[Tree, Tree] = {}
            for targets, values in pairs:
                for target, value in zip(targets, values, strict=True):
                    results |= dict(zip(target or (), value or (), strict=False))
            return Pointwise(self.scope, results)

        product = partial(times, parts=self.basis.parts)
        w, first = rows(self.work[0]), rows(self.work[1], only_forced=True)
        rate = _mixed(product(self.linear.matrix(), w), first)
        whole, *others = self.linear.functions(4 if self.adaptive else 1)
        if not self.adaptive:
            self.updates = [kernel((w, _flushed(_mixed(w, product(whole, rate)))))]
            return
        half, second, third = others
        f, trial, latest, a = map(rows, self.work[2:], (False, False, True, True))
        change = _mixed(latest, first, -1.0)
        error = product(third, _mixed(change, a, -2.0))
        new = _mixed(_mixed(_mixed(w, product(whole, f)), product(second, a)), error)
        self.updates = [
            kernel((f, rate), (trial, _mixed(w, product(half, rate)))),
            kernel((a, change), (trial, _mixed(w, product(whole, _mixed(f, change, 2.0))))),
            kernel((f, error), (trial, _flushed(new))),
        ]

    def begin(self, offsets: Floats) -> None:
        if self.stays_in_modes:
            self._transform(offsets)
        else:
            self.state[:] = offsets

    def advance(self, start: int, stop: int) -> int:
        for done in range(start, stop):
            if not self.is_finite():
                return done
            if not self.stays_in_modes:
                self._transform(self.state)
            if self.adaptive:
                self.has_first = False
                self.finite = self.adaptive.step(done, self._attempt, self._accept)
            else:
                self.linear.choose(0)
                self._remainder(self.modes, self.work[1], done * self.problem.dt)
                _run_in_chunks(self.updates[0], self.basis.size)
            if not self.stays_in_modes:
                for modes, cells in zip(self.modes, self.state, strict=True):
                    self.basis.inverse(modes, cells.reshape(-1))
                painting.clamp(self.problem.model, self.problem.linear.state, self.state)
        return stop

    def _attempt(self, time: float, halvings: int) -> float:
        assert self.adaptive
        modes, first, errors, trial, latest, _ = self.work
        self.linear.choose(halvings)
        if not self.has_first:
            self._remainder(modes, first, time)
            self.has_first = True
        _run_in_chunks(self.updates[0], self.basis.size)
        for share, update in zip((0.5, 1), self.updates[1:], strict=True):
            self._remainder(trial, latest, time + share * self.problem.dt / 2**halvings)
            _run_in_chunks(update, self.basis.size)
        squares = (np.einsum("ijk,ijk->i", each, each) for each in (errors, trial[..., 1:]))
        error, size = (np.sqrt(each / self.basis.size) for each in squares)
        means = trial[:, 0, 0] / self.cells**0.5
        return self.adaptive.excess(error, size, means, self.problem.linear.state)

    def _accept(self) -> None:
        self.modes[:], self.has_first = self.work[3], False

    def _remainder(self, modes: Floats, result: Floats, time: float) -> None:
        for index in self.needed:
            self.basis.inverse(modes[index], self.offsets[index])
        self.evaluation.prepare(self.offsets, time)
        if self.pointwise:
            _run_in_chunks(self.pointwise, self.cells, time)
        else:
            instants = [time] * len(self.stages)
            self.evaluation.stream.run(self.stages, instants, self.offsets, self.swept)
        for index, push in zip(self.forced, self.pushes, strict=True):
            self.basis.forward(push, result[index])

    def _transform(self, offsets: Floats) -> None:
        for offset, modes in zip(offsets, self.modes, strict=True):
            self.basis.forward(offset.ravel(), modes)

    def is_finite(self) -> bool:
        """Every cell adds to the mean."""
        return self.finite and all(abs(self.modes.item(i, 0, 0)) < 1e30 for i in range(self.count))

    def disturb(self, table: Floats, seed: int, step: int) -> None:
        draws = np.zeros(self.state.shape, np.float32)
        noise.add(draws, table, seed, step)
        for cells, draw, spare in zip(self.state, draws, self.offsets, strict=True):
            if self.stays_in_modes:
                self.basis.forward(draw.ravel(), spare[None])
                draw = spare[: self.cells].reshape(self.shape)
            cells += draw
        self.offsets[:] = 0
        painting.clamp(self.problem.model, self.problem.linear.state, self.state)

    def offset(self, species: int) -> Floats:
        if not self.stays_in_modes:
            return self.state[species]
        values = np.empty(self.cells, np.float32)
        self.basis.inverse(self.modes[species], values)
        return values.reshape(self.shape)


def _run_in_chunks(kernel: Pointwise, size: int, time: float = 0.0) -> None:
    if size <= _CHUNK:
        kernel(0, size, time)
    else:
        spans = threads.spans(-(-size // WIDTH), _CHUNK // WIDTH)
        threads.each(lambda span: kernel(span[0] * WIDTH, span[1] * WIDTH, time), spans)


def _mixed(vector: Vector, other: Vector, factor: float = 1.0) -> Vector:
    """The first and so many times the second."""

    def added(a: Tree, b: Tree) -> Tree:
        return "+", a, b if factor == 1 else ("*", factor, b)

    pairs = zip(vector, other, strict=True)
    return [tuple(map(added, a, b)) if a and b else a for a, b in pairs]


def _flushed(vector: Vector) -> Vector:
    return [tuple(("flushed", part) for part in value or ()) for value in vector]
