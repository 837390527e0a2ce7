"""Edge collapses: where the ends of an edge meet (Garland and Heckbert, 1997), and which may.

A vertex's quadric is a 4 × 4 matrix Q. For p = (x, y, z, 1), p Q p sums the squared distances from
p to the planes of the faces that the vertex stands for, each weighted by its area.

No collapse changes the topology, turns a face over, or presses the surface flat against the box.
"""

import numpy as np

from tcaart.geometry.adjacency import fans_of, point
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import cross, dot, minus, normal_of, step
from tcaart.numerics.arrays import Array, Mask, Vector
from tcaart.runtime import jit, threads

_PULL = 1e-3  # towards the edge's middle: where the surface is flat, short edges go first
_CHUNK = 1 << 16  # edges
Rows = tuple[Vector, Vector, Vector]
Fans = tuple[Array, Array, Array]
"""The faces, flat, and the two arrays of `fans_of`."""

_LEAST_COSINE = 0.1  # of the angle that a face turns through
_SLIVER = 0.002  # in `roundness`
_MOST_SHIFT = 0.25  # of the edge's length, to keep the volume


def quadrics_of(surface: TriangleMesh) -> Array:
    """The first three rows of each matrix, and its last entry: shape (n, 13)."""
    quadrics = np.zeros((len(surface.vertices), 13))
    _gather(surface.vertices, surface.faces, quadrics)
    return quadrics


def collapse_targets(
    vertices: Array, quadrics: Array, box: Array, edges: Array, farthest: float
) -> tuple[Array, Array]:
    """For each edge, the best place and its cost, which is infinite if it is too far off.

    An end that lies on a side of the box holds the place on that side.
    """
    places, costs = np.empty((len(edges), 3), np.float32), np.empty(len(edges), np.float32)
    spans = threads.spans(len(edges), _CHUNK)
    threads.over(_meet, spans, vertices, quadrics, box, edges, farthest, places, costs)
    return places, costs


