"""Which faces of a mesh cut through others.

Faces are sorted along a Morton curve and boxed in eights, level upon level, and pairs of boxes
are opened only if they overlap. Boxes that merely touch do not, which parts nearly all the
triangles of marching cubes without a look at their corners.
"""

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import cross, dot, minus, normal_of
from tcaart.numerics.arrays import Array, Mask, Vector
from tcaart.runtime import jit, threads

Corners = tuple[Vector, Vector, Vector]

_FAN, _LEVELS = 8, 4  # boxes in a box, and levels of them above the faces
_CHUNK = 1 << 15  # faces
_BITS = 11  # of each coordinate, on the curve
_INDEX = 31  # bits of a face's number
_ROUNDING = 1e-13  # as a share of a product's terms
_TOUCH = 1e-9  # faces that share no more of their line than this only touch


def crossed(mesh: TriangleMesh, among: Mask | None = None) -> Mask:
    """A flag for each face that passes through another. Touching, or lying flat on it, is not that.

    With `among`, only pairs that include one of those faces are tried, and both are flagged.
    """
    return FaceTree(mesh).crossed(among) if len(mesh.faces) else np.zeros(0, bool)


class FaceTree:
    """The boxes round a mesh's faces. It follows changes that are made to its arrays in place."""

    def __init__(self, mesh: TriangleMesh) -> None:
        self.vertices = np.ascontiguousarray(mesh.vertices, np.float32)
        self.faces = np.ascontiguousarray(mesh.faces, np.int32)
        self._order = along_curve(self.vertices, self.faces)
        tops = -(-len(self.faces) // _FAN**_LEVELS)
        self._spans = threads.spans(tops, _CHUNK // _FAN**_LEVELS)
        self._starts = np.cumsum([0, *(tops * _FAN**level for level in range(_LEVELS, -1, -1))])
        self._boxes = np.empty((self._starts[-1], 6), np.float32)
        self._boxed = False

    def crossed(self, among: Mask | None = None) -> Mask:
        """As the function. `among` must hold every face that has changed since the last call."""
        wanted, found = np.zeros(len(self._boxes), bool), np.zeros(len(self.faces), bool)
        wanted[: len(found)] = True if among is None else among.take(self._order)
        tree = (self.vertices, self.faces, self._order, self._starts, self._boxes, wanted)
        threads.over(_box, self._spans, *tree, self._boxed)
        self._boxed = True

        def search(span: tuple[int, int]) -> None:
            _search(*span, *tree, np.empty((_LEVELS * _FAN**2, 3), np.int64), found)

        threads.each(search, self._spans)
        return found


def along_curve(vertices: Array, faces: Array) -> Array:
    """The faces' numbers, in an order that keeps neighbours together."""
    low, high = float(vertices.min()), float(vertices.max())
    scale = (2**_BITS - 1) / (3 * (high - low) or 1)
    spread = sum((np.arange(2**_BITS) >> bit & 1) << 3 * bit for bit in range(_BITS))
    keys = np.empty(len(faces), np.uint64)
    spans = threads.spans(len(faces), _CHUNK)
    threads.over(_key, spans, vertices, faces, 3 * low, scale, spread, keys)
    keys.sort()
    keys &= np.uint64(2**_INDEX - 1)
    return keys.astype(np.int32)


@jit.kernel
def _key(
    start: int,
    stop: int,
    vertices: Array,
    faces: Array,
    low: float,
    scale: float,
    spread: Array,
    keys: Array,
) -> None:
    for face in range(start, stop):
        a, b, c, key = faces[face, 0], faces[face, 1], faces[face, 2], 0
        for axis in range(3):
            centre = vertices[a, axis] + vertices[b, axis] + vertices[c, axis]
            key |= spread[int((centre - low) * scale + 0.5) & (2**_BITS - 1)] << axis
        keys[face] = key << _INDEX | face


@jit.kernel
def _box(
    start: int,
    stop: int,
    vertices: Array,
    faces: Array,
    order: Array,
    starts: Array,
    boxes: Array,
    wanted: Array,
    only_wanted: bool,
) -> None:
    """Fill in all that lies within these top boxes. A box is its low corner, then its high one."""
    each = _FAN**_LEVELS
    for box in range(start * each, stop * each):
        if only_wanted and not wanted[box]:
            continue
        for axis in range(3):
            low, high = np.float32(np.inf), np.float32(-np.inf)
            if box < len(order):
                for corner in range(3):
                    at = vertices[faces[order[box], corner], axis]
                    low, high = min(low, at), max(high, at)
            boxes[box, axis], boxes[box, axis + 3] = low, high
    for level in range(1, _LEVELS + 1):
        each //= _FAN
        for number in range(start * each, stop * each):
            box, first = starts[level] + number, starts[level - 1] + _FAN * number
            for part in range(first, first + _FAN):
                wanted[box] |= wanted[part]
            if only_wanted and not wanted[box]:
                continue
            for axis in range(3):
                low, high = np.float32(np.inf), np.float32(-np.inf)
                for part in range(first, first + _FAN):
                    low, high = min(low, boxes[part, axis]), max(high, boxes[part, axis + 3])
                boxes[box, axis], boxes[box, axis + 3] = low, high


@jit.kernel
def _search(
    start: int,
    stop: int,
    vertices: Array,
    faces: Array,
    order: Array,
    starts: Array,
    boxes: Array,
    wanted: Array,
    stack: Array,
    found: Mask,
) -> None:
    """Try these top boxes against themselves and all later ones."""
    for top in range(start, stop):
        for other in range(top, starts[-1] - starts[-2]):
            stack[0, 0], stack[0, 1], stack[0, 2] = _LEVELS, top, other
            waiting = int(_overlap(boxes, starts[-2] + top, starts[-2] + other))
            while waiting:
                waiting -= 1
                level, one, two = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
                above, below = starts[level], starts[level - 1]
                for a in range(_FAN * one, _FAN * one + _FAN):
                    if not (wanted[below + a] | wanted[above + two]):
                        continue
                    if not _overlap(boxes, below + a, above + two):
                        continue
                    for b in range(max(_FAN * two, a + (level == 1)), _FAN * two + _FAN):
                        if not _overlap(boxes, below + a, below + b):
                            continue
                        if not (wanted[below + a] | wanted[below + b]):
                            continue
                        if level > 1:
                            stack[waiting, 0], stack[waiting, 1] = level - 1, a
                            stack[waiting, 2] = b
                            waiting += 1
                        elif _cross(vertices, faces, order[a], order[b]):
                            found[order[a]] = found[order[b]] = True


@jit.inline
def _overlap(boxes: Array, one: int, two: int) -> bool:
    a, b, overlap = np.uint64(one), np.uint64(two), True
    for axis in range(3):
        overlap &= (boxes[a, axis] < boxes[b, axis + 3]) & (boxes[b, axis] < boxes[a, axis + 3])
    return overlap


@jit.inline
def _cross(vertices: Array, faces: Array, one: int, two: int) -> bool:
    """Each has corners on both sides of the other's plane, and their cuts of that line overlap."""
    p, q = _corners(vertices, faces, one), _corners(vertices, faces, two)
    p_normal, q_heights = _heights(p, q)
    if not min(q_heights) < 0 < max(q_heights):
        return False
    q_normal, p_heights = _heights(q, p)
    if not min(p_heights) < 0 < max(p_heights):
        return False
    line = cross(p_normal, q_normal)
    p_low, p_high = _cut(p, p_heights, p[0], line)
    q_low, q_high = _cut(q, q_heights, p[0], line)
    shared = min(p_high, q_high) - max(p_low, q_low)
    return shared > _TOUCH * (max(p_high, q_high) - min(p_low, q_low))


@jit.inline
def _corners(vertices: Array, faces: Array, face: int) -> Corners:
    a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
    return point(vertices, a), point(vertices, b), point(vertices, c)


@jit.inline
def _heights(base: Corners, other: Corners) -> tuple[Vector, Vector]:
    """A triangle's normal, and how far along it each corner of another lies."""
    normal = normal_of(base[0], base[1], base[2])
    return normal, (
        _height(normal, minus(other[0], base[0])),
        _height(normal, minus(other[1], base[0])),
        _height(normal, minus(other[2], base[0])),
    )


@jit.inline
def _height(normal: Vector, offset: Vector) -> float:
    height = dot(normal, offset)
    noise = _ROUNDING**2 * dot(normal, normal) * dot(offset, offset)
    return height if height * height > noise else 0.0


@jit.inline
def _cut(corners: Corners, heights: Vector, origin: Vector, line: Vector) -> tuple[float, float]:
    """From where to where along the line a triangle is at height 0."""
    low, high = np.inf, -np.inf
    for corner in range(3):
        following = (corner + 1) % 3
        here, there = heights[corner], heights[following]
        if here == 0 or here * there < 0:
            at = dot(minus(corners[corner], origin), line)
            if here != 0:
                at += here / (here - there) * dot(minus(corners[following], corners[corner]), line)
            low, high = min(low, at), max(high, at)
    return low, high
