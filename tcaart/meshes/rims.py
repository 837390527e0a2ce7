"""Sharp rims, where the pattern's surface meets the shape's.

Marching cubes cuts across such a crease in small steps. Each edge that crosses it gets a new
vertex, on both surfaces at once. Splitting edges cannot change the mesh's topology.
"""

import numpy as np
from scipy import ndimage

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Field

_FARTHEST = 1.5  # samples that a new vertex may lie from its edge
_KEPT = 0.01  # of its place on the edge, so that no two vertices meet
_ROUNDS = 4


def sharpened(surface: TriangleMesh, pattern: Field, envelope: Field) -> TriangleMesh:
    """For a mesh, in samples, of what lies within both depths."""
    vertices, faces = surface.vertices, surface.faces
    on_envelope = _at(envelope, vertices) < _at(pattern, vertices)
    box = np.column_stack([vertices == 0, vertices == np.array(pattern.shape) - 1])
    on_box = np.packbits(box, axis=1)[:, 0]
    tail, head = surface.edges()
    crossing = (on_envelope[tail] != on_envelope[head]) & (on_box[tail] & on_box[head] == 0)
    low, high = np.sort([tail[crossing], head[crossing]], axis=0).astype(np.int64)
    keys, edge = np.unique(low << 32 | high, return_inverse=True)
    points, found = onto_rim(
        (vertices[keys >> 32] + vertices[keys & 0xFFFFFFFF]) / 2, pattern, envelope
    )
    added = np.full(faces.shape, -1, np.int32)
    added.flat[crossing] = np.where(found, len(vertices) + np.cumsum(found) - 1, -1)[edge]

    # Turn each face so that its first side is split, and its second is not.
    split = added >= 0
    touched = split.any(axis=1)
    turn = (split & ~np.roll(split, -1, axis=1))[touched].argmax(axis=1)[:, None] + np.arange(3)
    a, b, c = np.take_along_axis(faces[touched], turn % 3, axis=1).T
    ab, _, ca = np.take_along_axis(added[touched], turn % 3, axis=1).T
    new = [
        np.column_stack([ab, b, c]),
        np.column_stack([a, ab, np.where(ca < 0, c, ca)]),
        np.column_stack([ab, c, ca])[ca >= 0],
    ]
    vertices = np.concatenate([vertices, points[found]], dtype=np.float32)
    return TriangleMesh(vertices, np.concatenate([faces[~touched], *new]))


def trimmed(surface: TriangleMesh, pattern: Field, envelope: Field) -> TriangleMesh:
    """The part of an open surface that lies within the envelope."""
    inside = _at(envelope, surface.vertices) > 0
    used, faces = np.unique(surface.faces[inside[surface.faces].any(axis=1)], return_inverse=True)
    vertices, beyond = surface.vertices[used], ~inside[used]
    points, found = onto_rim(vertices[beyond], pattern, envelope)
    vertices[beyond] = np.where(found[:, None], points, vertices[beyond])
    return TriangleMesh(vertices, faces.reshape(-1, 3).astype(np.int32))


def onto_rim(start: Array, pattern: Field, envelope: Field) -> tuple[Array, Array]:
    """The nearest points where both depths are 0, by Newton's method, and which were found."""
    points, fields = start.astype(float), (pattern, envelope)
    for _ in range(_ROUNDS):
        values = np.stack([_at(field, points) for field in fields], axis=1)
        slopes = np.array(
            [
                [_at(field, points + e) - _at(field, points - e) for e in np.eye(3) / 2]
                for field in fields
            ]
        ).transpose(2, 0, 1)
        normal = slopes @ slopes.transpose(0, 2, 1) + 1e-3 * np.eye(2)
        points -= (np.linalg.solve(normal, values[..., None]) * slopes).sum(axis=1)
    found = np.linalg.norm(points - start, axis=1) < _FARTHEST
    found &= np.abs(_at(pattern, points)) + np.abs(_at(envelope, points)) < 0.1
    found &= ((points > 0) & (points < np.array(pattern.shape) - 1)).all(axis=1)
    return points + _KEPT * (start - points), found


def _at(field: Field, points: Array) -> Array:
    return ndimage.map_coordinates(field, points.T, order=1, mode="nearest")
