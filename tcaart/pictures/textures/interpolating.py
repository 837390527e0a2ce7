"""Values at a skin's points, read smoothly at millions of pixels.

A search of the tree for each pixel would take several times as long as all the rest. But a pixel
lies next to the last one, so its nearest point is that one's, or a step or two from it.
"""

import numpy as np

from tcaart.geometry.point_cloud import PointCloud
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit, threads

_REACH = 1.9  # spacings
_SEARCHED, _KEPT = 44, 26  # neighbours: the far face of a thin wall may take up the rest
_RUN = 24  # pixels of a row, after which the tree is asked again
_ELSEWHERE = 1e-5  # the weight of the values that hold where there are no points


class Interpolator:
    def __init__(self, cloud: PointCloud, values: Array, elsewhere: Array, slopes: Array) -> None:
        """`values` has shape (points, k). `slopes` is the gradient of the first of them."""
        self._cloud, self._elsewhere = cloud, np.array(elsewhere, np.float32)
        self._values = np.ascontiguousarray(values, np.float32)
        columns = cloud.points, cloud.normals, slopes, (_REACH * cloud.spacing) ** -2
        self._points = np.column_stack(columns).astype(np.float32, order="C")
        self._near = np.concatenate(list(map(self._neighbours, threads.spans(len(cloud), 1 << 16))))

    def _neighbours(self, span: tuple[int, int]) -> Array:
        cloud, some = self._cloud, slice(*span)
        near = cloud.nearest(cloud.points[some], cloud.normals[some], _SEARCHED)
        order = np.argsort(near.distances, axis=1, kind="stable")[:, :_KEPT]
        return np.take_along_axis(near.numbers, order, axis=1)

    def at(self, places: Array, normals: Array, faces: Array, columns: Array) -> Array:
        """Shape (k, n), at places of shape (3, n) on these faces, in these columns of an image."""
        is_first = (np.diff(faces, prepend=-1) != 0) | (np.diff(columns, prepend=-9) != 1)
        firsts = np.flatnonzero(is_first | (columns % _RUN == 0))
        near = self._cloud.nearest(places[:, firsts].T, normals[:, firsts].T, 3)
        starts = np.full(len(faces), -1, np.int32)
        starts[firsts] = near.numbers[np.arange(len(firsts)), near.distances.argmin(axis=1)]
        found = np.empty((len(faces), len(self._elsewhere)), np.float32)
        found[:] = _ELSEWHERE * self._elsewhere
        _read(self._points, self._near, self._values, starts, places, normals, found)
        return np.ascontiguousarray(found.T)


@jit.kernel
def _read(
    points: Array, near: Array, values: Array, starts: Array, places: Array, ways: Array,
    found: Array,
) -> None:  # fmt: skip
    """Shepard's mean of the near points. Half of a value's slope makes it exact for a parabola."""
    nearest = np.int32(0)
    for n in range(len(starts)):
        x, y, z = places[0, n], places[1, n], places[2, n]
        if starts[n] >= 0:
            nearest = starts[n]
        before, least = np.int32(-1), np.inf
        while nearest != before:
            before = nearest
            for rank in range(min(8, near.shape[1])):
                p = near[before, rank]
                gap = (x - points[p, 0]) ** 2 + (y - points[p, 1]) ** 2 + (z - points[p, 2]) ** 2
                if gap < least:
                    nearest, least = p, gap
        total = _ELSEWHERE
        for rank in range(near.shape[1]):
            p = near[nearest, rank]
            dx, dy, dz = x - points[p, 0], y - points[p, 1], z - points[p, 2]
            bell = 1 - (dx * dx + dy * dy + dz * dz) * points[p, 9]
            if bell > 0:
                facing = ways[0, n] * points[p, 3] + ways[1, n] * points[p, 4]
                facing += ways[2, n] * points[p, 5]
                weight = bell * bell * min(max(2 * facing + 0.6, 0.0), 1.0)
                total += weight
                rise = dx * points[p, 6] + dy * points[p, 7] + dz * points[p, 8]
                found[n, 0] += weight * rise / 2
                for k in range(values.shape[1]):
                    found[n, k] += weight * values[p, k]
        for k in range(values.shape[1]):
            found[n, k] /= total
