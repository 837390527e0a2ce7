"""The sheet that a ruffle begins as: its skin's shape in even triangles, and what is held still."""

import numpy as np

from tcaart.geometry import geodesics, remeshing
from tcaart.geometry.half_edges import rim_of
from tcaart.geometry.oriented_mesh import OrientedMesh, sides_at_edges
from tcaart.geometry.remeshing import FREEDOM, ValuedMesh
from tcaart.geometry.triangle_mesh import TriangleMesh, vertex_normals
from tcaart.geometry.vertex_areas import vertex_areas
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.skin import Skin
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError
from tcaart.spaces import skin_meshes
from tcaart.spaces.chosen_area import ChosenArea
from tcaart.spaces.sheet import Sheet

_MOST_PASSES, _LAST_PASSES = 200, 6
_SETTLED = 0.005  # of the vertices, that a pass adds or removes
_USUAL_MARGIN = 4  # edges
_ON_BED, _DOWNWARDS = 0.05, -0.99  # edges, and of a normal
_FEWEST = 40  # free vertices


def first_sheet(skin: Skin, edge: float) -> Sheet:
    """A rim or a sole that stands on the bed is held, as is whatever the regions leave out."""
    skin_meshes.warn_of_unit_and_up(skin)
    chosen = ChosenArea(skin)
    shape, is_round = chosen.geometry.mesh, skin_meshes.is_round(skin)
    sheet = _as_sheet(
        skin_meshes.with_segments_for(skin, shape, edge / 20) if is_round else shape, skin
    )

    def on_shape(places: Array) -> Array:
        return chosen.geometry.faces.tree.closest(places)[0]

    def is_free(sheet: ValuedMesh) -> Mask:
        places, free = sheet.values[:, :3], np.ones(len(sheet.values), bool)
        if not chosen.is_everything:
            free = chosen.holds(chosen.geometry.faces.closest(places))
        stands = skin.is_mesh & (vertex_normals(sheet.mesh)[:, 2] < _DOWNWARDS)
        stands[rim_of(sheet.sides)[0]] = True
        return free & ~(stands & (places[:, 2] < _ON_BED * edge) & (shape.size[2] > 0))

    if not is_round:  # What is held keeps its own faces, which are only divided.
        sheet = remeshing.divided(sheet, edge)
    sheet.values[:, FREEDOM] = is_round or is_free(sheet)
    last = _LAST_PASSES
    for number in range(_MOST_PASSES):
        progress.report("reading")
        before, sheet = len(sheet.values), remeshing.remeshed(sheet, edge)
        last -= abs(len(sheet.values) - before) <= _SETTLED * before
        if number % 4 == 3 or not last:
            free = sheet.values[:, FREEDOM] > 0
            sheet.values[free, :3] = on_shape(sheet.values[free, :3])
        if not last:
            break
    free = is_free(sheet) if is_round else sheet.values[:, FREEDOM] > 0
    if not free.any() and not chosen.is_everything:
        raise chosen.nothing_left()
    if free.sum() < _FEWEST:
        raise InputError(
            "What may grow is too small for model.fold. Make the skin or its region larger, or "
            "the fold narrower."
        )
    mesh = TriangleMesh(np.ascontiguousarray(sheet.values[:, :3]), sheet.faces)
    margin = _USUAL_MARGIN * edge if skin.margin is None else skin.margin
    within = np.minimum(
        geodesics.along_edges(mesh, sheet.sides, ~free, margin) / max(margin, 1e-9), 1
    )
    arrays = {
        "vertices": mesh.vertices,
        "faces": mesh.faces,
        "origins": mesh.vertices.copy(),
        "freedom": within**2 * (3 - 2 * within),
    }
    area = float(vertex_areas(mesh).sum())
    return Sheet(
        skin, arrays, {"first_box": shape.size.tolist(), "first_area": area, "edge_length": edge}
    )


def _as_sheet(shape: OrientedMesh, skin: Skin) -> ValuedMesh:
    """A scan's holes are capped. Faces that share no edge, or one with a third face, are parted."""
    mesh = shape.closed() if skin.is_mesh and not shape.is_vessel else shape.mesh
    first, second, _ = sides_at_edges(mesh.faces, len(mesh.vertices))
    corners = mesh.faces.ravel()
    first, second = (each[corners[first] != corners[second]] for each in (first, second))
    following = np.roll(np.arange(len(corners)).reshape(-1, 3), -1, axis=1).ravel()
    fans = topology.groups(
        np.r_[first, following[first]], np.r_[following[second], second], len(corners)
    )
    _, kept, faces = np.unique(fans, return_index=True, return_inverse=True)
    return remeshing.held(TriangleMesh(mesh.vertices[corners[kept]], faces.reshape(-1, 3)))
