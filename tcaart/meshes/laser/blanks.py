"""The blank: a panel's exact shape, with the user's own holes and none of the pattern's."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import Form
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.spaces.surface import Surface

EXACT = 0.006  # mm: a cut keeps this near to the blank's own lines


def of_plane(form: Form, size: Array) -> Any:
    return _ellipse(size) if form.shape == "cylinder" else shapely.box(0, 0, *size)


def of_skin(surface: "Surface") -> Any:
    skin, mesh = surface.skin, surface.mesh
    if skin.shape == "disc" and not skin.text:
        return _ellipse(mesh.size[:2])
    return shapely.simplify(_seen_from_above(mesh.mesh), 1e-6)


def with_parts(blank: Any, form: Form) -> Any:
    """Each of `form.add` and `form.subtract` counts as it is seen from above."""
    if not (form.add or form.subtract):
        return blank
    from tcaart.bodies.exact_parts import placed

    bounds = np.c_[np.reshape(blank.bounds, (2, 2)), [0, form.sheet_thickness]]
    for name, parts in (("add", form.add), ("subtract", form.subtract)):
        for part in parts or ():
            shape = _seen_from_above(placed(part, bounds, name == "add").mesh)
            if not shape.intersects(blank):
                raise InputError(f"A part in form.{name} misses the panel. Change its `at`.")
            blank = blank.union(shape) if name == "add" else blank.difference(shape)
    if blank.is_empty:
        raise InputError("form.subtract cuts the whole panel away. Make it smaller.")
    return shapely.simplify(blank, 1e-6)


def _ellipse(size: Array) -> Any:
    quarter = int(np.pi / 4 * np.sqrt(size.max() / (EXACT / 3))) + 2
    angles = np.arange(4 * quarter) * np.pi / 2 / quarter
    return shapely.Polygon((np.c_[np.cos(angles), np.sin(angles)] + 1) * size / 2)


def _seen_from_above(mesh: TriangleMesh) -> Any:
    from manifold3d import CrossSection

    corners = mesh.vertices[mesh.faces].astype(float)
    up = normals(corners)[:, 2]
    corners = corners[up > 0] if (up > 0).any() else corners[:, ::-1]
    loops = CrossSection(list(corners[..., :2])).to_polygons()
    return shapely.build_area(shapely.GeometryCollection([shapely.LinearRing(at) for at in loops]))
