"""Merging vertices into their neighbours, as long as the mesh stays near the first one.

Where the surface is curved, the neighbour moves to where the two fit it best. It is fast because
it has no queue: each pass merges every vertex that it can, and leaves their neighbours to the next.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import HalfEdges, after, before, half_edges_of, head_of, turned
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import dot, minus, normal_of, step, unit
from tcaart.meshes.collapses import Rows, box_sides, faces_inwards, roundness, solved, times
from tcaart.meshes.patches import Fan, Patches, foot_under, measured, patches_of, share_out
from tcaart.numerics.arrays import Array, Mask, Vector
from tcaart.runtime import jit, progress, threads

_CHUNK = 1 << 14  # vertices
_WIDEST = 16  # faces that one merge changes
_SAFE = 0.99  # of the deviation, which leaves room for rounding
_MOST_PASSES = 60
_TRIES = 3  # neighbours, the likeliest first
_SHORTNESS = 1e-4  # Where the surface is flat, short edges go first.
_PULL = 0.001  # of a moved vertex, towards the edge's middle
_FLAT, _HOPELESS = 0.3, 4.0  # tolerances of a neighbour off a vertex's faces, as a root mean square
_SLIVER = 0.03  # in `roundness`
_SMOOTH, _LEAST_COSINE = 0.85, 0.05  # between a new face and the mean of those that it replaces
_NEVER = np.iinfo(np.int32).max


class Merges(NamedTuple):
    """Each merge has the number of the vertex that it removed, of n.

    Where merge m moves the neighbour, that ends too, and vertex n + m takes the place of both.
    """

    places: Array
    """Of all 2 n vertices."""

    ended_by: Array
    """For each of those, its merge or -1."""

    rings: Array
    """For each merge, the vertex that it led to, the neighbours that it relied on, and then -1s."""


class _Work(NamedTuple):
    mesh: HalfEdges
    """As it is now. A moved vertex keeps its number here."""

    names: Array
    """The vertices' numbers in `Merges`."""

    due: Array
    """For each vertex, the first pass in which it is worth a try."""

    box: Array
    on_box: Array
    planes: Array
    """For each face, the number of a triangle that it must stay within, or -1."""

    is_free: Mask
    """The vertices that lie on neither, and so may move."""


class _Survey(NamedTuple):
    """Of the faces that a merge replaces."""

    up: Vector
    rows: Rows
    slope: Vector
    """The mean square distance from their planes is p `rows` p - 2 `slope` p, and a constant."""

    least_cosine: float
    least_roundness: float
    """That new faces may have."""


def merged(mesh: TriangleMesh, deviation: float, planes: Array) -> Merges:
    """An open mesh gets none."""
    vertices, count = mesh.vertices, len(mesh.vertices)
    ended_by, rings = np.full(2 * count, -1, np.int32), np.full((count, _WIDEST), -1, np.int32)
    merges = Merges(np.vstack([vertices, vertices]), ended_by, rings)
    if not (first := half_edges_of(mesh)):
        return merges
    box = np.stack([vertices.min(axis=0), vertices.max(axis=0)])
    on_box, due = box_sides(vertices, box), np.zeros(count, np.int32)
    is_free = on_box == 0
    is_free[mesh.faces[planes >= 0]] = False
    names = np.arange(count, dtype=np.int32)
    work = _Work(HalfEdges(*map(np.copy, first)), names, due, box, on_box, planes, is_free)
    patches = patches_of(first, deviation)

    def sweep(number: int, span: tuple[int, int]) -> int:
        room = np.empty((3, _WIDEST), np.int32), np.empty(_WIDEST)
        return _sweep(*span, number, _SAFE * deviation, work, patches, merges, *room)

    for number in range(_MOST_PASSES):
        progress.report("simplifying")
        done = sum(threads.each(partial(sweep, number), threads.spans(count, _CHUNK)))
        if not done + sweep(number, (0, count)):  # Those on the borders of the spans were left.
            break
    return merges


