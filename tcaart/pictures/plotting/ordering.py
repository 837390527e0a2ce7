"""The order of a layer's lines: the pen goes on to the nearest that it has not drawn."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.numerics.arrays import Array

_FIRST_LOOK = 24  # neighbours


def ordered(lines: list[Array], reach: float = 0) -> list[Array]:
    """An open line may be drawn from either end, and a closed one from any of its points.

    The pen stays down on the way to a line that begins within `reach`.
    """
    if not lines:
        return []
    closed = [bool((line[0] == line[-1]).all()) for line in lines]
    entries = [
        line[:-1] if loop else line[[0, -1]] for line, loop in zip(lines, closed, strict=True)
    ]
    counts = np.array([len(each) for each in entries])
    points, owners = np.concatenate(entries), np.repeat(np.arange(len(lines)), counts)
    firsts, waiting = np.cumsum(counts) - counts, np.ones(len(lines), bool)
    known, spent = np.arange(len(points)), 0
    tree, pen = cKDTree(points), np.zeros(2)
    strokes: list[list[Array]] = []
    for _ in lines:
        if 3 * spent > len(known):  # Drawn lines would crowd out the rest.
            known, spent = np.flatnonzero(waiting[owners]), 0
            tree = cKDTree(points[known], balanced_tree=False)
        count = _FIRST_LOOK
        while True:
            gaps, near = np.atleast_1d(*tree.query(pen, min(count, len(known))))
            if (free := waiting[owners[known[near]]]).any():
                break
            count *= 6
        gap, entry = gaps[free.argmax()], known[near[free.argmax()]]
        number = owners[entry]
        line, start = lines[number], entry - firsts[number]
        if closed[number]:
            line = np.concatenate([line[start:-1], line[: start + 1]])
        elif start:
            line = line[::-1]
        if not (strokes and gap <= reach):
            strokes.append([])
        strokes[-1].append(line[1:] if strokes[-1] and not gap else line)
        waiting[number], pen, spent = False, line[-1], spent + counts[number]
    return [np.concatenate(stroke) for stroke in strokes]
