"""Keeps a changing mesh's triangles even, by splitting, collapsing and flipping edges.

The method is Botsch and Kobbelt's (2004). Each vertex has a row of values, which are carried along:
its place, its freedom, and any others. Where the freedom is 0 the surface stays exactly as it is.
A pass changes only edges that lie apart, so it never has to mend what it knows of the mesh.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.adjacency import point
from tcaart.geometry.half_edges import Sides, after, before, sides_of
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import dot, minus, normal_of, step, unit
from tcaart.numerics.arrays import Array, Floats, Mask, Vector
from tcaart.runtime import jit, threads

FREEDOM = 3
"""Its column among the values."""

_LONG, _SHORT = 1.36, 0.7  # of the length that is wanted
_MOST_TURN = 0.5  # the least cosine between a face before and after a change
_EVENING = 0.4  # of the way to the middle of a vertex's neighbours
_CHUNK = 1 << 12  # vertices


class ValuedMesh(NamedTuple):
    values: Floats
    faces: Array
    sides: Sides

    @classmethod
    def of(cls, values: Floats, faces: Array) -> "ValuedMesh":
        return cls(values, faces, sides_of(TriangleMesh(values, faces)))

    @property
    def mesh(self) -> TriangleMesh:
        return TriangleMesh(self.values[:, :3], self.faces)


def held(mesh: TriangleMesh) -> ValuedMesh:
    """With no vertex free, and no other values."""
    values = np.pad(mesh.vertices.astype(np.float32), [(0, 0), (0, 1)])
    return ValuedMesh.of(values, mesh.faces.astype(np.int32))


def divided(mesh: ValuedMesh, length: float) -> ValuedMesh:
    """Split until no edge is long."""
    while len((finer := _split_once(mesh, length)).faces) > len(mesh.faces):
        mesh = finer
    return mesh


def remeshed(mesh: ValuedMesh, length: float) -> ValuedMesh:
    """One pass of each kind. A mesh that is far from even needs many."""
    return _evened(_flipped(_collapsed(_split_once(mesh, length), length)))


def _split_once(mesh: ValuedMesh, length: float) -> ValuedMesh:
    """Halve each long edge that is the longest of both its faces."""
    sides, chosen = mesh.sides, np.empty(len(mesh.faces), np.int32)
    count = _choose_long(sides, mesh.values, (_LONG * length) ** 2, chosen)
    values = np.concatenate([mesh.values, np.empty((count, mesh.values.shape[1]), np.float32)])
    faces = np.concatenate([mesh.faces, np.full((2 * count, 3), -1, np.int32)])
    used = _split(sides, chosen[:count], values, faces.ravel())
    return ValuedMesh.of(values, faces[:used]) if count else mesh


def _collapsed(mesh: ValuedMesh, length: float) -> ValuedMesh:
    faces, values, count = mesh.faces.copy(), mesh.values.copy(), len(mesh.values)
    sides = mesh.sides._replace(corners=faces.ravel())
    marks, is_near = np.full(count, -1, np.int64), np.zeros(count, bool)
    numbers = np.zeros(count, np.int32)
    left = _collapse(sides, values, length, np.diff(sides.starts), marks, is_near, numbers)
    return ValuedMesh.of(values[: left[0]], faces[: left[1]]) if left[0] < count else mesh


def _flipped(mesh: ValuedMesh) -> ValuedMesh:
    faces = mesh.faces.copy()
    is_near = np.zeros(len(mesh.values), bool)
    _flip(mesh.sides._replace(corners=faces.ravel()), mesh.values, is_near)
    return ValuedMesh.of(mesh.values, faces) if is_near.any() else mesh


def _evened(mesh: ValuedMesh) -> ValuedMesh:
    values = mesh.values.copy()
    threads.over(_even, threads.spans(len(values), _CHUNK), mesh.sides, mesh.values, values)
    return mesh._replace(values=values)


def in_local_order(mesh: ValuedMesh) -> ValuedMesh:
    """Neighbours then lie together in memory."""
    order = cKDTree(mesh.values[:, :3], balanced_tree=False).indices
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.arange(len(order))
    faces = numbers[mesh.faces]
    return ValuedMesh.of(mesh.values[order], faces[np.argsort(faces[:, 0], kind="stable")])


@jit.subroutine
def _normal_at(sides: Sides, values: Floats, vertex: int) -> Vector:
    """Twice as long as the area of its faces."""
    total, here = (0.0, 0.0, 0.0), point(values, vertex)
    for at in range(sides.starts[vertex], sides.starts[vertex + 1]):
        one, two = others(sides, sides.fans[at])
        total = step(total, 1.0, normal_of(here, point(values, one), point(values, two)))
    return total


@jit.inline
def others(sides: Sides, side: int) -> tuple[int, int]:
    """The head of a side, and its face's third corner."""
    return sides.corners[np.uint32(after(side))], sides.corners[np.uint32(before(side))]


