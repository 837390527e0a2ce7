"""Explicit steps, several in each pass over the grid.

A whole step is one of Euler's. A step that is held to an accuracy is four of them, each half as
long, mixed to the third order. With E one of those, that is Kraaijevanger's method:

    a = E(E(w)),    b = (2 w + E(a)) / 3,    w ← E(b),    and the error is E(b) − (2 b − w).
"""

import math

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.expressions import operators
from tcaart.numerics.expressions.compiling import TINY, Number
from tcaart.numerics.expressions.tree import Tree, summed
from tcaart.runtime import memory
from tcaart.simulation.steppers.diffusion import painting
from tcaart.simulation.steppers.diffusion.solvers.evaluation import Evaluation
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem, Solver

_STAGES_A_PASS = 4
_MOST_PASSES = 16  # between two looks for a blow-up
_TIMES = (0, 0.5, 1, 0.5)  # of the four, as shares of their step


class Euler(Solver):
    bytes_a_cell = 12

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evaluation = problem, (evaluation := Evaluation(problem))
        self.shape = len(evaluation.slots), *problem.lattice.shape
        self.timed: dict[Number, float] = {}  # numbers that are so many times the step
        stepped = [self._stepped(*pair) for pair in enumerate(problem.model.rates())]
        jobs = [stepped]
        self.firsts = [evaluation.scope.row() for _ in stepped if problem.adaptive]
        if problem.adaptive:
            rows = list(zip(stepped, evaluation.slots, self.firsts, strict=True))
            jobs.append([("+", w, ("*", 1 / 3, ("-", new, w))) for new, _, w in rows])
            jobs.append(stepped + [("+", ("-", new, b), ("-", w, b)) for new, b, w in rows])
        self.jobs = evaluation.plan(jobs, _STAGES_A_PASS)
        self.a_pass = 1 if evaluation.bind.operands else max(_STAGES_A_PASS // len(self.jobs[0]), 1)
        self.spares: list[Floats] = []
        self.finite = True
        free = problem.constraints.free if problem.constraints and problem.adaptive else None
        self.sample = painting.sample_of(problem.grid.cells, free)[:256]
        self._set_step(problem.dt)

    def _stepped(self, index: int, rate: Tree) -> Tree:
        evaluation, bind, own = self.evaluation, self.evaluation.bind, self.evaluation.slots[index]
        terms, rest = operators.separated(rate, bind.steady, bind.constants)
        rest = evaluation.bound(index, rest)
        total: list[Tree] = [own]
        for term in terms:
            slot = evaluation.slots[self.problem.model.species.index(term.species)]
            factor = self._timed(term.factor * evaluation.per_area)
            total.append(("*", factor, evaluation.differences.bare_laplacian(slot)))
        new = bind.clamped(index, summed([*total, ("*", self._timed(1), rest)]))
        return new if evaluation.is_free is None else ("where", evaluation.is_free, new, own)

    def _timed(self, factor: float) -> Number:
        self.timed[number := self.evaluation.scope.number()] = factor
        return number

    def _set_step(self, dt: float) -> None:
        for number, factor in self.timed.items():
            self.evaluation.scope.set(number, factor * dt)

    def begin(self, offsets: Floats) -> None:
        self.state = memory.aligned(offsets.astype(np.float32, copy=False))

    def resume(self, state: Floats) -> None:
        self.begin(state)

    def advance(self, start: int, stop: int) -> int:
        while start < stop and self.finite:
            if adaptive := self.problem.adaptive:
                self.finite, start = adaptive.step(start, self._attempt, self._accept), start + 1
                continue
            # Tiny values are flushed after every fourth step, wherever a run was cut.
            steps = min(stop - start, self.a_pass - start % self.a_pass)
            is_whole = steps == self.a_pass and not self.evaluation.bind.operands
            passes = min((stop - start) // steps, _MOST_PASSES) if is_whole else 1
            numbers = start + np.arange(passes * steps).reshape(passes, steps)
            times, flush = numbers * self.problem.dt, numbers[:, -1] % 4 == 3
            peaks = self._pass(self.jobs[:1] * steps, times, self.state, 0, flush)
            self.finite, start = bool(np.isfinite(peaks).all()), start + numbers.size
            if passes % 2:
                self._accept()
        return start

    def _attempt(self, time: float, halvings: int) -> float:
        assert self.problem.adaptive
        dt, source, count = self.problem.dt / 2**halvings, self.state, len(self.state)
        self._set_step(dt / 2)
        for row, first in zip(self.firsts, source, strict=True):
            self.evaluation.scope.point(row, first)
        jobs, times = [self.jobs[0], *self.jobs], time + dt * np.array([_TIMES])
        for first in range(0, 4, self.a_pass):
            these, is_last = slice(first, first + self.a_pass), first + self.a_pass >= 4
            spare = (3 - first) // self.a_pass % 2  # The last pass writes to the first spare.
            peaks = self._pass(
                jobs[these], times[:, these], source, spare, is_last, count * is_last
            )
            source = self.spares[spare]
        if not np.isfinite(peaks).all():
            return math.inf
        sample = source.reshape(count, -1).take(self.sample, axis=1)
        means = sample.mean(axis=1, dtype=float)
        swings = np.abs(sample - means[:, None]).max(axis=1)
        sizes = np.maximum(peaks[:count] - np.abs(means), swings)
        return self.problem.adaptive.excess(peaks[count:], sizes, means, self.problem.linear.state)

    def _accept(self) -> None:
        self.state, self.spares[0] = self.spares[0], self.state

    def _pass(
        self,
        jobs: list[list[int]],
        times: Array,
        source: Floats,
        spare: int,
        flush: Array | bool,
        watched: int = 0,
    ) -> Floats:
        while len(self.spares) <= spare:
            self.spares.append(memory.aligned_zeros(self.shape, np.float32))
        old, new = (grid.reshape(len(grid), -1) for grid in (source, self.spares[spare]))
        self.evaluation.prepare(old, times[0, 0])
        stages = [stage for job in jobs for stage in job]
        times = times.repeat(list(map(len, jobs)), axis=1)
        peaks = self.evaluation.stream.run(stages, times, old, new, TINY * flush, watched)
        walls = self.evaluation.walls
        if walls.timed_in_domain and not (times[0, 0] and np.isfinite(peaks).all()):
            walls.check_domain(times)
        return peaks

    def is_finite(self) -> bool:
        return self.finite

    def disturb(self, table: Floats, seed: int, step: int) -> None:
        constraints = self.problem.constraints
        before = self.state.copy() if constraints else self.state
        noise.add(self.state, table, seed, step)
        painting.clamp(self.problem.model, self.problem.linear.state, self.state)
        if constraints:
            np.copyto(self.state, before, where=~constraints.free)

    def offset(self, species: int) -> Floats:
        return self.state[species]

    def on_grid(self) -> Floats:
        return self.state

    def release(self) -> None:
        self.spares.clear()
        for row in self.firsts:
            self.evaluation.scope.point(row, None)
