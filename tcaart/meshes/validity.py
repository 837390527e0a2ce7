"""Whether a mesh is a solid, as a slicer will read it: vertices in one place are one vertex."""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import jit, threads
from tcaart.meshes.fans import fans_of
from tcaart.meshes.shells import misplaced, shells_of
from tcaart.numerics.arrays import Array, Mask

_CHUNK = 1 << 19  # vertices


@dataclass(frozen=True)
class Soundness:
    valid: bool
    """Closed, one fan round each vertex, no triangle without area, and no shell misplaced."""

    bodies: int
    cavities: int
    volume: float


def soundness(surface: TriangleMesh) -> Soundness:
    vertices, faces = surface.vertices, surface.faces
    starts, corners = fans_of(surface)
    spans = threads.spans(len(vertices), _CHUNK)
    broken = sum(
        threads.each(lambda span: _broken_fans(*span, faces.ravel(), starts, corners), spans)
    )
    shells = shells_of(surface)
    volumes, volume = shells.volumes, float(shells.volumes.sum())
    valid = not broken and not shells.flat.any() and volume > 0
    valid = valid and not coincident(vertices).any() and not misplaced(surface, shells).any()
    return Soundness(valid, int((volumes > 0).sum()), int((volumes < 0).sum()), volume)


def coincident(vertices: Array) -> Mask:
    """Flag the vertices that lie in the same place as another."""
    x, y, z = (vertices + np.float32(0)).view(np.uint32).T.astype(np.uint64)
    hashes = (x << 32 | y) + z * np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(hashes)
    alike = ordered[1:][ordered[1:] == ordered[:-1]]
    flags = np.isin(hashes, alike)
    _, place, counts = np.unique(vertices[flags], axis=0, return_inverse=True, return_counts=True)
    flags[flags.copy()] = counts[place.ravel()] > 1
    return flags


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
