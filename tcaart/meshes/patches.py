"""How far a mesh that is being simplified lies from the first one.

Each vertex has a *foot* on the first mesh. Each edge stands for a path between two feet, where a
plane through them cuts the first mesh, and each face for the *patch* between its three paths. A
fan of new faces is near enough if its foot is near its apex, each path near its edge, and each
vertex of a patch near its face. Distance from a triangle is convex, so the whole patch is then
near the face; and since the patch spans the face, the face is near the patch too.
"""

from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import HalfEdges, before, head_of, turned
from tcaart.geometry.vectors import cross, dot, minus, normal_of, step, unit
from tcaart.geometry.voxels.triangles import closest
from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit

_NUDGE = 1e-4  # of the deviation: a vertex's first foot lies so far within one of its faces
_LOST = 16  # squared tolerances from its edge, at which a path is given up
_MOST_STEPS = 64  # faces between a vertex's old foot and its new one

Shifts = tuple[bool, float, float]
"""Whether a fan is near enough; and the least and most that its apex may rise, for that to be."""


class Patches(NamedTuple):
    first: HalfEdges
    feet: Array
    foot_faces: Array
    heads: Array
    links: Array
    """Each face's list of the first mesh's vertices: one, and the next after each, or -1.

    A vertex is listed once it has been merged or moved.
    """


class Fan(NamedTuple):
    """The faces of `apex`, `ring[n]` and `ring[n + 1]`, for n from 1 to `size` - 2.

    They take the place of the faces of `spokes[:size]`, of which the first and the last vanish.
    Paths are cut along `up`.
    """

    apex: Vector
    foot: Vector
    foot_face: int
    up: Vector
    size: int
    is_closed: bool
    """It goes all round an apex that has moved."""


