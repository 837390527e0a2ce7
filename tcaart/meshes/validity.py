"""Whether a mesh is a solid, as a slicer will read it: vertices in one place are one vertex."""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import jit, threads
from tcaart.numerics.arrays import Array

_CHUNK = 1 << 19  # vertices


@dataclass(frozen=True)
class Soundness:
    valid: bool
    """Closed, outward, one fan round each vertex, and no triangle without area."""

    bodies: int
    cavities: int
    volume: float


def soundness(surface: TriangleMesh) -> Soundness:
    vertices, faces = surface.vertices, surface.faces
    starts = np.zeros(len(vertices) + 2, np.int64)
    corners = np.empty(faces.size, np.uint32)
    _list_corners(faces.ravel(), starts, corners)
    spans = threads.spans(len(vertices), _CHUNK)
    broken = sum(
        threads.each(lambda span: _broken_fans(*span, faces.ravel(), starts, corners), spans)
    )
    volumes = np.zeros(len(vertices))
    flat = _shells(vertices, faces, np.arange(len(vertices), dtype=np.int32), volumes)
    volume = float(volumes.sum())
    valid = not broken and not flat and volume > 0 and _all_apart(vertices)
    return Soundness(valid, int((volumes > 0).sum()), int((volumes < 0).sum()), volume)


def _all_apart(vertices: Array) -> bool:
    x, y, z = (vertices + np.float32(0)).view(np.uint32).T.astype(np.uint64)
    hashes = (x << 32 | y) + z * np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(hashes)
    alike = ordered[1:][ordered[1:] == ordered[:-1]]
    suspects = vertices[np.isin(hashes, alike)] if len(alike) else vertices[:0]
    return len(np.unique(suspects, axis=0)) == len(suspects)


@jit.kernel
def _list_corners(faces: Array, starts: Array, corners: Array) -> None:
    """Sort the corners by vertex: those of v lie from starts[v] to starts[v + 1]."""
    for vertex in faces:
        starts[vertex + 2] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for corner in range(len(faces)):
        corners[starts[faces[corner] + 1]] = corner
        starts[faces[corner] + 1] += 1


@jit.kernel
def _broken_fans(start: int, stop: int, faces: Array, starts: Array, corners: Array) -> int:
    """Count vertices whose triangles, each leading to the next, do not make one full turn."""
    broken = 0
    for vertex in range(start, stop):
        first, last = starts[vertex], starts[vertex + 1]
        at, walked = first, 0
        while walked < last - first and (at != first or not walked) and at >= 0:
            corner = np.int64(corners[at])
            neighbour = faces[corner - corner % 3 + (corner + 2) % 3]
            at, walked = -1, walked + 1
            for other in range(first, last):
                corner = np.int64(corners[other])
                if faces[corner - corner % 3 + (corner + 1) % 3] == neighbour:
                    at = other
        broken += at != first or walked != last - first
    return broken


@jit.inline
def _root(parent: Array, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@jit.kernel
def _shells(vertices: Array, faces: Array, parent: Array, volumes: Array) -> int:
    """Put each connected surface's volume at one of its vertices, and count flat triangles."""
    for face in faces:
        a, b, c = _root(parent, face[0]), _root(parent, face[1]), _root(parent, face[2])
        parent[a] = parent[b] = parent[c] = min(a, min(b, c))
    flat = 0
    for face in faces:
        root = _root(parent, face[0])
        o, p, q, r = vertices[root], vertices[face[0]], vertices[face[1]], vertices[face[2]]
        x, y, z = 1.0 * p[0], 1.0 * p[1], 1.0 * p[2]
        ux, uy, uz, vx, vy, vz = q[0] - x, q[1] - y, q[2] - z, r[0] - x, r[1] - y, r[2] - z
        flat += uy * vz == uz * vy and uz * vx == ux * vz and ux * vy == uy * vx
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        volumes[root] += (nx * (x - o[0]) + ny * (y - o[1]) + nz * (z - o[2])) / 6
    return flat
