"""Whether a mesh is a solid, as a slicer will read it: vertices in one place are one vertex."""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.adjacency import fans_of
from tcaart.meshes.shells import misplaced, shells_of
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import jit, threads

_CHUNK = 1 << 19  # vertices
_THREE = np.uint64(3)
_NEXT = np.array([[1, 2], [2, 0], [0, 1]], np.uint8)  # the other two corners of a face, in turn


@dataclass(frozen=True)
class Soundness:
    valid: bool
    """Closed, one fan round each vertex, no triangle without area, and no shell misplaced."""

    bodies: int
    cavities: int
    volume: float


def soundness(surface: TriangleMesh) -> Soundness:
    vertices, broken = surface.vertices, _broken_fans(surface)
    shells = shells_of(surface)
    volumes, volume = shells.volumes, float(shells.volumes.sum())
    valid = not broken and not shells.flat.any() and volume > 0
    valid = valid and not coincident(vertices).any() and not misplaced(surface, shells).any()
    return Soundness(valid, int((volumes > 0).sum()), int((volumes < 0).sum()), volume)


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


def _broken_fans(surface: TriangleMesh) -> int:
    """Count vertices whose triangles, each leading to the next, do not make one full turn."""
    starts, corners = fans_of(surface)
    widest = int(np.diff(starts).max())

    def count(span: tuple[int, int]) -> int:
        return _walk_fans(*span, surface.faces, starts, corners, np.empty((widest, 2), np.int32))

    return sum(threads.each(count, threads.spans(len(surface.vertices), _CHUNK)))


@jit.kernel
def _walk_fans(
    start: int, stop: int, faces: Array, starts: Array, corners: Array, rim: Array
) -> int:
    """`rim` is room for the far side of each of a fan's triangles."""
    broken = 0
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
        broken += at != 0 or walked != size
    return broken
