"""The lines that each pen draws for a sheet, in millimetres from its top left corner.

A region's lines are arrays of points, in samples. A closed line ends where it begins.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely
from contourpy import LineType, contour_generator
from scipy import ndimage
from scipy.spatial import cKDTree
from skimage.morphology import skeletonize

from tcaart.geometry.outlines import shapes_above
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask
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
_STEP = 0.82  # pens from one ring of a fill to the next, so that they overlap
_REACH = 0.42  # pens that a line is trusted to cover, to each side
_FAINTEST = 0.15  # pens from its middle to its edge: a thinner black is left out of a fill
_SMOOTHING = 4  # rounds, which take the samples' steps out of a centre line


def layers_of(sheet: Sheet, plot: str, pen: float) -> Layers:
    progress.report("plotting")
    size, layers = np.array(sheet.size), Layers()
    # Only a fill must know the pen's own width.
    own_pitch = size.max() / max(sheet.inks[0].distance.shape)
    pitch = pen / _SAMPLES_A_PEN if plot == "filled" else own_pitch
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
        colour: ordered(simplified(lines, _TOLERANCE * pen), reach)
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
                yield colour, filling(region, pen)
        return
    if plot == "outlines":
        lines = [loop for shape in shapes_above(0, z=distance.T) for loop in shape]
    else:  # A line along the middle of each stripe, and a dot in each spot.
        lines = _traced(skeletonize(distance > 0))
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
    pairs = zip(lines, closed, strict=True)
    entries = [line[:-1] if is_loop else line[[0, -1]] for line, is_loop in pairs]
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


def filling(black: Mask, pen: float) -> list[Array]:
    """Rings that run inwards from half a pen within the edge, and a line in each gap they leave."""
    within = ndimage.distance_transform_edt(np.pad(black, 1)).astype(np.float32)
    # The blur takes out the samples' steps, and a slanting edge lies short of the first white one.
    distance = ndimage.gaussian_filter(within - np.float32(0.25), 0.7)
    rings, step = contour_generator(z=distance.T, line_type=LineType.Separate), _STEP * pen
    levels = np.arange(pen / 2, distance.max(), step)
    lines = [np.asarray(ring) - 1 for level in levels for ring in rings.lines(level)]
    del rings
    rounds = (distance[1:-1, 1:-1] - np.float32(pen / 2)) / np.float32(step)
    last, half = np.floor(rounds).astype(np.int16), math.ceil(pen / 2)
    beyond = (last < 0) | ((rounds - last) * step > _REACH * pen)
    middle = skeletonize(black)
    spines = middle & beyond & (within[1:-1, 1:-1] - 0.5 > _FAINTEST * pen)
    # A short way over ink is quicker than a lift of the pen.
    spines = ndimage.binary_dilation(spines, np.ones((3, 3)), half, mask=middle)
    # A wide black has gaps away from its middle too, where no further ring is near.
    gaps = beyond & (last > 0) & (ndimage.maximum_filter(last, 2 * half + 1) == last)
    gaps &= ~ndimage.maximum_filter(spines, 2 * half + 1)
    return lines + _traced(spines) + _traced(skeletonize(gaps))


def _traced(thin: Mask) -> list[Array]:
    """The lines of a picture in which they are one sample wide, from end or fork to the next."""
    wide, links = np.pad(thin, 1), []
    x, y = np.nonzero(wide)
    linked = np.zeros_like(wide)
    for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
        found = wide[x + dx, y + dy]
        if dx and dy:  # A corner is not also cut.
            found &= ~(wide[x + dx, y] | wide[x, y + dy])
        start = np.column_stack([x[found], y[found]])
        links.append(np.stack([start, start + np.array([dx, dy])], axis=1))
        linked[*links[-1].reshape(-1, 2).T] = True
    lines = [np.array([dot, dot + np.array([0.3, 0])]) - 1 for dot in np.argwhere(wide & ~linked)]
    if not len(segments := np.concatenate(links)):
        return lines
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments - 1.0)))
    points, which = shapely.get_coordinates(merged, return_index=True)
    inner = (which[2:] == which[:-2])[:, None]
    for _ in range(_SMOOTHING):
        points[1:-1] += inner * (points[2:] + points[:-2] - 2 * points[1:-1]) / 4
    return lines + np.split(points, np.flatnonzero(np.diff(which)) + 1)


def simplified(lines: list[Array], tolerance: float) -> list[Array]:
    """With as few points as keep each within this distance of itself."""
    if not lines:
        return []
    which = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=which)
    shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    points, which = shapely.get_coordinates(shapes, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(which)) + 1)