@jit.subroutine
def along_rim(sides: Sides, vertex: int) -> tuple[int, int]:
    """Its neighbours before and after it on the rim; or −1 and −1."""
    last = following = -1
    for at in range(sides.starts[vertex], sides.starts[vertex + 1]):
        side = sides.fans[at]
        if sides.twins[side] < 0:
            following = others(sides, side)[0]
        if sides.twins[np.uint32(before(side))] < 0:
            last = others(sides, side)[1]
    return (last, following) if min(last, following) >= 0 else (-1, -1)


@jit.inline
def _squared(values: Floats, one: int, two: int) -> float:
    way = minus(point(values, one), point(values, two))
    return dot(way, way)


@jit.subroutine
def _middle(sides: Sides, values: Floats, one: int, two: int) -> Vector:
    """On the curve that the normals of the two ends give, unless neither is free."""
    way = minus(point(values, two), point(values, one))
    middle = step(point(values, one), 0.5, way)
    if max(values[one, FREEDOM], values[two, FREEDOM]) <= 0:
        return middle
    first, second = unit(_normal_at(sides, values, one)), unit(_normal_at(sides, values, two))
    return step(step(middle, -dot(way, first) / 8, first), dot(way, second) / 8, second)


@jit.inline
def _put_between(values: Floats, one: int, two: int, place: Vector, vertex: int) -> None:
    for column in range(3, values.shape[1]):
        values[vertex, column] = (values[one, column] + values[two, column]) / 2
    values[vertex, 0], values[vertex, 1], values[vertex, 2] = place


@jit.subroutine
def _longest(sides: Sides, values: Floats, face: int) -> tuple[int, float]:
    """The side, and its squared length. The ends' numbers break a tie alike in both its faces."""
    best, most, rank = 0, -1.0, 0
    for side in range(3 * face, 3 * face + 3):
        tail, head = sides.corners[side], others(sides, side)[0]
        squared, own = _squared(values, tail, head), min(tail, head) * len(values) + max(tail, head)
        if squared > most or (squared == most and own > rank):
            best, most, rank = side, squared, own
    return best, most


