"""Trimming a field so that what it holds supports itself, layer upon layer. The axes are z, x, y.

A sample keeps no more than the best one that could carry it has, in the layer below. So the rule
holds for every level of the field at once, and a smooth surface stays smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from tcaart.machine import jit, progress
from tcaart.numerics.arrays import Array, Field

_WAYS = 16  # directions round a sample
_MOST_STEPS = 10  # along a bridge
_STEEPEST = 2.1  # A shape that runs out further than this for each layer carries what lies in it.
_VOID, _FIRM, _GAIN = -2.0, 0.45, 0.25  # of a depth, in samples
_FALL = 0.02  # layers that a flat ceiling rises for each sample, away from its support
_FILM = 0.25  # samples: what is no deeper, with void above and below, is dropped
_CHUNK = 1 << 21  # samples


class Rule(NamedTuple):
    run: float
    """The samples that a layer may lie beyond the one below, or more where the shape does."""

    span: float = 0.0
    """The samples that it may bridge."""

    of_depth: bool = False
    """Whether the field is a solid's depth, so that a mere thread must not count as a support."""


def trimmed(
    field: Field, rule: Rule, shape: Field | None = None, envelope: Field | None = None
) -> Field:
    """Only what lies within the `envelope` carries anything."""
    kept, none = field.copy(), field[:0]
    turns = 2 * np.pi * np.arange(_WAYS) / _WAYS
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    form, bound = (none if grid is None else grid for grid in (shape, envelope))
    work, places = (
        np.empty((3, *field.shape[1:]), np.float32),
        np.empty((field[0].size, 2), np.int32),
    )
    shared = kept, form, bound, rule, ways, np.empty(_MOST_STEPS + 1), work, places
    step = max(_CHUNK // field[0].size, 1)
    for first in range(1, len(field), step):
        progress.report("supporting", first, len(field))
        _sweep(first, min(first + step, len(field)), *shared)
    return kept


def leans(shape: Field) -> Array:
    """The samples beside a shape's surface where that overhangs by more than 45°."""
    z, x, y = np.nonzero(np.abs(shape[1:-1, 1:-1, 1:-1] - 0.5) < 0.5)
    z, x, y = z + 1, x + 1, y + 1
    rise = shape[z + 1, x, y] - shape[z - 1, x, y]
    across = np.hypot(
        shape[z, x + 1, y] - shape[z, x - 1, y], shape[z, x, y + 1] - shape[z, x, y - 1]
    )
    return np.column_stack([z, x, y, rise / (across + 1e-6)])[rise > 1]


@jit.inline
def _at(layer: Field, x: float, y: float) -> float:
    """Beyond the box there is nothing."""
    nx, ny = layer.shape
    if x < -0.01 or y < -0.01 or x > nx - 0.99 or y > ny - 0.99:
        return -1e30
    i, j = min(int(x), nx - 2), min(int(y), ny - 2)
    a = layer[i, j] + (y - j) * (layer[i, j + 1] - layer[i, j])
    b = layer[i + 1, j] + (y - j) * (layer[i + 1, j + 1] - layer[i + 1, j])
    return a + (x - i) * (b - a)


@jit.subroutine
def _lean(shape: Field, k: int, i: int, j: int) -> float:
    """How far the shape's own surface runs out here, in one layer."""
    _, nx, ny = shape.shape
    rise = shape[k, i, j] - shape[k - 1, i, j]
    if rise < 0.3:
        return 0.0
    dx = dy = 0.0
    for z in range(k - 1, k + 1):
        dx += shape[z, min(i + 1, nx - 1), j] - shape[z, max(i - 1, 0), j]
        dy += shape[z, i, min(j + 1, ny - 1)] - shape[z, i, max(j - 1, 0)]
    across = math.hypot(dx, dy) / 4
    # In the middle of a wall its two faces meet, and the slope says nothing.
    return rise / (across + 1e-6) if math.hypot(rise, across) > 0.85 else 0.0


@jit.subroutine
def _bridged(
    here: Field, below: Field, i: int, j: int, span: float, best: float, ways: Array, ends: Array
) -> float:
    """The best of the straight bridges through a sample. Each is as good as its weakest place."""
    steps, own = min(math.ceil(span), _MOST_STEPS), 1.0 * here[i, j]
    for way in range(_WAYS // 2):
        dx, dy = ways[way, 0] * span / steps, ways[way, 1] * span / steps
        ends[0], deck = best, own
        for n in range(1, steps):
            ends[n] = ends[n - 1]
            if deck > ends[n]:
                deck = min(deck, _at(here, i + n * dx, j + n * dy))
                ends[n] = max(ends[n], min(deck, _at(below, i + n * dx, j + n * dy)))
        deck = own
        for n in range(1, steps):
            if min(deck, ends[steps - n]) <= best:
                break
            deck = min(deck, _at(here, i - n * dx, j - n * dy))
            best = max(best, min(min(deck, ends[steps - n]), _at(below, i - n * dx, j - n * dy)))
        if best >= own:
            break
    return best


@jit.subroutine
def _limit(
    here: Field, below: Field, i: int, j: int, wanted: float, radius: float, rule: Rule,
    ways: Array, ends: Array,
) -> float:  # fmt: skip
    """The most that a sample may keep, as far as that is `wanted`."""
    best, enough = 1.0 * below[i, j], max(wanted, _FIRM) if rule.of_depth else wanted
    while best < enough and radius > 0:
        for way in range(_WAYS):
            best = max(best, _at(below, i + radius * ways[way, 0], j + radius * ways[way, 1]))
        radius = radius - 1 if radius > 1.5 else 0.0
    if best < here[i, j] and rule.span > 2:
        best = _bridged(here, below, i, j, rule.span, best, ways, ends)
        if best >= here[i, j]:
            return wanted
    # What stands on something firm gains depth again, and what stands on a thread fades.
    return best + _GAIN * min(max(best - _FIRM, -1.0), 2.0) if rule.of_depth else best


@jit.subroutine
def _drained(
    here: Field, below: Field, levels: Field, new: Array, kept: Field, kept_below: Field
) -> None:
    """Let the underside of the `new` samples fall nowhere, on its way out from a support.

    Between two layers it could sag, and a printer's finer layers would begin there in mid-air.
    """
    nx, ny = here.shape
    changed = True
    while changed:
        changed = False
        for n in range(2 * len(new)):
            i, j = new[min(n, 2 * len(new) - 1 - n), 0], new[min(n, 2 * len(new) - 1 - n), 1]
            beside = min(levels[max(i - 1, 0), j], levels[min(i + 1, nx - 1), j])
            beside = min(beside, min(levels[i, max(j - 1, 0)], levels[i, min(j + 1, ny - 1)]))
            level = max(beside + _FALL, below[i, j] / (below[i, j] - here[i, j]))
            if level < levels[i, j] - 1e-3:
                levels[i, j], changed = level, True
    for n in range(len(new)):
        i, j = new[n, 0], new[n, 1]
        level = min(levels[i, j], 0.99)
        if levels[i, j] > 2:
            kept[i, j] = -here[i, j]
        elif level > below[i, j] / (below[i, j] - here[i, j]) + 2e-3:
            # The sample below stays in the range of a depth, and this one gives way for the rest.
            kept[i, j] = min(here[i, j], 4 * (1 - level) / level)
            kept_below[i, j] = -kept[i, j] * level / (1 - level)


@jit.kernel
def _sweep(
    start: int, stop: int, kept: Field, shape: Field, envelope: Field, rule: Rule,
    ways: Array, ends: Array, work: Field, places: Array,
) -> None:  # fmt: skip
    _, nx, ny = kept.shape
    here, below, levels = work[0], work[1], work[2]
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                here[i, j], below[i, j] = kept[k, i, j], kept[k - 1, i, j]
                if len(envelope):
                    here[i, j] = min(here[i, j], envelope[k, i, j])
                    below[i, j] = min(below[i, j], envelope[k - 1, i, j])
                levels[i, j] = 0 if min(here[i, j], below[i, j]) > 0 else 9
        count = 0
        for i in range(nx):
            for j in range(ny):
                own = 1.0 * kept[k, i, j]
                if rule.of_depth and here[i, j] <= _VOID:
                    continue
                if own <= below[i, j] and (own > _FIRM or not rule.of_depth):
                    continue
                lean = _lean(shape, k, i, j) if len(shape) else 0.0
                if lean > max(_STEEPEST, rule.run):
                    levels[i, j] = 0 if here[i, j] > 0 else 9
                    continue
                radius = max(rule.run, 1.2 * lean + 0.1)
                kept[k, i, j] = min(own, _limit(here, below, i, j, own, radius, rule, ways, ends))
                value, above = min(here[i, j], kept[k, i, j]), kept[min(k + 1, len(kept) - 1), i, j]
                if rule.of_depth and max(below[i, j], above) <= 0 < value < _FILM:
                    kept[k, i, j] = -value
                if min(here[i, j], kept[k, i, j]) > 0 >= below[i, j]:
                    places[count, 0], places[count, 1], count = i, j, count + 1
                elif kept[k, i, j] <= 0:
                    levels[i, j] = 9
        if rule.of_depth:
            for n in range(count):
                i, j = places[n, 0], places[n, 1]
                here[i, j] = min(here[i, j], kept[k, i, j])
            _drained(here, below, levels, places[:count], kept[k], kept[k - 1])
