"""The outlines of a field in the plane, and the dark parts of an image as a flat mesh."""

from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array

_PIXELS = 1024  # along the longer side
PALEST = 0.15
SPECK = 2e-4  # of the largest part's area


def mesh_of(image: Image.Image, page: tuple[float, float] | None = None) -> TriangleMesh | None:
    """In the plane z = 0, upright, and to the scale of the `page`. None, if nothing is dark."""
    from manifold3d import triangulate

    if not (loops := loops_of(image)):
        return None
    points = np.concatenate(loops) * (np.divide(page, _traced_size(image)) if page else 1)
    vertices = np.pad(points, [(0, 0), (0, 1)]).astype(np.float32)
    return TriangleMesh(vertices, np.asarray(triangulate(loops), np.int32))


def loops_of(image: Image.Image) -> list[Array]:
    """Anticlockwise round the dark parts, in about a thousandth of the longer side."""
    grey = np.asarray(image.resize(_traced_size(image), Image.Resampling.BICUBIC))
    ink = ndimage.gaussian_filter(np.pad(1 - grey[::-1], 4), 1)
    ink /= np.clip(ink.max(), PALEST, 1)  # A coloured logo is as dark as it gets.
    loops = [loop[:-1] for shape in shapes_above(0.5, z=ink) for loop in shape]
    if not loops:
        return []
    twice = [(x * np.roll(y, 1) - y * np.roll(x, 1)).sum() for x, y in map(np.transpose, loops)]
    areas = np.abs(twice)
    return [loop for loop, area in zip(loops, areas, strict=True) if area > SPECK * areas.max()]


def _traced_size(image: Image.Image) -> tuple[int, int]:
    width, height = (max(round(side * (_PIXELS / max(image.size))), 1) for side in image.size)
    return width, height


def shapes_above(level: float, **grid: Any) -> list[list[Array]]:
    """The closed lines of each: its outline, then its holes. `grid` is contourpy's x, y and z."""
    from contourpy import FillType, contour_generator

    found = contour_generator(**grid, fill_type=FillType.OuterOffset).filled(level, np.inf)
    pairs = zip(found[0], found[1], strict=True)
    return [np.split(np.asarray(points), np.asarray(starts)[1:-1]) for points, starts in pairs]
