"""Where the two ends of an edge should meet, and at what cost (Garland and Heckbert, 1997).

A vertex's quadric is a 4 × 4 matrix Q. For p = (x, y, z, 1), p Q p sums the squared distances from
p to the planes of the faces that the vertex stands for, each weighted by its area.
"""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import dot, minus, step
from tcaart.meshes.adjacency import normal_of, point, product
from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit, threads

_PULL = 1e-3  # towards the edge's middle: where the surface is flat, short edges go first
_CHUNK = 1 << 16  # edges


def quadrics_of(surface: TriangleMesh) -> Array:
    """The first three rows of each matrix, and its last entry: shape (n, 13)."""
    quadrics = np.zeros((len(surface.vertices), 13))
    _gather(surface.vertices, surface.faces, quadrics)
    return quadrics


def meetings(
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
        slope = step(_times(rows, middle), 1.0, linear)
        place = minus(middle, _solved(rows, _PULL * weight, free, slope))
        error = dot(place, step(_times(rows, place), 2.0, linear)) + one[12] + two[12]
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
def _times(rows: tuple[Vector, Vector, Vector], p: Vector) -> Vector:
    return dot(rows[0], p), dot(rows[1], p), dot(rows[2], p)


@jit.inline
def _solved(rows: tuple[Vector, Vector, Vector], pull: float, free: Vector, b: Vector) -> Vector:
    """The p with (rows + pull) p = b along the free axes, and 0 along the others."""
    xy, xz = rows[0][1] * free[0] * free[1], rows[0][2] * free[0] * free[2]
    yz = rows[1][2] * free[1] * free[2]
    x, y, z = (rows[0][0] + pull, xy, xz), (xy, rows[1][1] + pull, yz), (xz, yz, rows[2][2] + pull)
    p = _times((product(y, z), product(z, x), product(x, y)), _masked(b, free))
    return step((0.0, 0.0, 0.0), 1 / dot(x, product(y, z)), _masked(p, free))


@jit.inline
def _masked(p: Vector, free: Vector) -> Vector:
    return p[0] * free[0], p[1] * free[1], p[2] * free[2]
