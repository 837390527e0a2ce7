"""Sharp rims, where the pattern's surface meets the shape's.

Marching cubes cuts across such a crease in small steps. Each edge that crosses it gets a new
vertex, on both surfaces at once. Splitting edges cannot change the mesh's topology.
"""

import numpy as np

from tcaart.geometry.marching_cubes import CLEARANCE
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.untangling import RefinedMesh
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.filters import at_points, slopes_at

_FARTHEST = 1.5  # samples that a new vertex may lie from its edge
_KEPT = 0.01  # of its place on the edge, so that no two vertices meet
_ROUNDS = 4
_EVENINGS = 2


def sharpened(refined: RefinedMesh, pattern: Floats, envelope: Floats) -> RefinedMesh:
    """For a mesh, in samples, of what lies within both distances."""
    vertices, faces = refined.surface.vertices, refined.surface.faces
    on_envelope = at_points(envelope, vertices) < at_points(pattern, vertices)
    box = np.column_stack([vertices == 0, vertices == np.array(pattern.shape) - 1])
    on_box = np.packbits(box, axis=1)[:, 0]
    tail, head = refined.surface.edges()
    crossing = (on_envelope[tail] != on_envelope[head]) & (on_box[tail] & on_box[head] == 0)
    ends, edge = _edges(tail[crossing], head[crossing])
    middles = vertices[ends].mean(axis=0)
    points, found = onto_rim(middles, pattern, envelope)
    points = _evened(points, _neighbours(crossing, edge, found))
    points, found_again = onto_rim(points, pattern, envelope)
    found &= found_again
    points += _KEPT * (middles - points)
    numbers = np.where(found, len(vertices) + np.cumsum(found) - 1, -1)
    vertices = np.concatenate([vertices, points[found]], dtype=np.float32)
    fallbacks = np.concatenate([refined.fallbacks, refined.fallbacks[ends[:, found]].mean(axis=0)])
    return RefinedMesh(TriangleMesh(vertices, _split(faces, crossing, numbers[edge])), fallbacks)


def trimmed(refined: RefinedMesh, envelope: Floats) -> RefinedMesh:
    """The part of an open surface that lies within the envelope."""
    distance = at_points(envelope, refined.surface.vertices)
    tail, head = refined.surface.edges()
    crossing = (distance[tail] > 0) != (distance[head] > 0)
    (a, b), edge = _edges(tail[crossing], head[crossing])
    share = np.clip(distance[a] / (distance[a] - distance[b]), CLEARANCE, 1 - CLEARANCE)[:, None]
    faces = _split(refined.surface.faces, crossing, len(distance) + edge)
    inside = np.concatenate([distance > 0, np.ones(len(a), bool)])
    used, faces = np.unique(faces[inside[faces].all(axis=1)], return_inverse=True)
    ends = refined.surface.vertices, refined.fallbacks
    split = (np.concatenate([p, p[a] + share * (p[b] - p[a])], dtype=np.float32) for p in ends)
    vertices, fallbacks = (points[used] for points in split)
    return RefinedMesh(TriangleMesh(vertices, faces.reshape(-1, 3).astype(np.int32)), fallbacks)


def _edges(tail: Array, head: Array) -> tuple[Array, Array]:
    """For sides of faces: the two ends of each edge, shape (2, n), and each side's edge."""
    low, high = np.sort([tail, head], axis=0).astype(np.int64)
    keys, edge = np.unique(low << 32 | high, return_inverse=True)
    return np.stack([keys >> 32, keys & 0xFFFFFFFF]), edge


def _neighbours(crossing: Mask, edge: Array, found: Mask) -> Array:
    """Pairs of new vertices that follow each other along a rim: those of one face."""
    face = np.flatnonzero(crossing) // 3
    pairs = np.stack([edge[:-1], edge[1:]])[:, face[:-1] == face[1:]]
    return pairs[:, found[pairs].all(axis=0)]


def _evened(points: Array, pairs: Array) -> Array:
    """Spread the points along their rims, since two that have changed places fold a face over."""
    between = np.bincount(pairs.ravel(), minlength=len(points))[:, None] == 2
    for _ in range(_EVENINGS):
        sums = np.zeros_like(points)
        np.add.at(sums, pairs.ravel(), points[pairs[::-1].ravel()])
        points = np.where(between, (points + sums) / 3, points)
    return points


def _split(faces: Array, sides: Mask, numbers: Array) -> Array:
    """Put these vertices into these sides, at most two to a face. -1 leaves a side whole."""
    added = np.full(faces.shape, -1, np.int32)
    added.ravel()[sides] = numbers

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
    return np.concatenate([faces[~touched], *new])


def onto_rim(start: Array, pattern: Floats, envelope: Floats) -> tuple[Array, Array]:
    """The nearest points where both distances are 0, by Newton's method, and which were found."""
    points, fields = start.astype(float), (pattern, envelope)
    for _ in range(_ROUNDS):
        values = np.stack([at_points(field, points) for field in fields], axis=1)
        slopes = np.array([slopes_at(field, points) for field in fields]).transpose(2, 0, 1)
        normal = slopes @ slopes.transpose(0, 2, 1) + 1e-3 * np.eye(2)
        points -= (np.linalg.solve(normal, values[..., None]) * slopes).sum(axis=1)
    found = np.linalg.norm(points - start, axis=1) < _FARTHEST
    found &= np.abs(at_points(pattern, points)) + np.abs(at_points(envelope, points)) < 0.1
    found &= ((points > 0) & (points < np.array(pattern.shape) - 1)).all(axis=1)
    return points, found
