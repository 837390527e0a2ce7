"""Filtering and resampling a grid one axis at a time, on all threads."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, along, folded
from tcaart.runtime import jit, threads

_CHUNK = 1 << 19  # cells
_WORTH_A_KERNEL = 1 << 22  # cells


def by_lines(field: Array, axis: int, length: int, work: Callable[[Array], Array]) -> Floats:
    """Apply `work`, which maps each line along `axis` to one of `length`, to slabs of the grid."""
    result = np.empty((*field.shape[:axis], length, *field.shape[axis + 1 :]), np.float32)
    if field.ndim == 1:
        result[:] = work(field)
        return result
    across = 0 if axis else 1

    def slab(span: tuple[int, int]) -> None:
        index = along(across, slice(*span))
        result[index] = work(field[index])

    side = field.shape[across]
    threads.each(slab, threads.shares(side, _CHUNK * side // result.size))
    return result


def convolved(field: Floats, taps: Array, periodic: bool) -> Floats:
    """The same symmetric filter along every axis."""
    if field.ndim == 3 and field.size >= _WORTH_A_KERNEL and field.dtype == np.float32:
        return blurred(field, taps, periodic)
    mode = "wrap" if periodic else "reflect"
    for axis, side in enumerate(field.shape):

        def convolve(lines: Array, axis: int = axis) -> Array:
            return ndimage.correlate1d(lines, taps, axis, mode=mode)

        field = by_lines(field, axis, side, convolve)
    return field


def resampled(field: Floats, positions: Sequence[Array], periodic: bool, order: int = 3) -> Floats:
    """The field at these positions along each axis, in cells, by splines of an order.

    Beyond the grid it repeats, or is mirrored in its walls.
    """
    if field.ndim == len(positions) == 3 and all((at % 1 == 0).all() for at in positions):
        return _picked(field, positions, periodic)
    for axis, at in enumerate(positions):
        field = _resampled_axis(field, axis, at, periodic, order)
    return field


def at_points(field: Array, points: Array) -> Array:
    """Linear between the cells, at points of shape (n, axes). Beyond the grid it stays level."""
    return ndimage.map_coordinates(field, points.T, order=1, mode="nearest")


def slopes_at(field: Array, points: Array) -> Array:
    """The gradient there, of shape (3, n), by differences across one cell."""
    steps = np.eye(3) / 2
    return np.array([at_points(field, points + e) - at_points(field, points - e) for e in steps])


def _picked(field: Floats, positions: Sequence[Array], periodic: bool) -> Floats:
    """Whole cells, a plane at a time, which spares two copies of the grid."""
    pairs = zip(positions, field.shape, strict=True)
    xs, ys, zs = (folded(at.astype(np.intp), side, periodic) for at, side in pairs)
    result = np.empty((len(xs), len(ys), len(zs)), field.dtype)
    for plane, x in zip(result, xs, strict=True):
        plane[:] = field[x].take(ys, 0).take(zs, 1)
    return result


def _resampled_axis(field: Floats, axis: int, at: Array, periodic: bool, order: int) -> Floats:
    side, mode = field.shape[axis], "grid-wrap" if periodic else "reflect"
    whole = np.floor(at).astype(np.intp)
    t = (at - whole).astype(np.float32).reshape(-1, *[1] * (field.ndim - axis - 1))
    if not t.any():
        return field.take(folded(whole, side, periodic), axis)
    s = 1 - t
    weights: dict[int, Array] = {0: s, 1: t}
    if order == 3:
        near, far = (share**3 / 2 - share**2 + 2 / 3 for share in (t, s))
        weights = {-1: s**3 / 6, 0: near, 1: far, 2: t**3 / 6}
    cells = {k: folded(whole + k, side, periodic) for k in weights}

    def interpolate(lines: Array) -> Array:
        if order == 3:
            lines = ndimage.spline_filter1d(lines, 3, axis, np.float32, mode=mode)
        terms = (lines.take(cells[k], axis) * weight for k, weight in weights.items())
        return sum(terms, np.zeros((), np.float32))

    return by_lines(field, axis, len(at), interpolate)


def blurred(field: Floats, taps: Array, periodic: bool) -> Floats:
    field, result = np.ascontiguousarray(field), np.empty(field.shape, np.float32)
    reach, (_, rows, columns) = len(taps) // 2, field.shape
    xs, ys, zs = (folded(np.arange(-reach, n + reach), n, periodic) for n in field.shape)
    places = np.arange(len(taps))

    def slab(span: tuple[int, int]) -> None:
        plane, sums = np.empty((rows, columns), np.float32), np.empty(columns)
        for x in range(*span):
            planes = xs[x : x + len(taps)] * plane.size
            _filter(field.ravel(), planes, columns, taps, sums, plane)
            _filter(plane.take(ys, axis=0).ravel(), places * columns, columns, taps, sums, plane)
            _filter(plane.take(zs, axis=1).ravel(), places, len(zs), taps, sums, result[x])

    threads.each(slab, threads.shares(len(field), _CHUNK // (rows * columns)))
    return result


@jit.inline_unfused
def _added(total: float, one: float, two: float, tap: float) -> float:
    return total + (one + two) * tap


@jit.kernel
def _filter(cells: Floats, firsts: Array, step: int, taps: Array, sums: Array, out: Floats) -> None:
    """Each tap reads a row of `cells`: from `firsts` for the first row, and then `step` further."""
    reach = len(taps) // 2
    for row in range(len(out)):
        middle, tap = cells[firsts[reach] + row * step :], taps[reach]
        for n in range(len(sums)):
            sums[n] = middle[n] * tap
        for far in range(reach):
            one, two = cells[firsts[far] + row * step :], cells[firsts[-1 - far] + row * step :]
            tap = taps[far]
            for n in range(len(sums)):
                sums[n] = _added(sums[n], np.float64(one[n]), np.float64(two[n]), tap)
        for n in range(len(sums)):
            out[row, n] = sums[n]
