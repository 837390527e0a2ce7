"""Merging vertices into their neighbours (half-edge collapses), within a distance of the mesh.

Each edge stands for a path over the first mesh, where a plane through its ends cuts that, and each
face for the patch between its three paths. A merge is made only if each new path stays near its
edge, and each vertex of a patch near its face. Distance from a triangle is convex, so the whole
patch is then near the face; and since the patch spans the face, the face is near the patch too.

It is fast because it has no queue and moves no vertex: passes of a growing tolerance take the
place of cheapest first, and only the few new edges of a merge need to be followed.

Side 3 f + i of a mesh leads from corner i of face f to the next corner.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import cross, dot, minus, normal_of, step, unit
from tcaart.geometry.voxels.triangles import closest
from tcaart.meshes.adjacency import fans_of, point
from tcaart.meshes.collapses import box_sides, faces_inwards, roundness
from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit, progress, threads

_CHUNK = 1 << 14  # vertices
_WIDEST = 12  # neighbours of a vertex that is merged
_STAGES = (0.4, 0.99)  # shares of the deviation
_MOST_PASSES = 60
_TRIES = 3  # neighbours whose distances are measured, the likeliest first
_PULL = 1e-4  # where the surface is flat, short edges go first
_HOPELESS = 3.0  # tolerances that a neighbour may lie off a vertex's faces, as a root mean square
_SLIVER = 0.03  # in `roundness`
_SMOOTH, _LEAST_COSINE = 0.85, 0.05  # between a new face and the mean of those that it replaces


class _Mesh(NamedTuple):
    corners: Array
    """The vertex that each side leads from."""

    twins: Array
    """For each side, the one that runs against it."""

    leaving: Array
    """For each vertex, a side that leads from it."""


class _Work(NamedTuple):
    vertices: Array
    on_box: Array
    """Their `box_sides`."""

    planes: Array
    """For each face, the number of a triangle that it must stay within, or -1."""

    heads: Array
    links: Array
    """Each face's patch, as a list: its first merged vertex, and the next after each, or -1."""

    rings: Array
    due: Array
    """For each vertex, the first pass in which it is worth a try."""


_NEVER = np.iinfo(np.int32).max


def merged(mesh: TriangleMesh, deviation: float, planes: Array) -> Array:
    """For each vertex, its neighbours when it was merged into the first of them, and then -1s."""
    vertices, count = mesh.vertices, len(mesh.vertices)
    first = _Mesh(mesh.faces.ravel(), np.full(mesh.faces.size, -1, np.int32), np.empty(count, "i4"))
    spans = threads.spans(count, _CHUNK)
    threads.over(_pair_sides, spans, *first, *fans_of(mesh))
    rings, due = np.full((count, _WIDEST), -1, np.int32), np.zeros(count, np.int32)
    if (first.twins < 0).any() or (first.twins[first.twins] != np.arange(mesh.faces.size)).any():
        return rings  # It is not closed.
    on_box = box_sides(vertices, np.stack([vertices.min(axis=0), vertices.max(axis=0)]))
    lists = np.full(len(mesh.faces), -1, np.int32), np.full(count, -1, np.int32)
    now, work = _Mesh(*map(np.copy, first)), _Work(vertices, on_box, planes, *lists, rings, due)

    def sweep(number: int, tolerance: float, span: tuple[int, int]) -> int:
        room = np.empty((3, _WIDEST), np.int32), np.empty(_WIDEST)
        return _sweep(*span, number, tolerance, first, now, work, *room)

    for stage, share in enumerate(_STAGES):
        progress.report("simplifying", stage, len(_STAGES))
        due[rings[:, 0] < 0] = 0
        for number in range(_MOST_PASSES):
            one_pass = partial(sweep, number, share * deviation)
            done = sum(threads.each(one_pass, spans))
            if not done + one_pass((0, count)):  # Those on the borders of the spans were left.
                break
    return rings


@jit.kernel
def _pair_sides(
    start: int, stop: int, corners: Array, twins: Array, leaving: Array, starts: Array, fans: Array
) -> None:
    for vertex in range(start, stop):
        leaving[vertex] = fans[starts[vertex]]
        for one in range(starts[vertex], starts[vertex + 1]):
            head = corners[_after(fans[one])]
            for other in range(starts[vertex], starts[vertex + 1]):
                if corners[_before(fans[other])] == head:
                    twins[fans[one]] = _before(fans[other])


@jit.inline
def _after(side: int) -> int:
    return side - 2 if np.uint32(side) % np.uint32(3) == 2 else side + 1


@jit.inline
def _before(side: int) -> int:
    return side + 2 if np.uint32(side) % np.uint32(3) == 0 else side - 1


