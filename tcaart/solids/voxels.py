"""A mesh sampled on a grid: which samples it holds, and how deep they lie.

Lengths are in samples, and sample (i, j, k) sits at (i, j, k). A point is inside where the mesh
winds around it at all, so a mesh may be inside-out and its bodies may overlap.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from tcaart.arrays import Array, Field, Mask, along
from tcaart.machine import jit, threads
from tcaart.meshes.surface import Surface

Point = tuple[float, float, float]
Columns = tuple[Array, Array, int, int]
"""Triangles by the columns along z that they may cross: starts, numbers, columns in y, width."""

_EXACT = 2.0  # Samples this near are measured against the triangles themselves.
_FINE = 4096  # Rays meet triangles in integers, this many to a sample, so that none slips between.
_ASIDE = 0.002  # How far off a face to look for air.
_SLAB = 8  # planes in one call
_BATCH = 1 << 14  # triangles or samples in one call


def inside(surface: Surface, shape: tuple[int, int, int]) -> Mask:
    """The samples in the mesh. One exactly on it counts as lying a little further up each axis."""
    return _vote(surface.vertices[surface.faces], shape)


def depth(surface: Surface, shape: tuple[int, int, int], reach: float) -> Field:
    """The distance to the outer surface, positive inside, clipped to ±reach."""
    corners = surface.vertices[surface.faces].astype(np.float32, copy=False)
    # The grid grows to take in whatever lies beyond its faces but within reach.
    ends = np.array([(corners[..., a].min(), corners[..., a].max()) for a in range(3)])
    beyond = (-ends[:, 0], ends[:, 1] + 1 - shape)
    before, after = np.ceil(np.clip(beyond, 0, reach)).astype(int).tolist()
    nx, ny, nz = (sum(sides) for sides in zip(before, shape, after, strict=True))
    corners += np.array(before, np.float32)
    solid = _vote(corners, (nx, ny, nz))
    squares, nearest, points = _near_field(corners, solid)
    points = _close_holes(solid, squares, nearest, points)
    if reach > _EXACT:
        _far_field(reach, points, nearest, squares)
    threads.over(_sign, threads.spans(nx, _SLAB), float(reach), solid, squares)
    window = tuple(slice(first, first + side) for first, side in zip(before, shape, strict=True))
    return np.ascontiguousarray(squares[window])


def _vote(corners: Array, shape: tuple[int, int, int]) -> Mask:
    votes = np.zeros(shape, np.int8)
    for order in ([0, 1, 2], [0, 2, 1], [1, 2, 0]):
        _scan(np.ascontiguousarray(corners[:, :, order], np.float32), votes.transpose(order))
    return votes > 0


def _scan(corners: Array, votes: Array) -> None:
    """Add the votes of the rays along the last axis."""
    extents = _extents(corners, 0)

    def slab(span: tuple[int, int]) -> None:
        turns = np.zeros((span[1] - span[0], votes.shape[1], votes.shape[2] + 1), np.int16)
        for batch in _batches(extents, span, 1):
            _cross(span[0], batch, corners, turns)
        ballots = np.empty(votes[slice(*span)].shape, np.int8)
        _tally(turns, ballots)
        votes[slice(*span)] += ballots

    threads.each(slab, threads.spans(len(votes), _SLAB))


def _near_field(corners: Array, solid: Mask) -> tuple[Field, Array, Array]:
    """Near the surface: squared distances, and each sample's row in a list of nearest points."""
    squares = np.full(solid.shape, np.inf, np.float32)
    nearest = np.full(solid.shape, -1, np.int32)
    misled = np.zeros(solid.shape, np.bool_)
    extents, columns = _extents(corners, 0), _columns(corners, solid.shape)
    shared: tuple[Any, ...] = (corners, columns, solid, misled, nearest, squares)

    def measure(again: bool) -> None:
        def slab(span: tuple[int, int]) -> None:
            if not again or misled[slice(*span)].any():
                for batch in _batches(extents, span, _EXACT):
                    _measure(span[0], span[1], batch, again, *shared)

        threads.each(slab, threads.spans(len(solid), _SLAB))

    # Asking whether a face is buried is dear, so only each sample's winner is asked at first.
    measure(again=False)
    band = np.flatnonzero(nearest >= 0)
    threads.over(_doubt, threads.spans(len(band), _BATCH), band, *shared)
    measure(again=True)
    band = band[nearest.ravel()[band] >= 0]
    points = np.empty((len(band), 3), np.float32)
    threads.over(_list_points, threads.spans(len(band), _BATCH), band, corners, nearest, points)
    return squares, nearest, points


