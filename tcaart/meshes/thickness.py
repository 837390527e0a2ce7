"""Thin walls, found by rays that go inwards from the mesh itself.

The rays are short and few, so it is they that are sorted into bins, and the triangles stream by.
"""

import numpy as np

from tcaart.geometry.adjacency import in_steps
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit, threads

RAYS = 10_000
_MOST_BINS = 96  # along the longest side
_CHUNK = 1 << 18  # triangles


def thin_share(surface: TriangleMesh, areas: Array, wall: float) -> float:
    """The share of the area from which the other side is nearer than `wall`."""
    generator = np.random.default_rng(0)
    running = np.cumsum(areas, dtype=float)
    chosen = np.searchsorted(running, (np.arange(RAYS) + 0.5) / RAYS * running[-1])
    del running
    corners = surface.vertices[surface.faces[chosen]].astype(float)
    rays = -normals(corners)
    rays *= wall / np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-30)
    origins = (corners * generator.dirichlet([1, 1, 1], RAYS)[..., None]).sum(axis=1)
    return float(hits(surface, origins, rays).mean())


def hits(surface: TriangleMesh, origins: Array, rays: Array) -> Array:
    """Whether each segment leaves the solid through some triangle."""
    middles = origins + rays / 2
    half = float(np.linalg.norm(rays, axis=1).max()) / 2
    low = middles.min(axis=0)
    size = max(float(np.ptp(middles, axis=0).max()) / _MOST_BINS, half)
    bins = ((middles - low) / size).astype(np.intp)
    shape = bins.max(axis=0) + 1
    numbers = np.ravel_multi_index(tuple(bins.T), shape)
    order = np.argsort(numbers)
    starts = np.r_[0, np.cumsum(np.bincount(numbers, minlength=shape.prod()))]
    segments = np.column_stack([origins - low, rays])[order] / size
    points = in_steps(surface.vertices, low, np.full(3, size))
    hit = np.zeros(len(rays), bool)
    chunks = threads.spans(len(surface.faces), _CHUNK)
    threads.over(_cast, chunks, points, surface.faces, segments, starts, shape, half / size, hit)
    return hit[np.argsort(order)]


@jit.inline
def _bins(a: float, b: float, c: float, half: float, count: int) -> tuple[int, int]:
    return max(int(min(a, min(b, c)) - half), 0), min(int(max(a, max(b, c)) + half) + 1, count)


@jit.kernel
def _cast(
    start: int, stop: int, points: Array, faces: Array,
    segments: Array, starts: Array, shape: Array, half: float, hit: Array,
) -> None:  # fmt: skip
    for face in range(start, stop):
        a, b, c = points[faces[face, 0]], points[faces[face, 1]], points[faces[face, 2]]
        x0, x1 = _bins(a[0], b[0], c[0], half, shape[0])
        y0, y1 = _bins(a[1], b[1], c[1], half, shape[1])
        z0, z1 = _bins(a[2], b[2], c[2], half, shape[2])
        ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        for x in range(x0, x1 if z0 < z1 else 0):
            for y in range(y0, y1):
                row = (x * shape[1] + y) * shape[2]
                for n in range(starts[row + z0], starts[row + z1]):
                    s = segments[n]
                    ox, oy, oz, dx, dy, dz = a[0] - s[0], a[1] - s[1], a[2] - s[2], s[3], s[4], s[5]
                    facing = nx * dx + ny * dy + nz * dz
                    if 0 < nx * ox + ny * oy + nz * oz < facing:
                        wx, wy, wz = oy * dz - oz * dy, oz * dx - ox * dz, ox * dy - oy * dx
                        u, v = vx * wx + vy * wy + vz * wz, -(ux * wx + uy * wy + uz * wz)
                        if u >= 0 and v >= 0 and u + v <= facing:
                            hit[n] = True
