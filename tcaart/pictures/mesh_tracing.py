"""Where the camera's rays meet a mesh's own triangles. Lengths are in samples.

All rays leave one eye. So the triangles are projected once and sorted into square tiles of the
picture, and a ray tries only those of its tile, in the plane.
"""

import numpy as np

from tcaart.geometry import vectors
from tcaart.numerics.arrays import Array
from tcaart.pictures import rays
from tcaart.pictures.camera import Camera
from tcaart.pictures.drawn_meshes import DrawnMesh
from tcaart.pictures.tracing import CUT, MISS, SURFACE
from tcaart.runtime import jit

_TILE = 3, 32  # pixels along a side, at least and at most
_GRAZING = 0.15  # the least cosine between a ray and the normal that it meets
_SLACK = -1e-9  # A ray through an edge must meet one of its two triangles.


def caster(drawn: DrawnMesh, camera: Camera, size: tuple[int, int]) -> rays.Caster:
    """For a picture of this width and height."""
    eye, corner, across, down = np.array(camera)
    faces, offsets = drawn.mesh.faces, drawn.mesh.vertices - eye
    x, y, far = np.linalg.solve(np.column_stack([across, down, corner - eye]), offsets.T)
    projected = np.column_stack([x / far, y / far, 1 / far])
    side = int(np.clip(2 * np.sqrt(np.prod(size) / len(faces)), *_TILE))
    columns, rows = (pixels // side + 1 for pixels in size)
    starts = np.zeros(columns * rows + 2, np.int64)
    _sort(projected, faces, side, columns, rows, starts, np.empty(0, np.int32))
    listed = np.empty(np.cumsum(starts, out=starts)[-1], np.int32)
    _sort(projected, faces, side, columns, rows, starts, listed)
    tiles = side, columns, starts, listed
    triangles = projected, faces, drawn.normals, drawn.is_cut
    return lambda *batch: _cast(triangles, tiles, camera, size[0], *batch)


@jit.kernel
def _sort(
    points: Array, faces: Array, side: int, columns: int, rows: int, starts: Array, listed: Array
) -> None:
    """With nothing to fill, it counts each tile's triangles. The second call lists them."""
    for face in range(len(faces)):
        a, b, c = points[faces[face, 0]], points[faces[face, 1]], points[faces[face, 2]]
        left, right = min(a[0], min(b[0], c[0])), max(a[0], max(b[0], c[0]))
        top, bottom = min(a[1], min(b[1], c[1])), max(a[1], max(b[1], c[1]))
        for row in range(max(int(top // side), 0), min(int(bottom // side) + 1, rows)):
            for column in range(max(int(left // side), 0), min(int(right // side) + 1, columns)):
                tile = row * columns + column
                if len(listed):
                    listed[starts[tile + 1]] = face
                    starts[tile + 1] += 1
                else:
                    starts[tile + 2] += 1


@jit.kernel
def _cast(
    triangles: tuple[Array, Array, Array, Array], tiles: tuple[int, int, Array, Array],
    camera: Camera, width: int, spots: Array, samples: Array, batch: Array,
) -> None:  # fmt: skip
    (points, faces, normals, is_cut), (side, columns, starts, listed) = triangles, tiles
    for row in range(len(batch)):
        line, column = divmod(spots[row // len(samples)], width)
        x, y = column + samples[row % len(samples), 0], line + samples[row % len(samples), 1]
        tile = line // side * columns + column // side
        met, nearness, weights = -1, 0.0, (0.0, 0.0, 0.0)
        for face in listed[starts[tile] : starts[tile + 1]]:
            a, b, c = points[faces[face, 0]], points[faces[face, 1]], points[faces[face, 2]]
            u = (b[0] - x) * (c[1] - y) - (c[0] - x) * (b[1] - y)
            v = (c[0] - x) * (a[1] - y) - (a[0] - x) * (c[1] - y)
            w = (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y)
            area = u + v + w
            if area != 0 and min(u * area, min(v * area, w * area)) >= _SLACK * area * area:
                u, v, w = u * a[2] / area, v * b[2] / area, w * c[2] / area
                if u + v + w > nearness:
                    met, nearness, weights = face, u + v + w, (u, v, w)
        aim = rays.aimed(camera, x, y)
        way, kind, place, normal = vectors.unit(aim), MISS, camera.eye, (0.0, 0.0, 0.0)
        if met >= 0:
            for corner in range(3):
                own = normals[faces[met, corner]]
                normal = vectors.step(normal, weights[corner], (own[0], own[1], own[2]))
            normal = vectors.unit(normal)
            # At a silhouette, a normal that is smoothed between corners may turn from the eye.
            normal = vectors.step(normal, -max(vectors.dot(normal, way) + _GRAZING, 0.0), way)
            kind = CUT if is_cut[faces[met, 0]] else SURFACE
            place = vectors.step(camera.eye, 1 / nearness, aim)
        rays.record(batch, row, kind, way, place, vectors.unit(normal) if met >= 0 else way)
