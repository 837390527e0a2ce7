"""Crossing faces, found another way: an edge of one passes through the inside of the other."""

import numpy as np
from scipy.spatial import KDTree


def near_pairs(corners):
    """Pairs of faces whose boxes overlap. Each grade of size is searched with its own radius."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    centres, sizes = (low + high) / 2, (high - low).max(axis=1)
    grades = np.floor(np.log(np.maximum(sizes / np.median(sizes), 1)) / np.log(1.5))
    for grade in np.unique(grades):
        large, small = np.flatnonzero(grades == grade), np.flatnonzero(grades <= grade)
        near = KDTree(centres[large]).sparse_distance_matrix(
            KDTree(centres[small]), 1.001 * sizes[small].max(), p=np.inf, output_type="ndarray"
        )
        a, b = large[near["i"]], small[near["j"]]
        meet = (a < b) | (grades[b] < grade)
        for axis in range(3):
            a, b = a[meet], b[meet]
            meet = (low[:, axis][a] < high[:, axis][b]) & (low[:, axis][b] < high[:, axis][a])
        yield a[meet], b[meet]


def side(a, b, c, d):
    """The sign of the tetrahedron's volume, or 0 if it is flat to rounding."""
    u, v, w = b - a, c - a, d - a
    volume = np.einsum("ij,ij->i", np.cross(u, v), w)
    scale = np.prod([np.einsum("ij,ij->i", edge, edge) for edge in (u, v, w)], axis=0)
    return np.sign(volume) * (volume**2 > 1e-28 * scale)


def pierced(edged, faces):
    through = np.zeros(len(faces), bool)
    sides = [side(*faces.transpose(1, 0, 2), edged[:, corner]) for corner in range(3)]
    for corner in range(3):
        at = np.flatnonzero(sides[corner] * sides[corner - 1] < 0)
        p, q = edged[at, corner], edged[at, corner - 1]
        turns = sum(side(p, q, faces[at, i - 1], faces[at, i]) for i in range(3))
        through[at[np.abs(turns) == 3]] = True
    return through


def crossing_faces(vertices, faces):
    corners = np.asarray(vertices, float)[faces]
    found = np.zeros(len(faces), bool)
    for a, b in near_pairs(corners):
        cross = pierced(corners[a], corners[b]) | pierced(corners[b], corners[a])
        found[a[cross]] = found[b[cross]] = True
    return found
