"""A mesh sampled on a grid: which samples it holds, and their signed distances.

Lengths are in samples, and sample (i, j, k) sits at (i, j, k). A point is inside where the mesh
winds around it at all, so a mesh may be inside-out and its bodies may overlap.
"""

import math

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.voxels import distances, triangles
from tcaart.numerics.arrays import Floats, Mask
from tcaart.runtime import jit, threads


def inside(surface: TriangleMesh, shape: tuple[int, int, int]) -> Mask:
    """The samples in the mesh. One exactly on it counts as lying a little further up each axis."""
    return triangles.vote(surface.vertices[surface.faces], shape)


def signed_distance(surface: TriangleMesh, shape: tuple[int, ...], reach: float) -> Floats:
    """The distance to the outer surface, positive inside, clipped to ±reach."""
    corners = surface.vertices[surface.faces].astype(np.float32, copy=False)
    # The grid grows to take in whatever lies beyond its faces but within reach.
    ends = np.array([(corners[..., a].min(), corners[..., a].max()) for a in range(3)])
    beyond = (-ends[:, 0], ends[:, 1] + 1 - shape)
    before, after = np.ceil(np.clip(beyond, 0, reach)).astype(int).tolist()
    nx, ny, nz = (sum(sides) for sides in zip(before, shape, after, strict=True))
    corners += np.array(before, np.float32)
    solid = triangles.vote(corners, (nx, ny, nz))
    squares, nearest, points = distances.measure(corners, solid)
    points = distances.close_holes(solid, squares, nearest, points)
    if reach > distances.EXACT:
        distances.spread(reach, points, nearest, squares)
    threads.over(_sign, threads.spans(nx, triangles.SLAB), float(reach), solid, squares)
    window = tuple(slice(first, first + side) for first, side in zip(before, shape, strict=True))
    return np.ascontiguousarray(squares[window])


@jit.kernel
def _sign(start: int, stop: int, reach: float, solid: Mask, squares: Floats) -> None:
    for i in range(start, stop):
        for j in range(solid.shape[1]):
            for k in range(solid.shape[2]):
                distance = min(math.sqrt(squares[i, j, k]), reach)
                squares[i, j, k] = distance if solid[i, j, k] else -distance
