"""Trimming a field so that what it holds supports itself, layer upon layer. The axes are z, x, y.

A sample keeps no more than the best one that could carry it has, in the layer below. So the rule
holds for every level of the field at once, and a smooth surface stays smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit, progress, threads

_DIRECTIONS = 16  # directions round a sample
_MOST_STEPS = 10  # along a bridge
_VOID, _NEAR, _FIRM, _GAIN = -2.0, 1.1, 0.45, 0.25  # signed distances, in samples
_FALL = 0.02  # layers that a flat ceiling rises for each sample, away from its support
_HIGHEST = 0.95  # of the way up to its sample, that a ceiling may be raised
_FILM = 0.25  # samples: what is no thicker, with void above and below, is dropped
_NEW, _NONE = 8.0, 9.0  # levels beyond any that a sample reaches
_WORTH_THREADS = 5000  # samples in a layer


class OverhangLimit(NamedTuple):
    run: float
    """The samples that a layer may lie beyond the one below, or more where the shape does."""

    span: float = 0.0
    """The samples that it may bridge."""

    is_distance: bool = False
    """Whether the field is a signed distance, in which a thin thread is no support."""

    steepest: float = 2.1
    """A shape that runs out further than this for each layer carries whatever lies in it."""

    ramp: float = 0.0
    """Layers that an underside rises for each sample. A long run would else leave wide steps."""


def trimmed(
    field: Floats, rule: OverhangLimit, shape: Floats | None = None, envelope: Floats | None = None
) -> Floats:
    """Only what lies within the `envelope` carries anything."""
    kept, none = field.copy(), field[:0]
    turns = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    form, bound = (none if grid is None else grid for grid in (shape, envelope))
    work = np.empty((3, *field.shape[1:]), np.float32)
    places, rows = np.empty((field[0].size, 2), np.int32), field.shape[1]
    chunks = threads.shares(rows, rows) if field[0].size > _WORTH_THREADS else [(0, rows)]
    ends = np.empty((rows, 16))  # for each chunk, apart in the cache
    for k in range(1, len(field)):
        progress.report("supporting", k, len(field))
        _begin(k, kept, bound, work)
        threads.over(_trim, chunks, k, kept, form, rule, ways, ends, work)
        if rule.is_distance:
            _raise_sags(k, kept, field[k - 1], rule.ramp, work, places)
    return kept


def leans(shape: Floats) -> Array:
    """The samples beside a shape's surface where that overhangs by more than 45°."""
    z, x, y = np.nonzero(np.abs(shape[1:-1, 1:-1, 1:-1] - 0.5) < 0.5)
    z, x, y = z + 1, x + 1, y + 1
    rise = shape[z + 1, x, y] - shape[z - 1, x, y]
    across = np.hypot(
        shape[z, x + 1, y] - shape[z, x - 1, y], shape[z, x, y + 1] - shape[z, x, y - 1]
    )
    return np.column_stack([z, x, y, rise / (across + 1e-6)])[rise > 1]


@jit.inline
def _at(layer: Floats, x: float, y: float) -> float:
    """Beyond the box there is nothing."""
    nx, ny = layer.shape
    if x < -0.01 or y < -0.01 or x > nx - 0.99 or y > ny - 0.99:
        return -1e30
    i, j = min(int(x), nx - 2), min(int(y), ny - 2)
    p, q, one = np.uint64(i), np.uint64(j), np.uint64(1)  # Signed ones would be checked for < 0.
    a = layer[p, q] + (y - j) * (layer[p, q + one] - layer[p, q])
    b = layer[p + one, q] + (y - j) * (layer[p + one, q + one] - layer[p + one, q])
    return a + (x - i) * (b - a)