@jit.kernel
def _gather(vertices: Array, faces: Array, quadrics: Array) -> None:
    for face in faces:
        a = point(vertices, face[0])
        normal = normal_of(a, point(vertices, face[1]), point(vertices, face[2]))
        area = np.sqrt(dot(normal, normal))
        x, y, z = normal[0] / area, normal[1] / area, normal[2] / area
        plane = (x, y, z, -dot((x, y, z), a))
        for vertex in face:
            for entry in range(12):
                quadrics[vertex, entry] += area * plane[entry // 4] * plane[entry % 4]
            quadrics[vertex, 12] += area * plane[3] ** 2


@jit.kernel
def _meet(
    start: int,
    stop: int,
    vertices: Array,
    quadrics: Array,
    box: Array,
    edges: Array,
    farthest: float,
    places: Array,
    costs: Array,
) -> None:
    for edge in range(start, stop):
        u, v = edges[edge, 0], edges[edge, 1]
        a, b, one, two = point(vertices, u), point(vertices, v), quadrics[u], quadrics[v]
        x, free_x = _between(a[0], b[0], box[0, 0], box[1, 0])
        y, free_y = _between(a[1], b[1], box[0, 1], box[1, 1])
        z, free_z = _between(a[2], b[2], box[0, 2], box[1, 2])
        middle, free = (x, y, z), (free_x, free_y, free_z)
        rows = (_row(one, two, 0, 1), _row(one, two, 4, 1), _row(one, two, 8, 1))
        linear, weight = _row(one, two, 3, 4), rows[0][0] + rows[1][1] + rows[2][2]
        slope = step(times(rows, middle), 1.0, linear)
        place = minus(middle, solved(rows, _PULL * weight, free, slope))
        error = dot(place, step(times(rows, place), 2.0, linear)) + one[12] + two[12]
        allowed = error < weight * farthest**2  # False for NaN
        costs[edge] = error + _PULL**2 * weight * dot(minus(a, b), minus(a, b))
        if not allowed:
            costs[edge] = np.inf
        for axis in range(3):
            within = box[0, axis] < np.float32(place[axis]) < box[1, axis]
            places[edge, axis] = place[axis] if within else middle[axis]


@jit.inline
def _between(a: float, b: float, low: float, high: float) -> tuple[float, float]:
    """The middle and 1, or the side that holds it and 0. Opposite sides give NaN."""
    at_low, at_high = min(a, b) == low, max(a, b) == high
    if at_low:
        return np.nan if at_high else 1.0 * low, 0.0
    return (1.0 * high, 0.0) if at_high else ((a + b) / 2, 1.0)


@jit.inline
def _row(one: Array, two: Array, first: int, stride: int) -> Vector:
    second, third = first + stride, first + 2 * stride
    return one[first] + two[first], one[second] + two[second], one[third] + two[third]


@jit.inline
def times(rows: Rows, p: Vector) -> Vector:
    return dot(rows[0], p), dot(rows[1], p), dot(rows[2], p)


@jit.inline
def solved(rows: Rows, pull: float, free: Vector, b: Vector) -> Vector:
    """The p with (rows + pull) p = b along the free axes, and 0 along the others."""
    xy, xz = rows[0][1] * free[0] * free[1], rows[0][2] * free[0] * free[2]
    yz = rows[1][2] * free[1] * free[2]
    x, y, z = (rows[0][0] + pull, xy, xz), (xy, rows[1][1] + pull, yz), (xz, yz, rows[2][2] + pull)
    p = times((cross(y, z), cross(z, x), cross(x, y)), _masked(b, free))
    return step((0.0, 0.0, 0.0), 1 / dot(x, cross(y, z)), _masked(p, free))


@jit.inline
def _masked(p: Vector, free: Vector) -> Vector:
    return p[0] * free[0], p[1] * free[1], p[2] * free[2]


def box_sides(vertices: Array, box: Array) -> Array:
    """For each vertex, a bit for each side of the box that it lies on: the low three first."""
    on_sides = np.hstack([vertices == box[0], vertices == box[1]])
    return np.packbits(on_sides, 1, "little")[:, 0].copy()


def independent(surface: TriangleMesh, box: Array, edges: Array, places: Array) -> Mask:
    """Take these edges in turn, and flag those whose ends may meet at their places.

    No face touches two of them. Their places are shifted, in place, to keep the volume.
    """
    vertices, chosen = surface.vertices, np.zeros(len(edges), bool)
    fans = (surface.faces.ravel(), *fans_of(surface))
    locked, marks = np.zeros(len(vertices), bool), np.full(len(vertices), -1, np.int32)
    _choose(vertices, fans, box, box_sides(vertices, box), edges, places, locked, marks, chosen)
    return chosen


@jit.kernel
def _choose(
    vertices: Array,
    fans: Fans,
    box: Array,
    sides: Array,
    edges: Array,
    places: Array,
    locked: Mask,
    marks: Array,
    chosen: Mask,
) -> None:
    for edge in range(len(edges)):
        ends, place = edges[edge], places[edge]
        if locked[ends[0]] or locked[ends[1]]:
            continue
        if _pinches(fans, sides, marks, ends[0], ends[1]):
            continue
        if _pinches(fans, sides, marks, ends[1], ends[0]):
            continue
        _keep_volume(vertices, fans, box, ends, place)
        if _degrades_faces(vertices, fans, sides, ends, place):
            continue
        chosen[edge] = True
        for end in ends:
            for at in range(fans[1][end], fans[1][end + 1]):
                locked[_others(fans, at)[0]] = True


@jit.inline
def _others(fans: Fans, at: int) -> tuple[int, int]:
    """The other two vertices of a fan's face."""
    corner = np.int64(fans[2][at])
    first = corner - corner % 3
    return fans[0][first + (corner + 1) % 3], fans[0][first + (corner + 2) % 3]


@jit.subroutine
def _pinches(fans: Fans, sides: Array, marks: Array, u: int, v: int) -> bool:
    """Whether the ends share a third neighbour, or an edge of v's would be laid on the box."""
    starts, shared, gained = fans[1], 0, sides[u] & ~sides[v]
    for at in range(starts[u], starts[u + 1]):
        marks[_others(fans, at)[0]] = u
    for at in range(starts[v], starts[v + 1]):
        neighbour = _others(fans, at)[0]
        if marks[neighbour] == u:
            shared += 1
        elif neighbour != u and sides[neighbour] & gained:
            return True
    return bool(shared != 2 or starts[u + 1] - starts[u] + starts[v + 1] - starts[v] == 6)


@jit.subroutine
def _keep_volume(vertices: Array, fans: Fans, box: Array, ends: Array, place: Array) -> None:
    """Move the place along the surface's normal, but neither off the box nor onto it."""
    p, lost, x, y, z = (1.0 * place[0], 1.0 * place[1], 1.0 * place[2]), 0.0, 0.0, 0.0, 0.0
    for end in ends:
        for at in range(fans[1][end], fans[1][end + 1]):
            b, c = _others(fans, at)
            if b == ends[0] or c == ends[0]:  # The first end's fan had this face.
                continue
            corner = point(vertices, end)
            normal = normal_of(corner, point(vertices, b), point(vertices, c))
            lost += dot(normal, minus(corner, p))
            x, y, z = x + normal[0], y + normal[1], z + normal[2]
    outwards = (
        x * (box[0, 0] < p[0] < box[1, 0]),
        y * (box[0, 1] < p[1] < box[1, 1]),
        z * (box[0, 2] < p[2] < box[1, 2]),
    )
    along, area = minus(point(vertices, ends[0]), point(vertices, ends[1])), dot(outwards, outwards)
    if area > 1e-12 * dot(along, along) ** 2:
        most = _MOST_SHIFT * np.sqrt(dot(along, along) / area)
        for axis in range(3):
            shifted = np.float32(p[axis] + min(max(lost / area, -most), most) * outwards[axis])
            if box[0, axis] < shifted < box[1, axis]:
                place[axis] = shifted


@jit.subroutine
def _degrades_faces(vertices: Array, fans: Fans, sides: Array, ends: Array, place: Array) -> bool:
    """Whether a face would turn over, become a sliver, or lie on the box and face inwards."""
    p = (1.0 * place[0], 1.0 * place[1], 1.0 * place[2])
    for end in ends:
        for at in range(fans[1][end], fans[1][end + 1]):
            second, third = _others(fans, at)
            if ends[0] + ends[1] - end in (second, third):
                continue
            a, b, c = point(vertices, end), point(vertices, second), point(vertices, third)
            old, new = normal_of(a, b, c), normal_of(p, b, c)
            old_area, new_area = np.sqrt(dot(old, old)), np.sqrt(dot(new, new))
            if not dot(old, new) > _LEAST_COSINE * old_area * new_area:
                return True
            if roundness(p, b, c, new_area) < min(_SLIVER, roundness(a, b, c, old_area) / 2):
                return True
            if faces_inwards((sides[ends[0]] | sides[ends[1]]) & sides[second] & sides[third], new):
                return True
    return False


@jit.inline
def roundness(a: Vector, b: Vector, c: Vector, twice_area: float) -> float:
    """Twice a triangle's area over the squares of its sides: 0.29 if they are equal."""
    ab, bc, ca = minus(a, b), minus(b, c), minus(c, a)
    return twice_area / (dot(ab, ab) + dot(bc, bc) + dot(ca, ca))


@jit.inline
def faces_inwards(sides: int, normal: Vector) -> bool:
    """Whether a face that lies on these sides of the box looks into it."""
    low = (normal[0] > 0) | (normal[1] > 0) << 1 | (normal[2] > 0) << 2
    high = (normal[0] < 0) | (normal[1] < 0) << 1 | (normal[2] < 0) << 2
    return bool(sides & (low | high << 3))
