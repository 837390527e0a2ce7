"""Whether a mesh is a solid, as a slicer will read it: vertices in one place are one vertex."""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.adjacency import fans_of
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.union_find import root_of
from tcaart.runtime import jit, threads

_CHUNK = 1 << 19  # vertices
_THREE = np.uint64(3)
_NEXT = np.array([[1, 2], [2, 0], [0, 1]], np.uint8)  # the other two corners of a face, in turn
_WITHIN = np.array([0.3183, 0.2718, 0.4099])  # weights of corners, for a point in line with nothing


@dataclass(frozen=True)
class Soundness:
    valid: bool
    """Closed, one fan round each vertex, no triangle without area, and no shell misplaced."""

    bodies: int
    cavities: int
    volume: float


def soundness(surface: TriangleMesh) -> Soundness:
    vertices, broken = surface.vertices, broken_fans(surface).any()
    shells = shells_of(surface)
    volumes, volume = shells.volumes, float(shells.volumes.sum())
    valid = not broken and not shells.flat.any() and volume > 0
    valid = valid and not coincident(vertices).any() and not misplaced(surface, shells).any()
    return Soundness(valid, int((volumes > 0).sum()), int((volumes < 0).sum()), volume)


def genus(surface: TriangleMesh) -> int:
    """How many holes go right through a valid mesh, by Euler's formula."""
    euler = np.count_nonzero(np.bincount(surface.faces.ravel())) - len(surface.faces) // 2
    return len(shells_of(surface).volumes) - int(euler) // 2