def patches_of(first: HalfEdges, deviation: float) -> Patches:
    count = len(first.vertices)
    lists = np.full(len(first.corners) // 3, -1, np.int32), np.full(count, -1, np.int32)
    patches = Patches(first, np.empty((count, 3)), np.empty(count, np.int64), *lists)
    _put_feet(first, _NUDGE * deviation, patches.feet, patches.foot_faces)
    return patches


@jit.kernel
def _put_feet(first: HalfEdges, nudge: float, feet: Array, foot_faces: Array) -> None:
    """Each in the vertex's largest face."""
    for vertex in range(len(feet)):
        p, side, largest = point(first.vertices, vertex), first.leaving[vertex], -1.0
        while largest < 0 or side != first.leaving[vertex]:
            a = minus(point(first.vertices, head_of(first, side)), p)
            b = minus(point(first.vertices, first.corners[before(side)]), p)
            area = dot(cross(a, b), cross(a, b))
            if area > largest:
                largest, foot_faces[vertex] = area, side // 3
                foot = step(p, nudge, unit(step(unit(a), 1.0, unit(b))))
                feet[vertex, 0], feet[vertex, 1], feet[vertex, 2] = foot
            side = turned(first, side)


@jit.inline
def foot_under(patches: Patches, vertex: int, place: Vector, up: Vector) -> tuple[Vector, int]:
    """Where the first mesh lies above or below a place near a vertex, and its face there, or -1."""
    origin, face = point(patches.feet, vertex), int(patches.foot_faces[vertex])
    leftwards = cross(up, minus(place, origin))
    ahead, last = cross(leftwards, up), origin
    for _ in range(_MOST_STEPS):
        side, there = _way_out(patches.first, face, origin, leftwards)
        if side < 0:
            break
        short, past = dot(minus(place, last), ahead), dot(minus(there, place), ahead)
        if past > 0:
            return step(last, short / (short + past), minus(there, last)), face
        last, face = there, patches.first.twins[side] // 3
    return origin, -1


@jit.inline
def _way_out(first: HalfEdges, face: int, origin: Vector, leftwards: Vector) -> tuple[int, Vector]:
    """The side of a face that leads from a plane's right to its left, or -1; and where it does."""
    b = point(first.vertices, first.corners[np.uint32(3 * face + 2)])
    high = dot(minus(b, origin), leftwards)
    for n in range(3):
        a, b = b, point(first.vertices, first.corners[np.uint32(3 * face + n)])
        low, high = high, dot(minus(b, origin), leftwards)
        if low < 0 <= high:
            return before(3 * face + n), step(a, low / (low - high), minus(b, a))
    return -1, origin


@jit.inline
def measured(
    patches: Patches,
    vertices: Array,
    fan: Fan,
    ring: Array,
    spokes: Array,
    unlisted: tuple[int, int],
    tolerance: float,
) -> Shifts:
    """`unlisted` are vertices that the patches gain, or -1."""
    rise = dot(minus(fan.foot, fan.apex), fan.up)
    shifts = (abs(rise) <= tolerance, rise - tolerance, rise + tolerance)
    for n in range(-2, fan.size):
        member = int(unlisted[n + 2] if n < 0 else patches.heads[spokes[n] // 3])
        while member >= 0:
            p = point(patches.first.vertices, member)
            at = _wedge(patches.feet, fan, ring, p)
            b, c = point(vertices, ring[at]), point(vertices, ring[at + 1])
            off = minus(p, closest(fan.apex, b, c, p))
            if fan.is_closed:
                normal = normal_of(fan.apex, b, c)
                weight = dot(normal_of(p, b, c), fan.up) / dot(normal, fan.up)
                way = unit(normal)
                slope = weight * dot(way, fan.up)
                shifts = _narrowed(shifts, dot(minus(p, b), way), slope, tolerance)
            shifts = (shifts[0] and dot(off, off) <= tolerance**2, shifts[1], shifts[2])
            if _is_hopeless(fan, shifts):
                return False, 1.0, 0.0
            member = int(patches.links[member])
    for n in range(2 - fan.is_closed, fan.size - 1):
        shifts = _along_path(patches, vertices, fan, ring[n], shifts, tolerance)
        if _is_hopeless(fan, shifts):
            return False, 1.0, 0.0
    return shifts


@jit.inline
def _is_hopeless(fan: Fan, shifts: Shifts) -> bool:
    return not (shifts[0] or (fan.is_closed and shifts[1] < shifts[2]))


@jit.inline
def _narrowed(shifts: Shifts, height: float, slope: float, tolerance: float) -> Shifts:
    """By a point at a height above the fan, which rises there by `slope` times its apex."""
    scale = 1 / max(slope, 1e-3)
    low, high = (height - tolerance) * scale, (height + tolerance) * scale
    return shifts[0], max(shifts[1], low), min(shifts[2], high)


@jit.inline
def _wedge(feet: Array, fan: Fan, ring: Array, p: Vector) -> int:
    """The n of the fan's face that p lies over."""
    across = cross(minus(p, fan.foot), fan.up)
    is_left = not fan.is_closed or dot(across, minus(point(feet, ring[1]), fan.foot)) >= 0
    for n in range(1, fan.size - 2):
        was_left, is_left = is_left, dot(across, minus(point(feet, ring[n + 1]), fan.foot)) >= 0
        if was_left and not is_left:
            return n
    return fan.size - 2


@jit.inline
def _along_path(
    patches: Patches, vertices: Array, fan: Fan, end: int, shifts: Shifts, tolerance: float
) -> Shifts:
    edge, face = minus(point(vertices, end), fan.apex), fan.foot_face
    leftwards = cross(fan.up, minus(point(patches.feet, end), fan.foot))
    way = unit(cross(edge, cross(fan.up, edge)))
    while face != patches.foot_faces[end]:
        side, there = _way_out(patches.first, face, fan.foot, leftwards)
        p, face = minus(there, fan.apex), patches.first.twins[side] // 3
        share = min(max(dot(p, edge) / dot(edge, edge), 0.0), 1.0)
        off = step(p, -share, edge)
        if fan.is_closed:
            shifts = _narrowed(shifts, dot(off, way), (1 - share) * dot(way, fan.up), tolerance)
        shifts = (shifts[0] and dot(off, off) <= tolerance**2, shifts[1], shifts[2])
        is_lost = side < 0 or face == fan.foot_face or not dot(off, off) < _LOST * tolerance**2
        if is_lost or _is_hopeless(fan, shifts):
            return False, 1.0, 0.0
    return shifts


@jit.inline
def share_out(
    patches: Patches, fan: Fan, ring: Array, spokes: Array, unlisted: tuple[int, int]
) -> None:
    """Give the patches of the old faces to the fan's."""
    heads, links, members = patches.heads, patches.links, -1
    for n in range(-2, fan.size):
        member = int(unlisted[n + 2] if n < 0 else heads[spokes[n] // 3])
        while member >= 0:
            following, links[member] = links[member], members
            members, member = member, following
        if n >= 0:
            heads[spokes[n] // 3] = -1
    while members >= 0:
        face = spokes[_wedge(patches.feet, fan, ring, point(patches.first.vertices, members))] // 3
        following, links[members] = links[members], heads[face]
        heads[face], members = members, following