@jit.kernel
def _sweep(
    start: int,
    stop: int,
    number: int,
    tolerance: float,
    work: _Work,
    patches: Patches,
    merges: Merges,
    room: Array,
    costs: Array,
) -> int:
    """Merge the vertices of a span that change no face outside it, and count them."""
    mesh, done, around, ring, spokes = work.mesh, 0, room[0], room[1], room[2]
    for vertex in range(start, stop):
        if work.due[vertex] > number:
            continue
        size, side, is_within = 0, int(mesh.leaving[vertex]), True
        while size < _WIDEST and (size == 0 or side != mesh.leaving[vertex]):
            around[size] = side
            is_within &= start <= head_of(mesh, side) < stop
            size, side = size + 1, turned(mesh, side)
        if not is_within:
            continue
        work.due[vertex] = _NEVER
        if side != mesh.leaving[vertex]:
            continue
        own = _survey(mesh, around, size, point(mesh.vertices, vertex))
        for n in range(size):
            to = minus(point(mesh.vertices, head_of(mesh, around[n])), point(mesh.vertices, vertex))
            costs[n] = dot(to, times(own.rows, to)) + _SHORTNESS * min(dot(to, to), 1.0)
        for _ in range(min(size, _TRIES)):
            best = 0
            for n in range(size):
                best = n if costs[n] < costs[best] else best
            cost, costs[best] = costs[best], np.inf
            if not cost < (_HOPELESS * tolerance) ** 2:
                break
            for n in range(size):
                spokes[n] = around[n + best - size * (n + best >= size)]
                ring[n] = head_of(mesh, spokes[n])
            is_curved = cost > (_FLAT * tolerance) ** 2
            is_moved = is_curved and work.is_free[vertex] and work.is_free[ring[0]]
            whole = _round_both(mesh, ring, spokes, size, start, stop) if is_moved else size
            if whole < 0:
                work.due[vertex] = number
                break
            if not whole:
                continue
            fan = _near_fan(work, patches, ring, spokes, whole, is_moved, own, tolerance)
            if fan.size and not _pinches(mesh, ring, size):
                share_out(patches, fan, ring, spokes, _unlisted(work, vertex, ring[0], fan))
                _merge(work, patches, merges, vertex, ring, spokes, fan, number)
                done += 1
                break
    return done


@jit.inline
def _near_fan(
    work: _Work,
    patches: Patches,
    ring: Array,
    spokes: Array,
    size: int,
    is_moved: bool,
    survey: _Survey,
    tolerance: float,
) -> Fan:
    """One that may take the place of these faces, or else one of size 0.

    A moved apex is put where it is nearest to their planes, and then raised or lowered to fit.
    """
    mesh, vertex, other = work.mesh, work.mesh.corners[spokes[0]], ring[0]
    apex, foot = point(mesh.vertices, other), point(patches.feet, other)
    face = patches.foot_faces[other]
    if is_moved:
        middle = step(apex, 0.5, minus(point(mesh.vertices, vertex), apex))
        survey = _survey(mesh, spokes, size, middle)
        apex = step(middle, 1.0, solved(survey.rows, _PULL, (1.0, 1.0, 1.0), survey.slope))
        foot, face = foot_under(patches, vertex, apex, survey.up)
    for _ in range(0 if face < 0 or _leaves_plane(work.planes, spokes, size) else 2):
        fan = Fan(_rounded(apex), foot, face, survey.up, size, is_moved)
        if _degrades(work, vertex, ring, fan, survey):
            break
        unlisted = _unlisted(work, vertex, other, fan)
        fits, low, high = measured(patches, mesh.vertices, fan, ring, spokes, unlisted, tolerance)
        if fits:
            return fan
        if not low < high:
            break
        apex = step(apex, (low + high) / 2, survey.up)
    return Fan(apex, foot, face, survey.up, 0, False)


@jit.inline
def _unlisted(work: _Work, vertex: int, other: int, fan: Fan) -> tuple[int, int]:
    """Those of the two that now leave their first places, or -1."""
    is_first = fan.is_closed and work.names[other] == other
    return vertex if work.names[vertex] == vertex else -1, other if is_first else -1


@jit.subroutine
def _survey(mesh: HalfEdges, spokes: Array, size: int, origin: Vector) -> _Survey:
    """`slope` is for places that are measured from `origin`."""
    x = y = z = up = slope = (0.0, 0.0, 0.0)
    area, least_roundness, least_cosine = 0.0, _SLIVER, _SMOOTH
    for n in range(size):
        p, a, b = _corners(mesh, spokes[n])
        normal = normal_of(p, a, b)
        length = np.sqrt(dot(normal, normal)) + 1e-30
        way = step((0.0, 0.0, 0.0), 1 / length, normal)
        x, y, z = step(x, way[0], normal), step(y, way[1], normal), step(z, way[2], normal)
        slope = step(slope, dot(way, minus(p, origin)), normal)
        up, area = step(up, 1.0, way), area + length
        least_roundness = min(least_roundness, roundness(p, a, b, length))
    up, zero = unit(up), (0.0, 0.0, 0.0)
    for n in range(size):
        p, a, b = _corners(mesh, spokes[n])
        least_cosine = min(least_cosine, dot(up, unit(normal_of(p, a, b))) - 0.05)
    rows = step(zero, 1 / area, x), step(zero, 1 / area, y), step(zero, 1 / area, z)
    slope = step(zero, 1 / area, slope)
    return _Survey(up, rows, slope, max(least_cosine, _LEAST_COSINE), least_roundness)


