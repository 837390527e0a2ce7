"""Distances to a mesh's outer surface: exact near it, and further out to the points found there."""

import math
from functools import partial
from typing import Any

import numpy as np

from tcaart.geometry import vectors
from tcaart.geometry.voxels import triangles
from tcaart.numerics.arrays import Array, Floats, Mask, Vector, along
from tcaart.runtime import jit, threads

Columns = tuple[Array, Array, int, int]
"""Triangles by the columns along z that they may cross: starts, numbers, columns in y, width."""

EXACT = 2.0  # Samples this near are measured against the triangles themselves.
_ASIDE = 0.002  # How far off a face to look for air.


def measure(corners: Array, solid: Mask) -> tuple[Floats, Array, Array]:
    """Near the surface: squared distances, and each sample's row in a list of nearest points."""
    squares = np.full(solid.shape, np.inf, np.float32)
    nearest = np.full(solid.shape, -1, np.int32)
    buried = np.zeros(solid.shape, np.bool_)
    extents, columns = triangles.extents_along(corners, 0), _columns(corners, solid.shape)
    shared: tuple[Any, ...] = (corners, columns, solid, buried, nearest, squares)

    def sweep(again: bool) -> None:
        def slab(span: tuple[int, int]) -> None:
            if not again or buried[slice(*span)].any():
                for batch in triangles.batches(extents, span, EXACT):
                    _measure(span[0], span[1], batch, again, *shared)

        threads.each(slab, threads.spans(len(solid), triangles.SLAB))

    # Asking whether a face is buried is dear, so only each sample's winner is asked at first.
    sweep(again=False)
    band = np.flatnonzero(nearest >= 0)
    threads.over(_forget_buried, threads.spans(len(band), triangles.BATCH), band, *shared)
    sweep(again=True)
    band = band[nearest.ravel()[band] >= 0]
    points = np.empty((len(band), 3), np.float32)
    spans = threads.spans(len(band), triangles.BATCH)
    threads.over(_list_points, spans, band, corners, nearest, points)
    return squares, nearest, points


def close_holes(solid: Mask, squares: Floats, nearest: Array, points: Array) -> Array:
    """Where inside meets outside with no triangle between, put the surface half way."""
    lists = [points]
    for axis in range(3):
        changes = solid[along(axis, slice(1, None))] != solid[along(axis, slice(-1))]
        lower = np.array(np.unravel_index(np.flatnonzero(changes), changes.shape))
        step = np.eye(3, dtype=int)[axis, :, None]
        for side in (lower, lower + step):
            far = squares[tuple(side)] > 1.01
            where = tuple(side[:, far])
            squares[where] = 0.25
            nearest[where] = sum(map(len, lists)) + np.arange(far.sum())
            lists.append((lower[:, far] + step / 2).T.astype(np.float32))
    return np.ascontiguousarray(np.concatenate(lists))