@jit.kernel
def _sweep(
    start: int,
    stop: int,
    number: int,
    tolerance: float,
    first: _Mesh,
    now: _Mesh,
    work: _Work,
    room: Array,
    costs: Array,
) -> int:
    """Merge the vertices of a span whose neighbours are all in it, and count them."""
    done, around, ring, spokes = 0, room[0], room[1], room[2]
    for vertex in range(start, stop):
        if work.due[vertex] > number:
            continue
        size, side, is_within = 0, now.leaving[vertex], True
        while size < _WIDEST and (size == 0 or side != now.leaving[vertex]):
            around[size], ring[size] = side, now.corners[_after(side)]
            is_within &= start <= ring[size] < stop
            size, side = size + 1, now.twins[_before(side)]
        if not is_within:
            continue
        work.due[vertex] = _NEVER
        if side != now.leaving[vertex]:
            continue
        up, least_cosine, least_roundness = _survey(work.vertices, vertex, ring, size, costs)
        tries = 0
        while tries < _TRIES:
            best = 0
            for n in range(size):
                best = n if costs[n] < costs[best] else best
            if not costs[best] < (_HOPELESS * tolerance) ** 2:
                break
            costs[best] = np.inf
            for n in range(size):
                spokes[n] = around[n + best - size * (n + best >= size)]
                ring[n] = now.corners[_after(spokes[n])]
            if _leaves_plane(work.planes, spokes, size):
                continue
            if _degrades(work, vertex, ring, size, up, least_cosine, least_roundness):
                continue
            tries += 1
            if _strays(first, work, vertex, ring, spokes, size, up, tolerance):
                continue
            if _pinches(now, ring, size):
                continue
            _merge(now, work, vertex, ring, spokes, size, up)
            for n in range(size):
                work.rings[vertex, n], work.due[ring[n]] = ring[n], number + 1
            done += 1
            break
    return done


@jit.inline
def _survey(
    vertices: Array, vertex: int, ring: Array, size: int, costs: Array
) -> tuple[Vector, float, float]:
    """A vertex's normal, and the least cosine with it and roundness that new faces may have.

    `costs` get each neighbour's mean square distance from the planes of its faces.
    """
    p, up, area, least_roundness = point(vertices, vertex), (0.0, 0.0, 0.0), 0.0, _SLIVER
    x = y = z = up
    b = point(vertices, ring[size - 1])
    for n in range(size):
        a, b = b, point(vertices, ring[n])
        normal = normal_of(p, a, b)
        length = np.sqrt(dot(normal, normal))
        way = step((0.0, 0.0, 0.0), 1 / length, normal)
        x, y, z = step(x, way[0], normal), step(y, way[1], normal), step(z, way[2], normal)
        up, area = step(up, 1.0, way), area + length
        least_roundness = min(least_roundness, roundness(p, a, b, length))
    up, least_cosine = unit(up), _SMOOTH
    for n in range(size):
        a, b = b, point(vertices, ring[n])
        least_cosine = min(least_cosine, dot(up, unit(normal_of(p, a, b))) - 0.05)
        to = minus(b, p)
        costs[n] = dot(to, (dot(x, to), dot(y, to), dot(z, to))) / area
        costs[n] += _PULL * min(dot(to, to), 1.0)
    return up, max(least_cosine, _LEAST_COSINE), least_roundness