@jit.subroutine
def _lean(shape: Floats, k: int, i: int, j: int) -> float:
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
    here: Floats, below: Floats, i: int, j: int, span: float, best: float, ways: Array, ends: Array
) -> float:
    """The best of the straight bridges through a sample. Each is as good as its weakest place."""
    steps, own = min(math.ceil(span), _MOST_STEPS), min(1.0 * here[i, j], _NEAR)
    for way in range(_DIRECTIONS // 2):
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


@jit.inline
def _given(support: float, rule: OverhangLimit) -> float:
    """The distance grows again above a thick support, and shrinks above a thin one."""
    return support + _GAIN * min(max(support - _FIRM, -1.0), 2.0) if rule.is_distance else support


@jit.subroutine
def _limit(
    here: Floats, below: Floats, i: int, j: int, wanted: float, radius: float, rule: OverhangLimit,
    ways: Array, ends: Array,
) -> float:  # fmt: skip
    """The most that a sample may keep, as far as that is `wanted`."""
    best = 1.0 * below[i, j]
    while radius > 0:
        for way in range(_DIRECTIONS):
            best = max(best, _at(below, i + radius * ways[way, 0], j + radius * ways[way, 1]))
        radius = radius - 1 if radius > 1.5 else 0.0
    # Far from the surface, a bridge would change nothing that is seen.
    if rule.span > 2 and here[i, j] > max(_given(best, rule), -_NEAR) and best < _NEAR:
        best = _bridged(here, below, i, j, rule.span, best, ways, ends)
        if best >= min(here[i, j], _NEAR):
            return wanted
    return _given(best, rule)


@jit.kernel
def _begin(k: int, kept: Floats, envelope: Floats, work: Floats) -> None:
    """`work` gets this layer and the one below, both within the envelope."""
    for layer in range(2):
        own, cut = kept[k - layer], envelope[k - layer] if len(envelope) else kept[k - layer]
        for i in range(own.shape[0]):
            for j in range(own.shape[1]):
                work[layer, i, j] = min(own[i, j], cut[i, j])


@jit.kernel
def _trim(
    start: int, stop: int, k: int, kept: Floats, shape: Floats, rule: OverhangLimit,
    ways: Array, ends: Array, work: Floats,
) -> None:  # fmt: skip
    """It also marks each sample in `levels`: 0 if it is carried, else _NEW, or _NONE for void."""
    here, below, levels = work[0], work[1], work[2]
    nx, ny = here.shape
    for i in range(start, stop):
        for j in range(ny):
            own, levels[i, j] = 1.0 * kept[k, i, j], _NONE
            if rule.is_distance and here[i, j] <= _VOID:
                continue
            near, is_exempt = below[i, j], False
            if rule.run >= 0.99 and _given(near, rule) < own:
                near = max(near, max(below[max(i - 1, 0), j], below[min(i + 1, nx - 1), j]))
                near = max(near, max(below[i, max(j - 1, 0)], below[i, min(j + 1, ny - 1)]))
            if _given(near, rule) < own:
                lean = _lean(shape, k, i, j) if len(shape) else 0.0
                if lean > rule.steepest and k > 1:  # One layer alone may be a flaw in the shape.
                    lean = min(lean, max(_lean(shape, k - 1, i, j), rule.steepest))
                is_exempt = lean > max(rule.steepest, 0.9 * rule.run)
                radius = max(rule.run, 1.2 * lean + 0.1)
                if not is_exempt:
                    own = min(own, _limit(here, below, i, j, own, radius, rule, ways, ends[start]))
            value = min(here[i, j], own)
            if rule.is_distance and value > 0:
                is_film = value < _FILM and kept[min(k + 1, len(kept) - 1), i, j] <= 0
                if is_exempt or below[i, j] > 0:
                    levels[i, j] = 0
                elif is_film:
                    own = -value
                else:
                    levels[i, j] = _NEW
            kept[k, i, j] = own


@jit.kernel
def _raise_sags(k: int, kept: Floats, whole: Floats, ramp: float, work: Floats, new: Array) -> None:
    """Make the underside of the new samples rise all the way out from their support.

    Between two layers it could sag, and a printer's finer layers would begin there in mid-air.
    `whole` is the layer below, before it was trimmed.
    """
    here, below, levels = work[0], work[1], work[2]
    (nx, ny), count, changed = here.shape, 0, True
    for i in range(nx):
        for j in range(ny):
            if levels[i, j] == _NEW:
                here[i, j] = min(here[i, j], kept[k, i, j])
                new[count, 0], new[count, 1], count = i, j, count + 1
                below[i, j] = -1e-6 if ramp and whole[i, j] > 0 else below[i, j]
    while changed:
        changed = False
        for n in range(2 * count):
            i, j = new[min(n, 2 * count - 1 - n), 0], new[min(n, 2 * count - 1 - n), 1]
            beside = min(levels[max(i - 1, 0), j], levels[min(i + 1, nx - 1), j])
            beside = min(beside, min(levels[i, max(j - 1, 0)], levels[i, min(j + 1, ny - 1)]))
            level = max(beside + max(ramp, _FALL), below[i, j] / (below[i, j] - here[i, j]))
            if level < levels[i, j] - 1e-3:
                levels[i, j], changed = level, True
    for n in range(count):
        i, j = new[n, 0], new[n, 1]
        level, own = 1.0 * levels[i, j], below[i, j] / (below[i, j] - here[i, j])
        if level >= _NEW:
            kept[k, i, j] = -here[i, j]
        elif level > max(_HIGHEST, own + 2e-3):  # Too thin: the next layer begins it.
            kept[k, i, j] = -0.1
        elif level > own + 2e-3:
            # The sample below stays within ±4, as distances do, and this one makes up the rest.
            kept[k, i, j] = min(here[i, j], 4 * (1 - level) / level)
            kept[k - 1, i, j] = -kept[k, i, j] * level / (1 - level)