@jit.inline
def _corners(mesh: HalfEdges, side: int) -> tuple[Vector, Vector, Vector]:
    a, b, c = mesh.corners[side], head_of(mesh, side), mesh.corners[before(side)]
    return point(mesh.vertices, a), point(mesh.vertices, b), point(mesh.vertices, c)


@jit.inline
def _round_both(
    mesh: HalfEdges, ring: Array, spokes: Array, size: int, start: int, stop: int
) -> int:
    """Add the faces of `ring[0]` to a fan. Gives its size; 0 if too wide; -1 if out of the span."""
    last = spokes[size - 1]
    side = int(mesh.twins[after(last)])
    while ring[size - 1] != ring[1]:
        if size == _WIDEST:
            return 0
        spokes[size - 1], side = side, turned(mesh, side)
        ring[size], size = head_of(mesh, side), size + 1
        if not start <= ring[size - 1] < stop:
            return -1
    spokes[size - 1] = last
    return size


@jit.inline
def _rounded(p: Vector) -> Vector:
    """As a mesh will hold it."""
    return np.float64(np.float32(p[0])), np.float64(np.float32(p[1])), np.float64(np.float32(p[2]))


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
def _degrades(work: _Work, vertex: int, ring: Array, fan: Fan, survey: _Survey) -> bool:
    """Whether a face would tilt or be a sliver, or the mesh leave the box or be laid on it."""
    on_box, vertices, p = work.on_box, work.mesh.vertices, fan.apex
    own, b = on_box[ring[0]], point(vertices, ring[1])
    if on_box[vertex] & ~own:
        return True
    for axis in range(3 * fan.is_closed):
        if not work.box[0, axis] < p[axis] < work.box[1, axis]:
            return True
    for n in range(2, fan.size):
        a, b = b, point(vertices, ring[n])
        normal = normal_of(p, a, b)
        length = np.sqrt(dot(normal, normal))
        if not dot(normal, fan.up) > survey.least_cosine * length:
            return True
        if roundness(p, a, b, length) < survey.least_roundness:
            return True
        shared = own & on_box[ring[n]]
        if shared and n < fan.size - 1 and shared & ~on_box[vertex]:
            return True
        if shared and faces_inwards(shared & on_box[ring[n - 1]], normal):
            return True
    return False


@jit.inline
def _pinches(mesh: HalfEdges, ring: Array, size: int) -> bool:
    """Whether a new edge is there already, or the shell is a tetrahedron."""
    side, count = int(mesh.leaving[ring[0]]), 0
    while count == 0 or side != mesh.leaving[ring[0]]:
        for n in range(2, size - 1):
            if ring[n] == head_of(mesh, side):
                return True
        side, count = turned(mesh, side), count + 1
    return count + size <= 6


@jit.inline
def _merge(
    work: _Work,
    patches: Patches,
    merges: Merges,
    vertex: int,
    ring: Array,
    spokes: Array,
    fan: Fan,
    number: int,
) -> None:
    mesh, names, other = work.mesh, work.names, ring[0]
    merges.ended_by[names[vertex]] = vertex
    if fan.is_closed:
        merges.ended_by[names[other]], names[other] = vertex, len(names) + vertex
        patches.foot_faces[other] = fan.foot_face
        for axis in range(3):
            mesh.vertices[other, axis] = merges.places[names[other], axis] = fan.apex[axis]
            patches.feet[other, axis] = fan.foot[axis]
    for n in range(fan.size):
        mesh.corners[spokes[n]] = other
        merges.rings[vertex, n], work.due[ring[n]] = names[ring[n]], number + 1
    # The first face and the last close up.
    outer, inner = mesh.twins[after(spokes[0])], spokes[1]
    mesh.twins[outer], mesh.twins[inner] = inner, outer
    mesh.leaving[other], mesh.leaving[ring[1]] = inner, outer
    outer, inner = mesh.twins[after(spokes[fan.size - 1])], mesh.twins[spokes[fan.size - 1]]
    mesh.twins[outer], mesh.twins[inner] = inner, outer
    mesh.leaving[mesh.corners[inner]] = inner
