"""Polygons as triangles."""

import numpy as np

from tcaart.geometry.readers.mesh_file import MeshError, check_count, check_faces
from tcaart.geometry.triangle_mesh import normals
from tcaart.numerics.arrays import Array

_ROUNDING = 1e-5  # of a polygon's area: corners on a straight side are not written exactly


def triangulated(vertices: Array, corners: Array, sizes: Array) -> Array:
    """For polygons given end to end, each triangle's three places in `corners`.

    A polygon becomes a fan from its first corner, unless the fan would spill over its rim.
    Either way it gives `size - 2` triangles.
    """
    if (sizes < 3).any():
        raise MeshError("has a face with fewer than three corners")
    check_faces(corners, len(vertices))
    counts = sizes - 2
    check_count(int(counts.sum()))
    if len(corners) == 3 * len(sizes):
        return np.arange(len(corners)).reshape(-1, 3)
    starts, firsts = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(sizes)), counts)
    seconds = np.arange(len(owners)) + 2 * owners + 1
    triangles = np.stack([starts[owners], seconds, seconds + 1], axis=1)
    own = normals(vertices[corners[triangles]])
    whole = np.add.reduceat(own, firsts)
    is_reversed = (own * whole[owners]).sum(axis=1) < -_ROUNDING * (whole**2).sum(axis=1)[owners]
    for n in np.unique(owners[is_reversed]):
        ears = _ears(vertices[corners[starts[n] : starts[n] + sizes[n]]], whole[n])
        if len(ears) == counts[n]:
            triangles[firsts[n] : firsts[n] + counts[n]] = starts[n] + ears
    return triangles


def _ears(points: Array, normal: Array) -> Array:
    """A concave polygon's triangles, as seen along the axis that is nearest to its normal."""
    from manifold3d import triangulate

    axis = int(np.abs(normal).argmax())
    plane = [axis - 2, axis - 1] if normal[axis] > 0 else [axis - 1, axis - 2]
    return np.asarray(triangulate([np.ascontiguousarray((points - points[0])[:, plane])]), int)
