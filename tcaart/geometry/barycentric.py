"""Where points that lie on a mesh are among its faces."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from tcaart.numerics.arrays import Array

_FACES_AT_ONCE = 256


class OnFaces(NamedTuple):
    faces: Array
    """The number of each point's face."""
    weights: Array
    """Shape (n, 3): the share that each corner of that face has in the point."""

    def of(self, at_corners: Array) -> Array:
        """Values of shape (faces, 3, k), such as UVs, interpolated at the points."""
        return np.einsum("nc,nck->nk", self.weights, at_corners[self.faces])


def weights(places: Array, corners: Array) -> Array:
    """For places that each lie on their own triangle. One with no area gives its middle."""
    arms = corners - places[:, None]
    areas = np.linalg.norm(np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1)), axis=2) + 1e-30
    return areas / areas.sum(axis=1, keepdims=True)


def locate(points: Array, corners: Array) -> OnFaces:
    """Among triangles of shape (m, 3, 3). A point in a hole takes the place on a face beside it."""
    from trimesh import triangles

    usable = np.flatnonzero(triangles.area(corners) > 0)
    centres, tree = corners.mean(axis=1), cKDTree(points)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    faces = usable[cKDTree(centres[usable]).query(points)[1]]
    places = triangles.closest_point(corners[faces], points)
    gaps = np.linalg.norm(places - points, axis=1)
    # The nearest centre may belong to a small neighbour, so each face tries all in its ball.
    for some in np.array_split(usable, len(usable) // _FACES_AT_ONCE + 1):
        within = tree.query_ball_point(centres[some], radii[some])
        face, point = np.repeat(some, list(map(len, within))), np.concatenate(within).astype(int)
        place = triangles.closest_point(corners[face], points[point])
        gap = np.linalg.norm(place - points[point], axis=1)
        np.minimum.at(gaps, point, gap)
        best = gap == gaps[point]
        faces[point[best]], places[point[best]] = face[best], place[best]
    return OnFaces(faces, triangles.points_to_barycentric(corners[faces], places))