def _close_holes(solid: Mask, squares: Field, nearest: Array, points: Array) -> Array:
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


def _far_field(reach: float, points: Array, nearest: Array, squares: Field) -> None:
    """Spread the nearest points along each axis. A second round mends what the first missed."""

    def slab(axis: int, span: tuple[int, int]) -> None:
        scratch = np.empty((4, nearest.shape[axis]))
        _share(*span, axis, (reach + 1.0) ** 2, points, nearest, squares, scratch)

    for axis in (2, 1, 0) * 2:
        threads.each(partial(slab, axis), threads.spans(nearest.shape[int(axis == 0)], _SLAB))


def _extents(corners: Array, axis: int) -> tuple[Array, Array]:
    a, b, c = corners[:, :, axis].T
    return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)


def _batches(extents: tuple[Array, Array], span: tuple[int, int], margin: float) -> list[Array]:
    """The triangles within a margin of a slab."""
    near = np.flatnonzero((extents[1] >= span[0] - margin) & (extents[0] <= span[1] - 1 + margin))
    return [near[start:stop] for start, stop in threads.spans(len(near), _BATCH)]


def _columns(corners: Array, shape: tuple[int, ...]) -> Columns:
    ends = [
        np.clip(end + slack, 0, shape[axis] - 1)
        for axis in (0, 1)
        for end, slack in zip(_extents(corners, axis), (-0.001, 0.001), strict=True)
    ]
    boxes, width = np.stack(ends, axis=1).astype(np.int32), 1
    # Long slivers would fill the memory, were the columns always one sample wide.
    while (total := _covered(boxes)) > 4 * len(corners) + (1 << 23):
        boxes, width = boxes // 2, width * 2
    rows = shape[1] // width + 1
    starts = np.zeros((shape[0] // width + 1) * rows + 1, np.int64)
    numbers = np.empty(total, np.int32)
    _file(boxes, rows, starts, numbers)
    return starts, numbers, rows, width


def _covered(boxes: Array) -> int:
    return int(np.prod(boxes[:, 1::2] - boxes[:, ::2] + 1, axis=1, dtype=np.int64).sum())


@jit.inline
def _corner(corners: Array, t: int, n: int) -> Point:
    return np.double(corners[t, n, 0]), np.double(corners[t, n, 1]), np.double(corners[t, n, 2])


@jit.inline
def _minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@jit.inline
def _moved(a: Point, way: Point, amount: float) -> Point:
    return a[0] + amount * way[0], a[1] + amount * way[1], a[2] + amount * way[2]


@jit.inline
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jit.inline
def _fixed(value: float) -> int:
    return math.floor(value * _FINE + 0.5)


@jit.subroutine
def _normal(a: Point, b: Point, c: Point) -> Point:
    """Of unit length, or zero for a triangle with no area."""
    u, v = _minus(b, a), _minus(c, a)
    n = (u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0])
    length = math.sqrt(_dot(n, n))
    return _moved((0.0, 0.0, 0.0), n, 1 / length if length > 1e-12 else 0.0)


@jit.inline
def _side(area: int, dx: int, dy: int) -> int:
    """Which side of an edge a ray passes. One that hits it is moved a little in x, less in y."""
    decider = area if area != 0 else -dy if dy != 0 else dx
    return 1 if decider > 0 else -1 if decider < 0 else 0


@jit.subroutine
def _hit(a: Point, b: Point, c: Point, x: int, y: int) -> tuple[int, float]:
    """How a ray along z turns at a triangle (1, -1, or 0 for a miss), and at what height."""
    ax, ay, bx, by = _fixed(a[0]) - x, _fixed(a[1]) - y, _fixed(b[0]) - x, _fixed(b[1]) - y
    cx, cy = _fixed(c[0]) - x, _fixed(c[1]) - y
    u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    turn = _side(u, cx - bx, cy - by)
    if turn == 0 or turn != _side(v, ax - cx, ay - cy) or turn != _side(w, bx - ax, by - ay):
        return 0, 0.0
    return turn, a[2] + (v * (b[2] - a[2]) + w * (c[2] - a[2])) / (u + v + w)


@jit.inline
def _between(low: float, high: float, margin: float, start: int, stop: int) -> tuple[int, int]:
    """The range of samples within a margin of an interval."""
    return max(math.ceil(low - margin), start), min(math.floor(high + margin) + 1, stop)


@jit.kernel
def _cross(first: int, batch: Array, corners: Array, turns: Array) -> None:
    nx, ny, last = turns.shape[0], turns.shape[1], turns.shape[2] - 1
    for t in batch:
        a, b, c = _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)
        i0, i1 = _between(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), 0.001, first, first + nx)
        j0, j1 = _between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), 0.001, 0, ny)
        for i in range(i0, i1):
            for j in range(j0, j1):
                turn, height = _hit(a, b, c, i * _FINE, j * _FINE)
                if turn != 0:
                    turns[i - first, j, min(max(math.ceil(height), 0), last)] += turn