def coincident(vertices: Array) -> Mask:
    """Flag the vertices that lie in the same place as another."""
    hashes = np.zeros(len(vertices), np.uint64)
    for coordinates in vertices.T:
        hashes += (coordinates + np.float32(0)).view(np.uint32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(hashes)
    alike = ordered[1:][ordered[1:] == ordered[:-1]]
    flags = np.isin(hashes, alike)
    _, place, counts = np.unique(vertices[flags], axis=0, return_inverse=True, return_counts=True)
    flags[flags.copy()] = counts[place.ravel()] > 1
    return flags


def broken_fans(surface: TriangleMesh) -> Mask:
    """Flag the vertices whose triangles, each leading to the next, do not make one full turn."""
    starts, corners = fans_of(surface)
    widest, broken = int(np.diff(starts).max()), np.zeros(len(surface.vertices), bool)

    def walk(span: tuple[int, int]) -> None:
        _walk_fans(*span, surface.faces, starts, corners, np.empty((widest, 2), np.int32), broken)

    threads.each(walk, threads.spans(len(surface.vertices), _CHUNK))
    return broken


@jit.kernel
def _walk_fans(
    start: int, stop: int, faces: Array, starts: Array, corners: Array, rim: Array, broken: Mask
) -> None:
    """`rim` is room for the far side of each of a fan's triangles."""
    for vertex in range(start, stop):
        size = starts[vertex + 1] - starts[vertex]
        for n in range(size):
            corner = np.uint64(corners[starts[vertex] + n])
            face, place = corner // _THREE, corner % _THREE
            rim[n, 0], rim[n, 1] = faces[face, _NEXT[place, 0]], faces[face, _NEXT[place, 1]]
        at = walked = 0
        while walked < size and (at or not walked) and at >= 0:
            neighbour, at, walked = rim[at, 1], -1, walked + 1
            for n in range(size):
                at = n if rim[n, 0] == neighbour else at
        broken[vertex] = at != 0 or walked != size


@dataclass(frozen=True, eq=False)
class Shells:
    labels: Array
    """The shell of each face."""

    flat: Mask
    """Faces with no area."""

    volumes: Array
    """Of each shell: below 0 for a cavity."""

    broadest: Array
    """The face of each shell that looks largest from above."""


def shells_of(surface: TriangleMesh) -> Shells:
    vertices, faces = surface.vertices, surface.faces
    labels, flat = np.empty(len(faces), np.int32), np.empty(len(faces), bool)
    count = _label(faces, np.arange(len(vertices), dtype=np.int32), labels)
    volumes, broadest = np.zeros(count), np.zeros(count, np.int64)
    origins, projected = np.zeros((count, 3)), np.full(count, -1.0)
    _measure(vertices, faces, labels, flat, volumes, broadest, origins, projected)
    return Shells(labels, flat, volumes, broadest)


def misplaced(surface: TriangleMesh, shells: Shells) -> Mask:
    """Flag the bodies that lie within material, and the cavities that do not.

    A ray goes up from each shell, and counts the others as it leaves and enters them. The rays
    are sorted into squares, so that each face meets only those near it.
    """
    windings = np.zeros(len(shells.volumes), np.int64)
    if len(windings) > 1:
        points = _WITHIN @ surface.vertices[surface.faces[shells.broadest]]
        side = 4 * int(len(points) ** 0.5) + 32
        low = float(surface.vertices.min())
        scale = (side - 1) / (float(surface.vertices.max()) - low or 1)
        squares = ((points[:, :2] - low) * scale).astype(np.int64) @ [side, 1]
        rays = np.argsort(squares)
        starts = np.searchsorted(squares[rays], np.arange(side * side + 1))
        grid = (low, scale, side)
        _wind(surface.vertices, surface.faces, shells.labels, points, grid, starts, rays, windings)
    return (windings != (shells.volumes < 0)) | (shells.volumes == 0)


@jit.kernel
def _label(faces: Array, parent: Array, labels: Array) -> int:
    """Number the shells, and count them."""
    for face in faces:
        a, b, c = root_of(parent, face[0]), root_of(parent, face[1]), root_of(parent, face[2])
        parent[a] = parent[b] = parent[c] = min(a, min(b, c))
    for face in range(len(faces)):
        labels[face] = root_of(parent, faces[face, 0])
    count = 0
    for face in range(len(faces)):
        root = labels[face]
        if parent[root] >= 0:  # From here on a root holds its shell's number, as its complement.
            parent[root] = ~count
            count += 1
        labels[face] = ~parent[root]
    return count


@jit.kernel
def _measure(
    vertices: Array,
    faces: Array,
    labels: Array,
    flat: Mask,
    volumes: Array,
    broadest: Array,
    origins: Array,
    projected: Array,
) -> None:
    for face in range(len(faces)):
        shell = labels[face]
        p, q, r = vertices[faces[face, 0]], vertices[faces[face, 1]], vertices[faces[face, 2]]
        x, y, z, o = 1.0 * p[0], 1.0 * p[1], 1.0 * p[2], origins[shell]
        if projected[shell] < 0:
            o[0], o[1], o[2] = x, y, z
        ux, uy, uz, vx, vy, vz = q[0] - x, q[1] - y, q[2] - z, r[0] - x, r[1] - y, r[2] - z
        flat[face] = uy * vz == uz * vy and uz * vx == ux * vz and ux * vy == uy * vx
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        volumes[shell] += (nx * (x - o[0]) + ny * (y - o[1]) + nz * (z - o[2])) / 6
        if abs(nz) > projected[shell]:
            projected[shell], broadest[shell] = abs(nz), face


@jit.kernel
def _wind(
    vertices: Array,
    faces: Array,
    labels: Array,
    points: Array,
    grid: tuple[float, float, int],
    starts: Array,
    rays: Array,
    windings: Array,
) -> None:
    """Add 1 for each face of another shell that is above a point and faces up, and -1 if down."""
    low, scale, side = grid
    for face in range(len(faces)):
        p, q, r = vertices[faces[face, 0]], vertices[faces[face, 1]], vertices[faces[face, 2]]
        left, right = min(p[0], min(q[0], r[0])) - low, max(p[0], max(q[0], r[0])) - low
        front, back = min(p[1], min(q[1], r[1])) - low, max(p[1], max(q[1], r[1])) - low
        for row in range(int(left * scale), int(right * scale) + 1):
            first, last = row * side + int(front * scale), row * side + int(back * scale)
            for at in range(starts[first], starts[last + 1]):
                point = points[rays[at]]
                a, b, c = _turn(point, q, r), _turn(point, r, p), _turn(point, p, q)
                facing = int(a > 0 and b > 0 and c > 0) - int(a < 0 and b < 0 and c < 0)
                height = a * (p[2] - point[2]) + b * (q[2] - point[2]) + c * (r[2] - point[2])
                if facing * height > 0 and rays[at] != labels[face]:
                    windings[rays[at]] += facing


@jit.inline
def _turn(point: Array, a: Array, b: Array) -> float:
    """Twice the triangle's area from above, if it runs anticlockwise."""
    return float((a[0] - point[0]) * (b[1] - point[1]) - (a[1] - point[1]) * (b[0] - point[0]))
