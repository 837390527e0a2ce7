"""The automaton in motion: its cells, and one step after another."""

import numpy as np

from tcaart.arrays import Array, Field, Mask, boxed_shape
from tcaart.engines.young import planes
from tcaart.engines.young.rule import Rule
from tcaart.engines.young.tally import Tally
from tcaart.machine import threads

_PIECE = 1 << 21  # cells


def boxed(cells: Array) -> Array:
    return cells.reshape(boxed_shape(cells.shape))


class Automaton:
    """`period` becomes 1 at a fixed point and 2 in a two-step cycle; until then it is 0."""

    def __init__(self, rule: Rule, state: Mask, previous: Mask | None, engine: str) -> None:
        self.rule, self.shape, self.box = rule, state.shape, boxed_shape(state.shape)
        self._state = planes.allocate(self.box, np.uint8)
        self._previous = planes.allocate(self.box, np.uint8)
        planes.grid(self._state, self.box)[:] = boxed(state)
        planes.grid(self._previous, self.box)[:] = boxed(state if previous is None else previous)
        self.tallies = [Tally(stencil, self.box, engine) for stencil in rule.stencils]
        self.flips: int | None = None
        self.period = 0
        self.cells = self.box[1] * self.box[2]
        self.slabs = threads.shares(self.box[0], _PIECE // self.cells)
        if state.size < _PIECE // 8:
            self.slabs = [(0, self.box[0])]

    def step(self) -> None:
        for tally in self.tallies:
            tally.update(self._state, self._previous, self.flips)

        def decide(span: tuple[int, int]) -> tuple[int, int]:
            xs = slice(*span)
            return self.rule.apply(self._sums(xs), self._state[xs], self._previous[xs], self.cells)

        self.flips, news = map(sum, zip(*threads.each(decide, self.slabs), strict=True))
        self._state, self._previous = self._previous, self._state
        self.period = 1 if not self.flips else 2 if not news else 0

    @property
    def state(self) -> Mask:
        return self._unpacked(self._state)

    @property
    def previous(self) -> Mask:
        return self._unpacked(self._previous)

    def field(self) -> Field:
        """The sums that decided the last step: smooth, and positive exactly on live cells."""
        if self.flips is None:
            return np.where(self.state, np.float32(1), np.float32(-1))
        field = np.empty((self.box[0], self.cells), np.float32)

        def fill(span: tuple[int, int]) -> None:
            xs = slice(*span)
            self.rule.margin(self._sums(xs), self._state[xs], field[xs])

        threads.each(fill, self.slabs)
        return field.reshape(self.shape)

    def release(self) -> None:
        """Free the engines' memory. No step can follow."""
        for tally in self.tallies:
            del tally.add_up

    def _sums(self, xs: slice) -> list[Array]:
        return [tally.sums[xs] for tally in self.tallies]

    def _unpacked(self, cells: Array) -> Mask:
        return cells[:, : self.cells].copy().view(np.bool_).reshape(self.shape)