def _columns(corners: Array, shape: tuple[int, ...]) -> Columns:
    ends = [
        np.clip(end + slack, 0, shape[axis] - 1)
        for axis in (0, 1)
        for end, slack in zip(triangles.extents_along(corners, axis), (-0.001, 0.001), strict=True)
    ]
    boxes, width = np.stack(ends, axis=1).astype(np.int32), 1
    # Long slivers would fill the memory, were the columns always one sample wide.
    while (total := _covered(boxes)) > 4 * len(corners) + (1 << 23):
        boxes, width = boxes // 2, width * 2
    rows = shape[1] // width + 1
    starts = np.zeros((shape[0] // width + 1) * rows + 1, np.int64)
    numbers = np.empty(total, np.int32)
    _sort_into_columns(boxes, rows, starts, numbers)
    return starts, numbers, rows, width


def _covered(boxes: Array) -> int:
    return int(np.prod(boxes[:, 1::2] - boxes[:, ::2] + 1, axis=1, dtype=np.int64).sum())


@jit.kernel
def _sort_into_columns(boxes: Array, rows: int, starts: Array, numbers: Array) -> None:
    """A counting sort of triangles into the columns that their boxes cover."""
    for placing in range(2):
        for t in range(len(boxes)):
            for i in range(boxes[t, 0], boxes[t, 1] + 1):
                for column in range(i * rows + boxes[t, 2], i * rows + boxes[t, 3] + 1):
                    starts[column] += -1 if placing else 1
                    if placing:
                        numbers[starts[column]] = t
        for column in range(1, 0 if placing else len(starts)):
            starts[column] += starts[column - 1]


@jit.subroutine
def _is_outside(p: Vector, corners: Array, columns: Columns, solid: Mask) -> bool:
    starts, numbers, rows, width = columns
    nx, ny, nz = solid.shape
    i, j = min(max(int(p[0]), 0), nx - 1), min(max(int(p[1]), 0), ny - 1)
    column = i // width * rows + j // width
    total = below = 0
    for entry in range(starts[column], starts[column + 1]):
        t = numbers[entry]
        a, b, c = triangles.corners_of(corners, t)
        turn, height = triangles.hit(a, b, c, triangles.fixed(p[0]), triangles.fixed(p[1]))
        total += turn
        below += turn if height <= p[2] else 0
    if total == 0:
        return below == 0
    k = min(max(int(p[2]), 0), nz - 1)
    for n in range(8):  # The ray met a hole, so the samples around decide.
        if not solid[min(i + n // 4, nx - 1), min(j + n // 2 % 2, ny - 1), min(k + n % 2, nz - 1)]:
            return True
    return False


@jit.subroutine
def _exposed(q: Vector, t: int, corners: Array, columns: Columns, solid: Mask) -> bool:
    """Whether a triangle has air on either side at its point q."""
    a, b, c = triangles.corners_of(corners, t)
    # Step off the triangle's rim, where its neighbours would be in the way.
    for corner in (a, b, c):
        way = vectors.minus(corner, q)
        q = vectors.step(q, 0.02 / max(math.sqrt(vectors.dot(way, way)), 0.1), way)
    normal = triangles.unit_normal(a, b, c)
    return _is_outside(vectors.step(q, _ASIDE, normal), corners, columns, solid) or _is_outside(
        vectors.step(q, -_ASIDE, normal), corners, columns, solid
    )


@jit.kernel
def _measure(
    start: int,
    stop: int,
    batch: Array,
    again: bool,
    corners: Array,
    columns: Columns,
    solid: Mask,
    buried: Mask,
    nearest: Array,
    squares: Floats,
) -> None:
    """Find each sample's nearest triangle; or, again, an exposed one where that is `buried`."""
    _, ny, nz = solid.shape
    limit = EXACT * EXACT
    for t in batch:
        a, b, c = triangles.corners_of(corners, t)
        n = triangles.unit_normal(a, b, c)
        if vectors.dot(n, n) == 0:
            continue
        low = (min(a[0], b[0], c[0]), min(a[1], b[1], c[1]), min(a[2], b[2], c[2]))
        high = (max(a[0], b[0], c[0]), max(a[1], b[1], c[1]), max(a[2], b[2], c[2]))
        i0, i1 = triangles.between(low[0], high[0], EXACT, start, stop)
        j0, j1 = triangles.between(low[1], high[1], EXACT, 0, ny)
        k0, k1 = triangles.between(low[2], high[2], EXACT, 0, nz)
        slope = 1 / n[2] if abs(n[2]) > 1e-9 else 1e9
        for i in range(i0, i1):
            for j in range(j0, j1):
                aside = max(low[0] - i, i - high[0], 0.0) ** 2
                aside += max(low[1] - j, j - high[1], 0.0) ** 2
                if aside > limit:
                    continue
                level = a[2] - (n[0] * (i - a[0]) + n[1] * (j - a[1])) * slope
                first, last = triangles.between(level, level, EXACT * abs(slope), k0, k1)
                for k in range(first, last):
                    best = min(squares[i, j, k], limit)
                    to_box = aside + max(low[2] - k, k - high[2], 0.0) ** 2
                    if to_box >= best or (again and not buried[i, j, k]):
                        continue
                    p = (float(i), float(j), float(k))
                    q = triangles.closest(a, b, c, p)
                    square = vectors.dot(vectors.minus(p, q), vectors.minus(p, q))
                    if square < best and (not again or _exposed(q, t, corners, columns, solid)):
                        squares[i, j, k], nearest[i, j, k] = square, t


@jit.subroutine
def _foot(i: int, j: int, k: int, t: int, corners: Array) -> Vector:
    a, b, c = triangles.corners_of(corners, t)
    return triangles.closest(a, b, c, (float(i), float(j), float(k)))


@jit.kernel
def _forget_buried(
    start: int,
    stop: int,
    band: Array,
    corners: Array,
    columns: Columns,
    solid: Mask,
    buried: Mask,
    nearest: Array,
    squares: Floats,
) -> None:
    """Forget distances to buried faces. From outside, the nearest face is never buried."""
    _, ny, nz = solid.shape
    for n in range(start, stop):
        i, j, k = band[n] // (ny * nz), band[n] // nz % ny, band[n] % nz
        t = nearest[i, j, k]
        if solid[i, j, k] and not _exposed(_foot(i, j, k, t, corners), t, corners, columns, solid):
            buried[i, j, k], nearest[i, j, k], squares[i, j, k] = True, -1, np.inf


@jit.kernel
def _list_points(
    start: int, stop: int, band: Array, corners: Array, nearest: Array, points: Array
) -> None:
    """Turn each sample's triangle into the row of its nearest point."""
    _, ny, nz = nearest.shape
    for n in range(start, stop):
        i, j, k = band[n] // (ny * nz), band[n] // nz % ny, band[n] % nz
        points[n, 0], points[n, 1], points[n, 2] = _foot(i, j, k, nearest[i, j, k], corners)
        nearest[i, j, k] = n


def spread(reach: float, points: Array, nearest: Array, squares: Floats) -> None:
    """Spread the nearest points along each axis. A second round mends what the first missed."""

    def slab(axis: int, span: tuple[int, int]) -> None:
        scratch = np.empty((4, nearest.shape[axis]))
        _share(*span, axis, (reach + 1.0) ** 2, points, nearest, squares, scratch)

    for axis in (2, 1, 0) * 2:
        side = nearest.shape[int(axis == 0)]
        threads.each(partial(slab, axis), threads.spans(side, triangles.SLAB))


@jit.kernel
def _share(
    start: int,
    stop: int,
    axis: int,
    limit: float,
    points: Array,
    nearest: Array,
    squares: Floats,
    scratch: Array,
) -> None:
    """Give each sample the best of the points that its line along an axis knows.

    Along the line, a point's squared distance is a parabola. The best is their lower envelope.
    """
    one, other = (1 if axis == 0 else 0), (1 if axis == 2 else 2)
    _, ny, nz = nearest.shape
    strides, length = (ny * nz, nz, 1), nearest.shape[axis]
    rows, best = nearest.flat, squares.flat
    owners, places, heights, begins = scratch[0], scratch[1], scratch[2], scratch[3]
    for u in range(start, stop):
        for v in range(nearest.shape[other]):
            base, count, previous = u * strides[one] + v * strides[other], 0, -1
            for t in range(length):
                row = rows[base + t * strides[axis]]
                if row < 0 or row == previous:
                    continue
                previous, place, n = row, points[row, axis], count
                while n > 0 and places[n - 1] > place:  # They come nearly in order.
                    owners[n], places[n], heights[n] = owners[n - 1], places[n - 1], heights[n - 1]
                    n -= 1
                owners[n], places[n] = row, place
                heights[n] = (points[row, one] - u) ** 2 + (points[row, other] - v) ** 2
                count += 1
            top = -1
            for n in range(count):
                begin = -np.inf
                while top >= 0:
                    gap = max(places[n] - places[top], 1e-9)
                    begin = (places[n] + places[top] + (heights[n] - heights[top]) / gap) / 2
                    if begin > begins[top]:
                        break
                    top -= 1
                top += 1
                owners[top], places[top], heights[top] = owners[n], places[n], heights[n]
                begins[top] = begin
            n = 0
            for t in range(length if count else 0):
                while n < top and begins[n + 1] < t:
                    n += 1
                square, at = heights[n] + (t - places[n]) ** 2, base + t * strides[axis]
                if square < limit and square < best[at]:
                    best[at], rows[at] = square, int(owners[n])