@jit.kernel
def _tally(turns: Array, ballots: Array) -> None:
    for i in range(ballots.shape[0]):
        for j in range(ballots.shape[1]):
            total = winding = 0
            for k in range(turns.shape[2]):
                total += turns[i, j, k]
            # A ray that does not unwind met a hole or a flipped face. It only breaks ties.
            weight = 3 if total == 0 else 1
            for k in range(ballots.shape[2]):
                winding += turns[i, j, k]
                ballots[i, j, k] = weight if winding != 0 and winding != total else -weight


@jit.kernel
def _file(boxes: Array, rows: int, starts: Array, numbers: Array) -> None:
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
def _closest(a: Point, b: Point, c: Point, p: Point) -> Point:
    """The point of a triangle nearest to p: a corner, on a side, or within."""
    ab, ac, ap = _minus(b, a), _minus(c, a), _minus(p, a)
    d1, d2, both = _dot(ab, ap), _dot(ac, ap), _dot(ab, ac)
    if d1 <= 0 and d2 <= 0:
        return a
    d3, d4, d5, d6 = d1 - _dot(ab, ab), d2 - both, d1 - both, d2 - _dot(ac, ac)
    if d3 >= 0 and d4 <= d3:
        return b
    if d6 >= 0 and d5 <= d6:
        return c
    u, v, w = d3 * d6 - d5 * d4, d5 * d2 - d1 * d6, d1 * d4 - d3 * d2
    if w <= 0 and d1 >= 0 and d3 <= 0:
        return _moved(a, ab, d1 / (d1 - d3))
    if v <= 0 and d2 >= 0 and d6 <= 0:
        return _moved(a, ac, d2 / (d2 - d6))
    if u <= 0 and d4 >= d3 and d5 >= d6:
        return _moved(b, _minus(c, b), (d4 - d3) / (d4 - d3 + d5 - d6))
    return _moved(_moved(a, ab, v / (u + v + w)), ac, w / (u + v + w))


