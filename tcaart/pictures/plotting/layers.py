"""A sheet as a layer of lines for each pen, in millimetres from its top left corner."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.pictures.plotting import strokes
from tcaart.pictures.plotting.sheets import Ink, Sheet
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.runtime import memory, progress
from tcaart.runtime.errors import warn

Layers = dict[str, list[Array]]
"""For each colour, its lines in the order of drawing."""

_SAMPLES_A_PEN = 4
_FEWEST_SAMPLES = 1200  # along the longer side
_BYTES_A_SAMPLE = 48
_TOLERANCE = 0.05  # pens
_MOST_SPILT = 0.25  # of the blacks' area

_FIRST_LOOK = 24  # neighbours


def layers_of(sheet: Sheet, plot: str, pen: float) -> Layers:
    progress.report("plotting")
    size, layers = np.array(sheet.size), Layers()
    # Only a fill must know the pen's own width.
    pitch = (
        pen / _SAMPLES_A_PEN if plot == "filled" else size.max() / max(sheet.inks[0].distance.shape)
    )
    shape = np.ceil(size / min(pitch, size.max() / _FEWEST_SAMPLES)).astype(int) + 1
    fix = "Use a wider picture.pen, or a smaller form.size."
    memory.require(_BYTES_A_SAMPLE * float(np.prod(shape, dtype=float)), "The plot", fix)
    spacing = size / (shape - 1)
    for ink in sheet.inks:
        for colour, lines in _lines_of(ink, plot, shape, pen / spacing.min()):
            layers.setdefault(colour, []).extend(
                line * (spacing * (1, -1)) + (0, size[1]) for line in lines
            )
    reach = pen if plot == "filled" else 0
    return {
        colour: ordered(strokes.simplified(lines, _TOLERANCE * pen), reach)
        for colour, lines in layers.items()
        if lines
    }


def _lines_of(ink: Ink, plot: str, shape: Array, pen: float) -> Iterator[tuple[str, list[Array]]]:
    """In samples, as the pen's width is."""
    distance, which = _stretched(ink.distance, shape, 3), np.zeros(shape, np.uint8)
    if isinstance(ink.tint, SpeciesColours):
        which = ink.tint.carried(lambda values: _stretched(values, shape, 1)).nearest_pens()
    elif ink.tint is not None:
        shares = _stretched(ink.tint, shape, 1).clip(0, 1)
        which = np.rint(shares * (len(ink.colours) - 1)).astype(np.uint16)
    if plot == "filled":
        black = distance > 0
        # Blacks of one width have half of it for their area over their outline.
        outline = sum(np.count_nonzero(np.diff(black, axis=axis)) for axis in (0, 1)) * np.pi / 4
        if outline * pen / 2 > (1 + _MOST_SPILT) * np.count_nonzero(black):
            warn(
                "The pen is wider than much of the pattern, so the plot will be too dark. "
                "Use a finer picture.pen, or a larger size."
            )
        for number, colour in enumerate(ink.colours):
            if (region := black & (which == number)).any():
                yield colour, strokes.filling(region, pen)
        return
    lines = strokes.outlines(distance) if plot == "outlines" else strokes.centre_lines(distance > 0)
    if ink.tint is None:
        yield ink.colours[0], lines
        return
    for line in lines:
        numbers = which[*np.rint(line[:-1]).astype(np.intp).T]
        cuts = [0, *(np.flatnonzero(np.diff(numbers)) + 1), len(numbers)]
        for start, stop in itertools.pairwise(cuts):
            yield ink.colours[numbers[start]], [line[start : stop + 1]]


def _stretched(values: Floats, shape: Array, order: int) -> Floats:
    at = [np.linspace(0, old - 1, new) for old, new in zip(values.shape, shape, strict=True)]
    return filters.resampled(values, at, False, order)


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
