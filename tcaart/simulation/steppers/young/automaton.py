"""The automaton in motion: its cells, and one step after another."""

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask, boxed_shape
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.sums import NeighbourSums
from tcaart.runtime import threads
from tcaart.simulation.steppers.young.rule import Rule


def boxed(cells: Array) -> Array:
    return cells.reshape(boxed_shape(cells.shape))


class Automaton:
    """`period` becomes 1 at a fixed point and 2 in a two-step cycle; until then it is 0."""

    def __init__(self, state: Mask, previous: Mask | None) -> None:
        self.shape, self.box = state.shape, boxed_shape(state.shape)
        self._state = planes.allocate(self.box, np.uint8)
        self._previous = planes.allocate(self.box, np.uint8)
        planes.grid(self._state, self.box)[:] = boxed(state)
        planes.grid(self._previous, self.box)[:] = boxed(state if previous is None else previous)
        self.flips: int | None = None
        self.period, self.is_painted = 0, False
        self.cells, self.slabs = self.box[1] * self.box[2], planes.slabs(self.box)

    def step(self, number: int) -> None:
        """Take the step of this number, counted from 1."""
        self._sum(number)
        counts = threads.each(lambda span: self._decide(slice(*span)), self.slabs)
        self.flips, news = map(sum, zip(*counts, strict=True))
        self._state, self._previous = self._previous, self._state
        self._note_period(cycles=not news)

    def paint(self, cells: Mask, live: bool) -> None:
        """Set these of the recipe's own cells. The next step can then show no two-step cycle."""
        own = tuple(map(slice, boxed_shape(cells.shape)))
        np.copyto(planes.grid(self._state, self.box)[own], np.uint8(live), where=boxed(cells))
        if self.flips is not None:  # The sums can still be corrected from the previous state's.
            self.flips = int(np.count_nonzero(self._state != self._previous))
        self.is_painted = True

    @property
    def state(self) -> Mask:
        return self._unpacked(self._state)

    @property
    def previous(self) -> Mask:
        return self._unpacked(self._previous)

    def free_cells(self) -> Mask:
        """The state of the cells that can change."""
        return self.state

    def field(self) -> Floats:
        """The sums that decided the last step: smooth, and positive exactly on live cells."""
        if self.flips is None:
            return np.where(self.state, np.float32(1), np.float32(-1))
        return self._margins()

    def release(self) -> None:
        """Free the engines' memory. No step can follow."""

    def _note_period(self, cycles: bool) -> None:
        """`cycles` says that the step has led back to the state before the last."""
        self.period = 1 if not self.flips else 2 if cycles and not self.is_painted else 0
        self.is_painted = False

    def _sum(self, number: int) -> None:
        raise NotImplementedError

    def _decide(self, xs: slice) -> tuple[int, int]:
        """Write these planes' next state over their previous one, as `rule.decide` does."""
        raise NotImplementedError

    def _margins(self) -> Floats:
        raise NotImplementedError

    def _unpacked(self, cells: Array) -> Mask:
        return cells[:, : self.cells].copy().view(np.bool_).reshape(self.shape)


class PlainAutomaton(Automaton):
    def __init__(self, rule: Rule, state: Mask, previous: Mask | None, engine: str) -> None:
        super().__init__(state, previous)
        self.rule = rule
        self.neighbour_sums = [
            NeighbourSums(stencil, self.box, engine) for stencil in rule.stencils
        ]

    def release(self) -> None:
        for counted in self.neighbour_sums:
            del counted.add_up

    def _sum(self, number: int) -> None:
        for counted in self.neighbour_sums:
            counted.update(self._state, self._previous, self.flips)

    def _decide(self, xs: slice) -> tuple[int, int]:
        return self.rule.apply(self._sums(xs), self._state[xs], self._previous[xs], self.cells)

    def _margins(self) -> Floats:
        field = np.empty((self.box[0], self.cells), np.float32)

        def fill(span: tuple[int, int]) -> None:
            xs = slice(*span)
            self.rule.margin(self._sums(xs), self._state[xs], field[xs])

        threads.each(fill, self.slabs)
        return field.reshape(self.shape)

    def _sums(self, xs: slice) -> list[Array]:
        return [counted.sums[xs] for counted in self.neighbour_sums]
