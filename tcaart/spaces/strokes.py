"""What a stroke covers: all that lies within its radius of its line, and the images of that.

On a grid each segment visits only the cells of its own small box, and on a skin most points fail
one test against the whole line's box. So a stroke costs little, whatever the size of the space.
"""

import math

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.grid import GridSection
from tcaart.recipe.run import Stroke
from tcaart.runtime import jit, threads
from tcaart.spaces.symmetry import Symmetriser

_WORK = 1 << 24  # distances in one call of a kernel, at most


def cells_under(stroke: Stroke, least: float, grid: GridSection, symmetrise: Symmetriser) -> Mask:
    """Its radius is at least `least` cells, and covers the cells on its line."""
    shape, axes = grid.shape, len(grid.shape)
    line = np.array(stroke.through) * shape - 0.5
    radius = max(stroke.radius * max(shape), least, math.sqrt(axes) / 2)
    cells = np.zeros(shape, bool)
    box = cells.reshape(*(1,) * (3 - axes), *shape)
    turned = [] if symmetrise.turns is None else _turned(line, grid, symmetrise.order)
    for copy in (line, *turned):
        ends = np.zeros((len(copy) + 1, 3))
        ends[1:, 3 - axes :], ends[0, 3 - axes :] = copy, copy[0]
        # What a turn carries out of the box is lost, as it is to the symmetry itself.
        wraps = grid.periodic and copy is line
        for start, stop in threads.spans(len(copy), max(_WORK // grid.cells, 1)):
            _mark_cells(ends[start : stop + 1], radius, wraps, box)
    if symmetrise.sources is None:
        return cells
    cells.put(symmetrise.sources[cells], True)
    return cells.take(symmetrise.sources)


def points_under(lines: Array, radius: float, points: Floats, least: Floats) -> Mask:
    """`lines` has shape (copies, corners, 3), and all is in millimetres.

    At each point the radius is at least `least`, so that no line slips between them.
    """
    marked = np.zeros(len(points), bool)
    for line in lines:
        ends = np.concatenate([line[:1], line])
        low, high = ends.min(axis=0), ends.max(axis=0)
        for span in threads.spans(len(points), _WORK // len(line)):
            some = slice(*span)
            _mark_points(ends, low, high, radius, points[some], least[some], marked[some])
    return marked


def _turned(line: Array, grid: GridSection, order: int) -> list[Array]:
    """The line's other images under the grid's turns about z."""
    middle = (grid.shape[0] - 1) / 2 * (1 + 1j)
    places = line[:, 0] + 1j * line[:, 1] - middle
    images = (middle + places * np.exp(2j * np.pi * turn / order) for turn in range(1, order))
    return [np.column_stack([image.real, image.imag, line[:, 2:]]) for image in images]


@jit.inline
def _squared_distance(x: float, y: float, z: float, ends: Array, segment: int) -> float:
    x, y, z = x - ends[segment, 0], y - ends[segment, 1], z - ends[segment, 2]
    dx = ends[segment + 1, 0] - ends[segment, 0]
    dy = ends[segment + 1, 1] - ends[segment, 1]
    dz = ends[segment + 1, 2] - ends[segment, 2]
    along = (x * dx + y * dy + z * dz) / max(dx * dx + dy * dy + dz * dz, 1e-30)
    along = min(max(along, 0.0), 1.0)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2 + (z - along * dz) ** 2


@jit.inline
def _reached(
    ends: Array, segment: int, axis: int, radius: float, side: int, wraps: bool
) -> tuple[int, int]:
    """The range of cells along an axis. If it wraps, the range may pass the grid's faces."""
    first, second = ends[segment, axis], ends[segment + 1, axis]
    reach = min(radius, side / 2) if wraps else radius  # A further copy of a cell is no nearer.
    start = math.ceil(min(first, second) - reach)
    stop = math.floor(max(first, second) + reach) + 1
    return (start, stop) if wraps else (max(start, 0), min(stop, side))


@jit.kernel
def _mark_cells(ends: Array, radius: float, wraps: bool, cells: Mask) -> None:
    nx, ny, nz = cells.shape
    for segment in range(len(ends) - 1):
        x0, x1 = _reached(ends, segment, 0, radius, nx, wraps)
        y0, y1 = _reached(ends, segment, 1, radius, ny, wraps)
        z0, z1 = _reached(ends, segment, 2, radius, nz, wraps)
        for x in range(x0, x1):
            for y in range(y0, y1):
                row = cells[x % nx, y % ny]
                for z in range(z0, z1):
                    at = z - nz if z >= nz else z  # Below 0, it counts from the end.
                    if not row[at]:
                        row[at] = _squared_distance(x, y, z, ends, segment) <= radius * radius


@jit.kernel
def _mark_points(
    ends: Array, low: Array, high: Array, radius: float, points: Floats, least: Floats, marked: Mask
) -> None:
    for i in range(len(points)):
        x, y, z, reach = points[i, 0], points[i, 1], points[i, 2], max(radius, least[i])
        beyond = max(low[0] - x, x - high[0], low[1] - y, y - high[1], low[2] - z, z - high[2])
        if marked[i] or beyond > reach:
            continue
        for segment in range(len(ends) - 1):
            if _squared_distance(x, y, z, ends, segment) <= reach * reach:
                marked[i] = True
                break
