"""The lines that a pen draws for a region. Each is an array of points, in samples.

A closed line ends where it begins.
"""

import math

import numpy as np
import shapely
from contourpy import FillType, LineType, contour_generator
from scipy import ndimage
from skimage.morphology import skeletonize

from tcaart.numerics.arrays import Array, Floats, Mask

_STEP = 0.82  # pens from one ring of a fill to the next, so that they overlap
_REACH = 0.42  # pens that a line is trusted to cover, to each side
_FAINTEST = 0.15  # pens from its middle to its edge: a thinner black is left out of a fill
_SMOOTHING = 4  # rounds, which take the samples' steps out of a centre line


def outlines(distance: Floats) -> list[Array]:
    """Closed lines round all that is above 0, along the sheet's edges too."""
    shapes = contour_generator(z=distance.T, fill_type=FillType.OuterOffset).filled(0, np.inf)
    return [
        loop
        for shape, at in zip(shapes[0], shapes[1], strict=True)
        for loop in np.split(np.asarray(shape), np.asarray(at)[1:-1])
    ]


def centre_lines(black: Mask) -> list[Array]:
    """A line along the middle of each stripe, and a dot in each spot."""
    return _traced(skeletonize(black))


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
