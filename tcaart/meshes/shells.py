"""A closed mesh's connected surfaces: bodies, which face outwards, and cavities."""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.union_find import root_of
from tcaart.runtime import jit

_WITHIN = np.array([0.3183, 0.2718, 0.4099])  # weights of corners, for a point in line with nothing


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
    origins, shadows = np.zeros((count, 3)), np.full(count, -1.0)
    _measure(vertices, faces, labels, flat, volumes, broadest, origins, shadows)
    return Shells(labels, flat, volumes, broadest)


def misplaced(surface: TriangleMesh, shells: Shells) -> Mask:
    """Flag the bodies that lie within material, and the cavities that do not.

    A ray goes up from each shell, and counts the others as it leaves and enters them. The rays
    are sorted into squares, so that each face meets only those near it.
    """
    distances = np.zeros(len(shells.volumes), np.int64)
    if len(distances) > 1:
        points = _WITHIN @ surface.vertices[surface.faces[shells.broadest]]
        side = 4 * int(len(points) ** 0.5) + 32
        low = float(surface.vertices.min())
        scale = (side - 1) / (float(surface.vertices.max()) - low or 1)
        squares = ((points[:, :2] - low) * scale).astype(np.int64) @ [side, 1]
        rays = np.argsort(squares)
        starts = np.searchsorted(squares[rays], np.arange(side * side + 1))
        grid = (low, scale, side)
        _wind(surface.vertices, surface.faces, shells.labels, points, grid, starts, rays, distances)
    return (distances != (shells.volumes < 0)) | (shells.volumes == 0)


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
    shadows: Array,
) -> None:
    for face in range(len(faces)):
        shell = labels[face]
        p, q, r = vertices[faces[face, 0]], vertices[faces[face, 1]], vertices[faces[face, 2]]
        x, y, z, o = 1.0 * p[0], 1.0 * p[1], 1.0 * p[2], origins[shell]
        if shadows[shell] < 0:
            o[0], o[1], o[2] = x, y, z
        ux, uy, uz, vx, vy, vz = q[0] - x, q[1] - y, q[2] - z, r[0] - x, r[1] - y, r[2] - z
        flat[face] = uy * vz == uz * vy and uz * vx == ux * vz and ux * vy == uy * vx
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        volumes[shell] += (nx * (x - o[0]) + ny * (y - o[1]) + nz * (z - o[2])) / 6
        if abs(nz) > shadows[shell]:
            shadows[shell], broadest[shell] = abs(nz), face


@jit.kernel
def _wind(
    vertices: Array,
    faces: Array,
    labels: Array,
    points: Array,
    grid: tuple[float, float, int],
    starts: Array,
    rays: Array,
    distances: Array,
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
                    distances[rays[at]] += facing


@jit.inline
def _turn(point: Array, a: Array, b: Array) -> float:
    """Twice the triangle's area from above, if it runs anticlockwise."""
    return float((a[0] - point[0]) * (b[1] - point[1]) - (a[1] - point[1]) * (b[0] - point[0]))
