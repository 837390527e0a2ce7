"""Young's rule in whole numbers, so that ties are decided exactly.

A cell lives where ball − inhibition × shell > threshold. With inhibition = p/q that is one
stencil, q × ball − p × shell, against one cut. Where p and q are too long for 32 bits, ball and
shell are counted apart, and the cut for each count of the shell is looked up.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.convolution.stencil import Stencil
from tcaart.runtime import jit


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
