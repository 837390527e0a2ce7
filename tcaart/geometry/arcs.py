"""Closed lines as circular arcs. A smooth one becomes pairs of arcs that meet without a kink."""

import math

import numpy as np

from tcaart.geometry.rings import Rings
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit

_WIDEST = math.radians(61)  # from a chord to the tangent at its end
_SHORTEST = 2e-4
_PATIENCE = 4  # points past the last that could be reached


def arcs_of(rings: Rings, tolerances: Array, is_smooth: Array) -> list[Array]:
    """For each ring, rows of x, y and the bulge of the arc from there to the next row.

    As in a DXF, a bulge is the tangent of a quarter of the arc's angle, anticlockwise. A ring that
    is not smooth keeps its corners and its straight lines.
    """
    reach = np.minimum(8 * tolerances, rings.lengths / 40)[rings.ring_of]
    tangents = rings.tangents(rings.ring_of, rings.ways_to_points, reach)
    headings, points = np.arctan2(*tangents.T[::-1]), rings.points.copy()
    for ring in np.flatnonzero(~is_smooth):
        own = points[rings.starts[ring] : rings.starts[ring + 1]]
        own[:] = _from_sharpest_corner(own)
    rows, ends = np.empty((2 * len(points), 3)), np.empty(len(tolerances), np.int64)
    _fit(points, headings, rings.starts, tolerances, is_smooth, rows, ends)
    return [_without_dots(arcs) for arcs in np.split(rows[: ends[-1]], ends[:-1])]


def length_of(arcs: Array) -> float:
    chords = np.linalg.norm(np.roll(arcs[:, :2], -1, axis=0) - arcs[:, :2], axis=1)
    return float((chords / np.sinc(2 * np.arctan(arcs[:, 2]) / np.pi)).sum())


def _without_dots(arcs: Array) -> Array:
    return arcs[np.hypot(*(np.roll(arcs, -1, axis=0) - arcs)[:, :2].T) > _SHORTEST]


def _from_sharpest_corner(closed: Array) -> Array:
    sides = np.diff(closed[:, 0] + 1j * closed[:, 1])
    first = int(np.abs(np.angle(sides * np.roll(sides, 1).conj())).argmax())
    return np.vstack([closed[first:-1], closed[: first + 1]])


@jit.inline
def _turn(angle: float) -> float:
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@jit.inline
def _heading(points: Array, a: int, b: int) -> float:
    return math.atan2(points[b, 1] - points[a, 1], points[b, 0] - points[a, 0])


@jit.inline
def _angles(points: Array, headings: Array, a: int, b: int, is_smooth: bool) -> tuple[float, float]:
    """From the tangent at a to the chord, and from the chord to the tangent at b."""
    if b == a + 1:
        return 0.0, 0.0
    if is_smooth:
        chord = _heading(points, a, b)
        return _turn(chord - headings[a]), _turn(headings[b] - chord)
    middle = (a + b) // 2
    angle = _turn(_heading(points, middle, b) - _heading(points, a, middle))
    return angle, angle


@jit.inline
def _joint(points: Array, a: int, b: int, lean: float) -> tuple[float, float]:
    """Where two arcs with equal chords meet. Those lean by this angle from the whole chord."""
    dx, dy, aside = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], math.tan(lean)
    return points[a, 0] + (dx + aside * dy) / 2, points[a, 1] + (dy - aside * dx) / 2


@jit.subroutine
def _error(points: Array, a: int, b: int, first: float, last: float) -> float:
    """How far the points from a to b, and the middles of their sides, lie from the two arcs."""
    lean = (first + last) / 4
    chord = math.hypot(points[b, 0] - points[a, 0], points[b, 1] - points[a, 1])
    if max(abs(first), abs(last), abs(first - lean), abs(last - lean)) > _WIDEST or chord == 0:
        return math.inf
    jx, jy = _joint(points, a, b, lean)
    heading, bend = _heading(points, a, b) + first - 2 * lean, 4 * math.cos(lean) / chord
    tx, ty, worst = math.cos(heading), math.sin(heading), 0.0
    before, after = bend * math.sin(first - lean), bend * math.sin(last - lean)
    for half in range(2 * a + 1, 2 * b):
        dx = (points[half // 2, 0] + points[(half + 1) // 2, 0]) / 2 - jx
        dy = (points[half // 2, 1] + points[(half + 1) // 2, 1]) / 2 - jy
        x, y = dx * tx + dy * ty, dy * tx - dx * ty
        k = before if x < 0 else after
        off = abs(k * (x * x + y * y) - 2 * y) / (1 + math.sqrt((k * x) ** 2 + (1 - k * y) ** 2))
        worst = max(worst, off, math.sqrt(x * x + y * y) - chord / 2 / math.cos(lean))
    return worst


@jit.kernel
def _fit(
    points: Array, headings: Array, starts: Array, tolerances: Array, is_smooth: Array,
    rows: Array, ends: Array,
) -> None:  # fmt: skip
    """Each stretch is as long as it can be. `ends` gets the row after each ring's last."""
    row = 0
    for ring in range(len(ends)):
        a, stop = starts[ring], starts[ring + 1]
        while a < stop - 1:
            b, tried = a + 1, a + 2
            while tried < min(stop, b + _PATIENCE + 1):
                first, last = _angles(points, headings, a, tried, is_smooth[ring])
                if _error(points, a, tried, first, last) <= tolerances[ring]:
                    b = tried
                tried += 1
            first, last = _angles(points, headings, a, b, is_smooth[ring])
            lean = 0.0 if first == last else (first + last) / 4
            rows[row, 0], rows[row, 1] = points[a, 0], points[a, 1]
            rows[row, 2] = math.tan((first - lean) / 2)
            if first != last:
                row += 1
                rows[row, 0], rows[row, 1] = _joint(points, a, b, lean)
                rows[row, 2] = math.tan((last - lean) / 2)
            a, row = b, row + 1
        ends[ring] = row