@jit.kernel
def _choose_long(sides: Sides, values: Floats, limit: float, chosen: Array) -> int:
    count = 0
    for face in range(len(chosen)):
        side, squared = _longest(sides, values, face)
        twin = sides.twins[side]
        if squared <= limit or twin > side:
            continue
        if twin < 0 or _longest(sides, values, twin // 3)[0] == twin:
            chosen[count] = side
            count += 1
    return count


@jit.kernel
def _split(sides: Sides, chosen: Array, values: Floats, corners: Array) -> int:
    """Returns the number of faces."""
    used = len(sides.corners)
    for number, first in enumerate(chosen):
        new = len(values) - len(chosen) + number
        tail, head = sides.corners[first], others(sides, first)[0]
        _put_between(values, tail, head, _middle(sides, values, tail, head), new)
        for side in (first, sides.twins[first]):
            if side >= 0:
                corners[used] = new
                corners[used + 1], corners[used + 2] = others(sides, side)
                corners[after(side)] = new
                used += 3
    return used // 3


@jit.kernel
def _collapse(
    sides: Sides, values: Floats, length: float, valences: Array, marks: Array, is_near: Mask,
    numbers: Array,
) -> tuple[int, int]:  # fmt: skip
    """Works in place, and returns how many vertices and faces are left."""
    corners = sides.corners
    for side in range(len(corners)):
        one, two = corners[side], others(sides, side)[0]
        if sides.twins[side] > side or one < 0 or is_near[one] or is_near[two]:
            continue
        if _squared(values, one, two) > (_SHORT * length) ** 2:
            continue
        stays, place = _survivor(sides, values, side)
        if stays < 0 or _pinches(sides, side, valences, marks):
            continue
        goes, limit = one + two - stays, (_LONG * length) ** 2
        if _spoils(sides, values, goes, stays, place, limit):
            continue
        if place != point(values, stays):
            if _spoils(sides, values, stays, goes, place, limit):
                continue
            _put_between(values, one, two, place, stays)
        _merge(sides, goes, stays, valences, is_near)
    return _compact(corners, values, numbers)


@jit.subroutine
def _survivor(sides: Sides, values: Floats, side: int) -> tuple[int, Vector]:
    """The end that stays, or −1; and its place. The rim and what is not free keep their own."""
    one, two = sides.corners[side], others(sides, side)[0]
    rims = along_rim(sides, one)[0] >= 0, along_rim(sides, two)[0] >= 0
    held = values[one, FREEDOM] <= 0, values[two, FREEDOM] <= 0
    is_across = rims[0] and rims[1] and sides.twins[side] >= 0
    first_stays = held[0] or (rims[0] and not rims[1])
    second_stays = held[1] or (rims[1] and not rims[0])
    if is_across or (first_stays and second_stays):
        return -1, point(values, one)
    if first_stays or second_stays:
        return (one, point(values, one)) if first_stays else (two, point(values, two))
    return one, _middle(sides, values, one, two)


@jit.subroutine
def _pinches(sides: Sides, side: int, valences: Array, marks: Array) -> bool:
    """Whether the ends share another neighbour than the edge's faces give, or one has too few."""
    one, (two, left) = sides.corners[side], others(sides, side)
    right = left if sides.twins[side] < 0 else others(sides, sides.twins[side])[1]
    for at in range(sides.starts[one], sides.starts[one + 1]):
        for neighbour in others(sides, sides.fans[at]):
            marks[neighbour] = side
    for at in range(sides.starts[two], sides.starts[two + 1]):
        for neighbour in others(sides, sides.fans[at]):
            if marks[neighbour] == side and neighbour != left and neighbour != right:
                return True
    for third in (left, right):
        # A collapse beside a vertex leaves only the twins of its sides to be trusted.
        is_on_rim = False
        for at in range(sides.starts[third], sides.starts[third + 1]):
            is_on_rim |= sides.twins[sides.fans[at]] < 0
        if valences[third] <= (1 if is_on_rim else 3):
            return True
    return False


@jit.subroutine
def _spoils(
    sides: Sides, values: Floats, vertex: int, other: int, place: Vector, limit: float
) -> bool:
    """Whether moving it there would turn a face over, or make an edge too long."""
    here = point(values, vertex)
    for at in range(sides.starts[vertex], sides.starts[vertex + 1]):
        one, two = others(sides, sides.fans[at])
        if one == other or two == other:
            continue
        a, b = point(values, one), point(values, two)
        if dot(unit(normal_of(here, a, b)), unit(normal_of(place, a, b))) < _MOST_TURN:
            return True
        if dot(minus(a, place), minus(a, place)) > max(limit, 1.1 * _squared(values, vertex, one)):
            return True
    return False


@jit.subroutine
def _merge(sides: Sides, goes: int, stays: int, valences: Array, is_near: Mask) -> None:
    for end in (np.int64(stays), np.int64(goes)):
        for at in range(sides.starts[end], sides.starts[end + 1]):
            for neighbour in others(sides, sides.fans[at]):
                is_near[neighbour] = True
    for at in range(sides.starts[goes], sides.starts[goes + 1]):
        side = sides.fans[at]
        one, two = others(sides, side)
        sides.corners[side] = stays
        valences[stays] += 1
        if one == stays or two == stays:
            valences[one + two - stays] -= 1
            valences[stays] -= 2
            sides.corners[side] = sides.corners[after(side)] = sides.corners[before(side)] = -1


@jit.subroutine
def _compact(corners: Array, values: Floats, numbers: Array) -> tuple[int, int]:
    vertices = used = 0
    for vertex in corners:
        if vertex >= 0:
            numbers[vertex] = 1
    for vertex in range(len(values)):
        if numbers[vertex]:
            for column in range(values.shape[1]):
                values[vertices, column] = values[vertex, column]
            numbers[vertex] = vertices
            vertices += 1
    for vertex in corners:
        if vertex >= 0:
            corners[used] = numbers[vertex]
            used += 1
    return vertices, used // 3


@jit.kernel
def _flip(sides: Sides, values: Floats, is_near: Mask) -> None:
    """Wherever the two angles that face an edge add up to over 180°, as Delaunay asks."""
    corners = sides.corners
    for side in range(len(corners)):
        twin, one = sides.twins[side], corners[side]
        if twin < side or is_near[one]:
            continue
        (two, left), right = others(sides, side), others(sides, twin)[1]
        if is_near[two] or is_near[left] or is_near[right] or left == right:
            continue
        a, b = point(values, one), point(values, two)
        c, d = point(values, left), point(values, right)
        if dot(minus(a, c), minus(b, c)) > 0 and dot(minus(a, d), minus(b, d)) > 0:
            continue
        if max(values[one, FREEDOM], values[two, FREEDOM]) <= 0:
            continue
        if cotangent(c, a, b) + cotangent(d, a, b) > -0.02:
            continue
        is_joined = dot(unit(normal_of(a, d, c)), unit(normal_of(b, c, d))) < 0.1
        for at in range(sides.starts[left], sides.starts[left + 1]):
            is_joined |= right in others(sides, sides.fans[at])
        if not is_joined:
            corners[after(side)], corners[after(twin)] = right, left
            is_near[one] = is_near[two] = is_near[left] = is_near[right] = True


@jit.inline
def cotangent(corner: Vector, a: Vector, b: Vector) -> float:
    across = normal_of(corner, a, b)
    return dot(minus(a, corner), minus(b, corner)) / np.sqrt(dot(across, across) + 1e-30)


@jit.kernel
def _even(start: int, stop: int, sides: Sides, old: Floats, new: Floats) -> None:
    """Slide each free vertex along the surface, or along the rim."""
    for vertex in range(start, stop):
        if old[vertex, FREEDOM] <= 0:
            continue
        here, (last, following) = point(old, vertex), along_rim(sides, vertex)
        if last >= 0:
            a, b = point(old, last), point(old, following)
            way = unit(minus(b, a))
            here = step(here, _EVENING * dot(way, minus(step(a, 0.5, minus(b, a)), here)), way)
        else:
            total, areas, normal = (0.0, 0.0, 0.0), 1e-30, (0.0, 0.0, 0.0)
            for at in range(sides.starts[vertex], sides.starts[vertex + 1]):
                one, two = others(sides, sides.fans[at])
                a, b = point(old, one), point(old, two)
                across = normal_of(here, a, b)
                area = np.sqrt(dot(across, across))
                total = step(step(total, area / 2, minus(a, here)), area / 2, minus(b, here))
                areas, normal = areas + area, step(normal, 1.0, across)
            normal = unit(normal)
            here = step(here, _EVENING / areas, step(total, -dot(total, normal), normal))
        new[vertex, 0], new[vertex, 1], new[vertex, 2] = here
