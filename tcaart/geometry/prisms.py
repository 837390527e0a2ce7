"""Closed lines in the plane, extruded into a valid solid."""

from collections.abc import Sequence

import numpy as np
from manifold3d import triangulate

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array

_FLAT = 3e-5  # mm high


def prism(loops: Sequence[Array], low: float, high: float) -> TriangleMesh:
    """Each loop runs with the solid on its left. The vertices are those that a file can hold."""
    rounded = [loop.astype(np.float32).astype(float) for loop in loops]
    rounded = [loop[(loop != np.roll(loop, 1, axis=0)).any(axis=1)] for loop in rounded]
    points, ends = np.concatenate(rounded), np.cumsum([len(loop) for loop in rounded])
    top = _without_flat_faces(points, np.asarray(triangulate(rounded)))
    count, tails = len(points), np.arange(len(points))
    heads = tails + 1
    heads[ends - 1] = np.r_[0, ends[:-1]]
    walls = np.c_[tails, heads, heads + count], np.c_[tails, heads + count, tails + count]
    vertices = np.vstack([np.c_[points, np.full(count, z)] for z in (low, high)])
    faces = np.vstack([top[:, ::-1], top + count, *walls])
    return TriangleMesh(vertices.astype(np.float32), faces.astype(np.int32))


def _without_flat_faces(points: Array, faces: Array) -> Array:
    """Holes in a row give faces with no height. Each swaps its long side with its neighbour's."""
    places, faces = points @ (1, 1j), faces.copy()

    def is_flat(corners: Array) -> Array:
        a, b, c = places[corners].T
        return ((b - a).conj() * (c - a)).imag <= _FLAT * (abs(b - a) + abs(c - a))

    flat = set(np.flatnonzero(is_flat(faces)).tolist())
    near = np.flatnonzero(np.isin(faces, faces[list(flat)]).sum(axis=1) > 1).tolist()
    owners = {(faces[n, k - 1], faces[n, k]): n for n in near for k in range(3)}
    while count := len(flat):
        for face in sorted(flat):
            longest = np.abs(places[faces[face]] - places[np.roll(faces[face], -1)]).argmax()
            a, b, c = np.roll(faces[face], -longest)
            if (other := owners.get((b, a))) is None or other in flat:
                continue
            d = faces[other].sum() - a - b
            faces[face], faces[other] = (c, a, d), (d, b, c)
            owners |= {(faces[n, k - 1], faces[n, k]): n for n in (face, other) for k in range(3)}
            flat.remove(face)
        if len(flat) == count:
            break
    return faces
