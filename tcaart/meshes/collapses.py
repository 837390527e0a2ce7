"""Choosing edges that can shrink to a point, each without regard to the others.

None changes the mesh's topology, turns a face over, or presses the surface flat against the box.
"""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import dot, minus
from tcaart.meshes.adjacency import fans_of, normal_of, point
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import jit

Fans = tuple[Array, Array, Array]
"""The faces, flat, and the two arrays of `fans_of`."""

_LEAST_COSINE = 0.1  # of the angle that a face turns through
_SLIVER = 0.002  # twice a face's area, over the squares of its sides
_MOST_SHIFT = 0.25  # of the edge's length, to keep the volume


def independent(surface: TriangleMesh, box: Array, edges: Array, places: Array) -> Mask:
    """Take these edges in turn, and flag those whose ends may meet at their places.

    No face touches two of them. Their places are shifted, in place, to keep the volume.
    """
    vertices, chosen = surface.vertices, np.zeros(len(edges), bool)
    sides = np.packbits(np.hstack([vertices == box[0], vertices == box[1]]), 1, "little")[:, 0]
    fans = (surface.faces.ravel(), *fans_of(surface))
    locked, marks = np.zeros(len(vertices), bool), np.full(len(vertices), -1, np.int32)
    _choose(vertices, fans, box, sides.copy(), edges, places, locked, marks, chosen)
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
        if _spoils(vertices, fans, sides, ends, place):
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
def _spoils(vertices: Array, fans: Fans, sides: Array, ends: Array, place: Array) -> bool:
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
            base = dot(minus(b, c), minus(b, c))
            old_sides = base + dot(minus(a, b), minus(a, b)) + dot(minus(a, c), minus(a, c))
            new_sides = base + dot(minus(p, b), minus(p, b)) + dot(minus(p, c), minus(p, c))
            if new_area / new_sides < min(_SLIVER, old_area / old_sides / 2):
                return True
            on = (sides[ends[0]] | sides[ends[1]]) & sides[second] & sides[third]
            for axis in range(3):
                if (on >> axis & 1 and new[axis] > 0) or (on >> axis + 3 & 1 and new[axis] < 0):
                    return True
    return False