@jit.subroutine
def _in_air(p: Point, corners: Array, columns: Columns, solid: Mask) -> bool:
    starts, numbers, rows, width = columns
    nx, ny, nz = solid.shape
    i, j = min(max(int(p[0]), 0), nx - 1), min(max(int(p[1]), 0), ny - 1)
    column = i // width * rows + j // width
    total = below = 0
    for entry in range(starts[column], starts[column + 1]):
        t = numbers[entry]
        a, b, c = _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)
        turn, height = _hit(a, b, c, _fixed(p[0]), _fixed(p[1]))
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
def _exposed(q: Point, t: int, corners: Array, columns: Columns, solid: Mask) -> bool:
    """Whether a triangle has air on either side at its point q."""
    a, b, c = _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)
    # Step off the triangle's rim, where its neighbours would be in the way.
    for corner in (a, b, c):
        way = _minus(corner, q)
        q = _moved(q, way, 0.02 / max(math.sqrt(_dot(way, way)), 0.1))
    normal = _normal(a, b, c)
    return _in_air(_moved(q, normal, _ASIDE), corners, columns, solid) or _in_air(
        _moved(q, normal, -_ASIDE), corners, columns, solid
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
    misled: Mask,
    nearest: Array,
    squares: Field,
) -> None:
    """Find each sample's nearest triangle; or, again, the misled samples' nearest exposed one."""
    _, ny, nz = solid.shape
    limit = _EXACT * _EXACT
    for t in batch:
        a, b, c = _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)
        n = _normal(a, b, c)
        if _dot(n, n) == 0:
            continue
        low = (min(a[0], b[0], c[0]), min(a[1], b[1], c[1]), min(a[2], b[2], c[2]))
        high = (max(a[0], b[0], c[0]), max(a[1], b[1], c[1]), max(a[2], b[2], c[2]))
        i0, i1 = _between(low[0], high[0], _EXACT, start, stop)
        j0, j1 = _between(low[1], high[1], _EXACT, 0, ny)
        k0, k1 = _between(low[2], high[2], _EXACT, 0, nz)
        slope = 1 / n[2] if abs(n[2]) > 1e-9 else 1e9
        for i in range(i0, i1):
            for j in range(j0, j1):
                aside = max(low[0] - i, i - high[0], 0.0) ** 2
                aside += max(low[1] - j, j - high[1], 0.0) ** 2
                if aside > limit:
                    continue
                level = a[2] - (n[0] * (i - a[0]) + n[1] * (j - a[1])) * slope
                first, last = _between(level, level, _EXACT * abs(slope), k0, k1)
                for k in range(first, last):
                    best = min(squares[i, j, k], limit)
                    to_box = aside + max(low[2] - k, k - high[2], 0.0) ** 2
                    if to_box >= best or (again and not misled[i, j, k]):
                        continue
                    p = (float(i), float(j), float(k))
                    q = _closest(a, b, c, p)
                    square = _dot(_minus(p, q), _minus(p, q))
                    if square < best and (not again or _exposed(q, t, corners, columns, solid)):
                        squares[i, j, k], nearest[i, j, k] = square, t


@jit.subroutine
def _foot(i: int, j: int, k: int, t: int, corners: Array) -> Point:
    a, b, c = _corner(corners, t, 0), _corner(corners, t, 1), _corner(corners, t, 2)
    return _closest(a, b, c, (float(i), float(j), float(k)))


@jit.kernel
def _doubt(
    start: int,
    stop: int,
    band: Array,
    corners: Array,
    columns: Columns,
    solid: Mask,
    misled: Mask,
    nearest: Array,
    squares: Field,
) -> None:
    """Forget distances to buried faces. From outside, the nearest face is never buried."""
    _, ny, nz = solid.shape
    for n in range(start, stop):
        i, j, k = band[n] // (ny * nz), band[n] // nz % ny, band[n] % nz
        t = nearest[i, j, k]
        if solid[i, j, k] and not _exposed(_foot(i, j, k, t, corners), t, corners, columns, solid):
            misled[i, j, k], nearest[i, j, k], squares[i, j, k] = True, -1, np.inf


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


@jit.kernel
def _share(
    start: int,
    stop: int,
    axis: int,
    limit: float,
    points: Array,
    nearest: Array,
    squares: Field,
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


@jit.kernel
def _sign(start: int, stop: int, reach: float, solid: Mask, squares: Field) -> None:
    for i in range(start, stop):
        for j in range(solid.shape[1]):
            for k in range(solid.shape[2]):
                distance = min(math.sqrt(squares[i, j, k]), reach)
                squares[i, j, k] = distance if solid[i, j, k] else -distance
