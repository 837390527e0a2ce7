"""The dark parts of an SVG of plain filled paths as polygons, if its picture bears them out."""

from itertools import groupby
from typing import Any

import numpy as np
import shapely
from manifold3d import CrossSection, OpType
from PIL import Image, ImageDraw
from scipy import ndimage

from tcaart.geometry import curves
from tcaart.geometry.outlines import PALEST, SPECK
from tcaart.geometry.rings import polygons_in
from tcaart.geometry.svg_paths import Shape

_NEAR = 2  # pixels from an edge, within which the two may differ
_CRACK = 0.1  # pixels
_MOST_LAYERS = 200  # changes between dark and light


def dark_parts(
    shapes: list[Shape], page: tuple[float, float], picture: Image.Image, deviation: float
) -> Any | None:
    """None, if strokes, gradients, clipping or anything else makes the picture differ."""
    ink = 1 - np.asarray(picture)
    half = max(float(ink.max()), PALEST) / 2
    filled = [shape for shape in shapes if shape.fill is not None]
    layers = [(dark, [*run]) for dark, run in groupby(filled, lambda s: (s.fill or 0) > half)]
    if len(layers) > _MOST_LAYERS:
        return None
    painted = CrossSection()
    for is_dark, layer in layers:
        areas = CrossSection.batch_boolean([_area(s, deviation) for s in layer], OpType.Add)
        painted = painted + areas if is_dark else painted - areas
    painted ^= CrossSection.square(page).translate((0, -page[1]))
    rings = [shapely.linearrings(ring) for ring in painted.to_polygons()]
    if not rings:
        return None
    parts = list(polygons_in(shapely.build_area(shapely.union_all(rings))))
    whole, pixel = shapely.multipolygons(parts), page[0] / picture.width
    # Shapes that abut may leave cracks, which the picture does not have.
    closed = whole.buffer(_CRACK * pixel, quad_segs=1)
    if len(shapely.get_rings(shapely.get_parts(closed))) != len(rings):
        return None
    if not _is_shown(parts, np.divide(picture.size, page) * (1, -1), ink, half):
        return None
    least = SPECK * max(part.area for part in parts)
    return shapely.multipolygons([part for part in parts if part.area > least])


def _area(shape: Shape, deviation: float) -> Any:
    fill = CrossSection.even_odd if shape.is_even_odd else CrossSection.non_zero
    return fill(curves.flattened(shape.lines, deviation))


def _is_shown(parts: list[Any], scale: Any, ink: Any, half: float) -> bool:
    inside, edges = (Image.new("1", ink.shape[::-1]) for _ in range(2))
    rings = sorted(
        ((ring, not n) for part in parts for n, ring in enumerate(shapely.get_rings(part))),
        key=lambda pair: -shapely.Polygon(pair[0]).area,
    )
    for ring, is_outer in rings:
        points = (shapely.get_coordinates(ring) * scale).ravel().tolist()
        ImageDraw.Draw(inside).polygon(points, int(is_outer))
        ImageDraw.Draw(edges).line(points, 1)
    near_edge = ndimage.maximum_filter(np.asarray(edges), 2 * _NEAR + 1)
    near_ink = ndimage.maximum_filter(ink > half / 8, 2 * _NEAR + 1)
    differs = np.asarray(inside) != (ink > half)
    return not (differs & ~near_edge).any() and bool(near_ink[np.asarray(edges)].all())
