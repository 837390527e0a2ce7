"""Young's automaton: its rule in whole numbers, which decides ties exactly, and its steps.

A cell lives where ball − inhibition × shell > threshold. With inhibition = p/q that is one
stencil, q × ball − p × shell, against one cut. Where p and q are too long for 32 bits, ball and
shell are counted apart, and the cut for each count of the shell is looked up.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask, boxed_shape
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.stencil import Stencil
from tcaart.numerics.convolution.sums import NeighbourSums
from tcaart.runtime import jit, threads


class Rule:
    def __init__(
        self, inner: Mask, outer: Mask, inhibition: Fraction, threshold: Fraction, keep: bool
    ) -> None:
        self.inhibition, self.threshold = float(inhibition), float(threshold)
        self.ball = int(inner.sum())
        shell = int(outer.sum()) - self.ball
        p, q = inhibition.as_integer_ratio()
        if max(q * self.ball, p * shell) < 2**30:
            self.stencils = [Stencil(((p + q, inner), (-p, outer)))]
            low, high = self.stencils[0].bounds
            cut = min(max(q * threshold, Fraction(low - 1)), Fraction(high + 1))
            self.scale, self.cut = q, math.floor(cut)
            self.keep = keep and cut.denominator == 1
        else:
            self.stencils = [Stencil(((1, inner),)), Stencil(((1, outer),))]
            self.scale, self.cut, self.keep = 1, 0, keep
            self.cuts = _doubled_cuts(inhibition, threshold, self.ball, shell)

    def apply(self, sums: list[Array], state: Array, older: Array, cells: int) -> tuple[int, int]:
        """Overwrite `older` with the next state, in planes of so many cells.

        Returns how many cells differ from `state`, and how many from what `older` held.
        """
        scores = sums[0]
        if len(sums) == 2:
            scores = 2 * scores.astype(np.int32) - self.cuts.take(sums[1] - scores, mode="clip")
        cut = scores.dtype.type(self.cut)
        return decide(scores, cut, np.uint8(self.keep), state, older, cells)

    def margin(self, sums: list[Array], state: Array, field: Floats) -> None:
        """Fill `field` with each sum's lead over the threshold, as a share of the ball."""
        scores = sums[0]
        if len(sums) == 2:
            scores = scores - self.inhibition * (sums[1] - scores)
        _margin(scores, 1 / (self.scale * self.ball), self.threshold / self.ball, state, field)


def _doubled_cuts(inhibition: Fraction, threshold: Fraction, ball: int, shell: int) -> Array:
    """Twice the ball's count that ties with each count of the shell; odd where none does."""
    scale = inhibition.denominator * threshold.denominator
    counts = np.arange(shell + 1, dtype=object)
    scaled = int(threshold * scale) + int(inhibition * scale) * counts
    doubled = scaled // scale - -scaled // scale
    return np.clip(doubled, -1, 2 * ball + 1).astype(np.int32)


@jit.kernel
def decide(
    sums: Array, cut: Any, keep: np.uint8, state: Array, older: Array, cells: int
) -> tuple[int, int]:
    flips = news = 0
    for x in range(len(sums)):
        # Counting in 16 bits keeps the loop's vectors wide.
        for start in range(0, cells, 1 << 15):
            stop = min(start + (1 << 15), cells)
            score, now, then = sums[x, start:stop], state[x, start:stop], older[x, start:stop]
            flipped = new = np.uint16(0)
            for i in range(len(score)):
                live = np.uint8((score[i] > cut) | ((score[i] == cut) & now[i] & keep))
                flipped = np.uint16(flipped + (live ^ now[i]))
                new = np.uint16(new + (live ^ then[i]))
                then[i] = live
            flips += int(flipped)
            news += int(new)
    return flips, news


@jit.kernel
def _margin(sums: Array, scale: float, offset: float, state: Array, field: Floats) -> None:
    least = 1e-6  # A tie, too, must fall on its cell's side of zero.
    for x in range(len(field)):
        for i in range(field.shape[1]):
            lead = sums[x, i] * scale - offset
            field[x, i] = max(lead, least) if state[x, i] else min(lead, -least)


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
        """Write these planes' next state over their previous one, as `decide` does."""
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
