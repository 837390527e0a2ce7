"""What a skin's model gives to maps and regions by its own colours and its UVs."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from tcaart.geometry import barycentric
from tcaart.geometry.barycentric import OnFaces
from tcaart.geometry.mesh_files import MeshFile
from tcaart.geometry.point_cloud import PointCloud
from tcaart.geometry.triangle_mesh import transformed, unit
from tcaart.numerics.arrays import Array
from tcaart.runtime.errors import InputError

Reading = Callable[[OnFaces], Array]
"""Gives a brightness, from 0 to 1, at places on a model's faces."""

_GREY = (0.299, 0.587, 0.114)  # Pillow's, by which images are read too
_SAMPLES = 8  # round each point
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def of_colours(model: MeshFile, asker: str) -> Reading:
    """Its textures, vertex colours and materials as they look. It is white where it has none."""
    if not model.has_colours:
        raise InputError(
            f"{asker} asks for paint, and this skin has no colours. Give it a model with vertex "
            "colours, or with PNG or JPEG textures in it or beside it."
        )
    return lambda places: np.nan_to_num(model.colours_at(*places) @ _GREY, nan=1).clip(0, 1)


def of_image(model: MeshFile, pixels: Array, path: str) -> Reading:
    """An image that is laid as a texture is, and repeats. It is white on faces with no UVs."""
    if (uvs := model.uvs) is None:
        raise InputError(
            f'{path}.axis is "uv", and this skin has no UVs. Give it a model that has them, such '
            "as an unwrapped OBJ or GLB, or choose x, y or z."
        )

    def reading(places: OnFaces) -> Array:
        found = places.of(uvs)
        is_mapped, found = np.isfinite(found).all(axis=1), np.nan_to_num(found)
        u, v = np.where(np.abs(found - 0.5) < 0.5 + 1e-6, found, found % 1).T
        at = [(1 - v) * len(pixels) - 0.5, u * pixels.shape[1] - 0.5]
        return np.where(is_mapped, ndimage.map_coordinates(pixels, at, order=1, mode="nearest"), 1)

    return reading


def mean_round(
    cloud: PointCloud, faces: Array, model: MeshFile, matrix: Array, reading: Reading
) -> Array:
    """Over about a spacing round each point, since finer detail would only be noise on them.

    `faces` are those of the model that the points lie on, and `matrix` takes it to their place.
    A sample keeps to its point's face, and so never strays over a seam of the UVs.
    """
    corners = transformed(model.vertices, matrix)[model.faces[faces]]
    across = unit(corners[:, 1] - corners[:, 0])
    along, total = np.cross(cloud.normals, across), np.zeros(len(cloud))
    for n in range(_SAMPLES):
        radius, angle = 0.6 * ((n + 0.5) / _SAMPLES) ** 0.5, n * _GOLDEN_ANGLE
        steps = radius * cloud.spacing[:, None] * (np.cos(angle) * across + np.sin(angle) * along)
        total += reading(OnFaces(faces, barycentric.weights(cloud.points + steps, corners)))
    return cloud.smoothed(total / _SAMPLES).clip(0, 1)