@jit.inline
def _leaves_plane(planes: Array, spokes: Array, size: int) -> bool:
    """Whether a face would leave its own triangle. `ring[0]` is in the first's and the last's."""
    first, last = planes[spokes[0] // 3], planes[spokes[size - 1] // 3]
    for n in range(1, size - 1):
        own = planes[spokes[n] // 3]
        if own != first and own != last:
            return True
    return False


@jit.inline
def _degrades(
    work: _Work,
    vertex: int,
    ring: Array,
    size: int,
    up: Vector,
    least_cosine: float,
    least_roundness: float,
) -> bool:
    """Whether a face would tilt or be a sliver, or the mesh leave the box or be laid on it."""
    on_box, p, b = work.on_box, point(work.vertices, ring[0]), point(work.vertices, ring[1])
    own = on_box[ring[0]]
    if on_box[vertex] & ~own:
        return True
    for n in range(2, size):
        a, b = b, point(work.vertices, ring[n])
        normal = normal_of(p, a, b)
        length = np.sqrt(dot(normal, normal))
        if not dot(normal, up) > least_cosine * length:
            return True
        if roundness(p, a, b, length) < least_roundness:
            return True
        shared = own & on_box[ring[n]]
        if shared and n < size - 1 and shared & ~on_box[vertex]:
            return True
        if shared and faces_inwards(shared & on_box[ring[n - 1]], normal):
            return True
    return False


@jit.inline
def _pinches(now: _Mesh, ring: Array, size: int) -> bool:
    """Whether a new edge is there already, or the shell is a tetrahedron."""
    side, count = now.leaving[ring[0]], 0
    while count == 0 or side != now.leaving[ring[0]]:
        neighbour = now.corners[_after(side)]
        for n in range(2, size - 1):
            if ring[n] == neighbour:
                return True
        side, count = now.twins[_before(side)], count + 1
    return count + size <= 6


@jit.inline
def _strays(
    first: _Mesh,
    work: _Work,
    vertex: int,
    ring: Array,
    spokes: Array,
    size: int,
    up: Vector,
    tolerance: float,
) -> bool:
    """Whether the fan of faces from `ring[0]` would be too far from the first mesh."""
    vertices, most = work.vertices, tolerance**2
    for n in range(-1, size):
        member = vertex if n < 0 else work.heads[spokes[n] // 3]
        while member >= 0:
            p = point(vertices, member)
            at = _wedge(vertices, p, ring, size, up)
            b, c = point(vertices, ring[at]), point(vertices, ring[at + 1])
            off = minus(p, closest(point(vertices, ring[0]), b, c, p))
            if not dot(off, off) <= most:
                return True
            member = work.links[member]
    for n in range(2, size - 1):
        if _path_strays(first, vertices, ring[0], ring[n], up, most):
            return True
    return False


@jit.subroutine
def _wedge(vertices: Array, p: Vector, ring: Array, size: int, up: Vector) -> int:
    """The n for which p lies over the face of `ring[0]`, `ring[n]` and `ring[n + 1]`."""
    apex, at = point(vertices, ring[0]), 1
    across = cross(minus(p, apex), up)
    while at < size - 2 and dot(across, minus(point(vertices, ring[at + 1]), apex)) >= 0:
        at += 1
    return at


@jit.inline
def _is_near_edge(p: Vector, edge: Vector, most: float) -> bool:
    """Both are measured from the edge's tail."""
    off = step(p, -min(max(dot(p, edge) / dot(edge, edge), 0.0), 1.0), edge)
    return dot(off, off) <= most


@jit.inline
def _path_strays(
    first: _Mesh, vertices: Array, tail: int, head: int, up: Vector, most: float
) -> bool:
    """Follow the first mesh from one vertex to another, in the plane through them and `up`."""
    origin = point(vertices, tail)
    edge = minus(point(vertices, head), origin)
    leftwards = cross(up, edge)
    # Of the far sides of the faces round the tail, one leads from the plane's right to its left.
    spoke, side = first.leaving[tail], -1
    right = left = origin
    while side < 0:
        if first.corners[_after(spoke)] == head or first.corners[_before(spoke)] == head:
            return False
        right = minus(point(vertices, first.corners[_after(spoke)]), origin)
        left = minus(point(vertices, first.corners[_before(spoke)]), origin)
        if dot(right, leftwards) < 0 <= dot(left, leftwards):
            side = _after(spoke)
        spoke = first.twins[_before(spoke)]
        if side < 0 and spoke == first.leaving[tail]:
            return True
    while True:
        low, high = dot(right, leftwards), dot(left, leftwards)
        if not _is_near_edge(step(right, low / (low - high), minus(left, right)), edge, most):
            return True
        side = first.twins[side]
        apex = first.corners[_before(side)]
        if apex in (head, tail):
            return bool(apex == tail)
        p = minus(point(vertices, apex), origin)
        if dot(p, leftwards) < 0:
            right, side = p, _before(side)
        else:
            left, side = p, _after(side)


@jit.inline
def _merge(
    now: _Mesh, work: _Work, vertex: int, ring: Array, spokes: Array, size: int, up: Vector
) -> None:
    """Merge a vertex into `ring[0]`, and share out the patches of its faces."""
    heads, links, members = work.heads, work.links, vertex
    for n in range(size):
        member, heads[spokes[n] // 3] = heads[spokes[n] // 3], -1
        while member >= 0:
            following, links[member] = links[member], members
            members, member = member, following
        now.corners[spokes[n]] = ring[0]
    while members >= 0:
        face = spokes[_wedge(work.vertices, point(work.vertices, members), ring, size, up)] // 3
        following, links[members] = links[members], heads[face]
        heads[face], members = members, following
    # The first face and the last close up.
    outer, inner = now.twins[_after(spokes[0])], spokes[1]
    now.twins[outer], now.twins[inner] = inner, outer
    now.leaving[ring[0]], now.leaving[ring[1]] = inner, outer
    outer, inner = now.twins[_after(spokes[size - 1])], now.twins[spokes[size - 1]]
    now.twins[outer], now.twins[inner] = inner, outer
    now.leaving[ring[size - 1]] = inner
