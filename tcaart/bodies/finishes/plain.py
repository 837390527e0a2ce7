"""The plain finish: a wall with a round rim, and no pattern.

A model's wall lies behind its faces. A grown sheet lies in the middle of its own, and keeps only
what was held as the outer face. A closed shape is solid, unless it is given a thickness.
"""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import Stock
from tcaart.bodies.finishes import on_points, samples, stock
from tcaart.bodies.finishes.samples import FinishedSamples
from tcaart.geometry import remeshing
from tcaart.geometry.oriented_mesh import OrientedMesh, already_oriented
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, unit, vertex_normals
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_THICKNESS
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

_SEGMENTS = 6  # round a rim
_BLEND = 2.5  # walls from a rim, over which the faces make room for it
_ON_BED = 1e-3  # mm
_EVENING, _MOST_ROUNDS = 6, 60  # rounds of smoothing
_LEAST_AREA = 0.12  # of a face's own, that is left of it in a tight bend
_WALLS_A_BOX = 40_000  # cubes of the wall's thickness
_SOLID = 3.0  # mm: what a solid is sampled for, in place of a wall


def plain(volume: Volume) -> FinishedSamples:
    form, surface, is_wall = volume.recipe.form, volume.surface, stock.is_wall(volume)
    thickness = _thickness(volume)
    thinnest, thickest = float(thickness.min()), float(thickness.max())
    if thickest > surface.size.max():
        raise InputError(
            f"A wall of {thickest:g} mm is thicker than the skin is long. Make it thinner."
        )
    is_hollow = bool(form.thickness) and not is_wall
    material = round_wall(volume, thickness) if is_wall else stock.stock_of(volume, thickest)
    finest = thinnest if is_wall or is_hollow else _SOLID
    grid = samples.grid_round(volume, material, _sampled_for(material, finest), 0)
    model = samples.model_in(grid, material.closed, is_hollow * thickest / grid.pitch + REACH)
    pattern = np.full(grid.shape, REACH, np.float32)
    if is_hollow:
        depth = np.full(grid.shape, thickest, np.float32)
        if thinnest < thickest:
            band = samples.band_of(grid, surface.cloud, [thickness], thickest + 2.5 * grid.pitch)
            depth.flat[band.samples] = band.values[0]
        pattern = (depth / np.float32(grid.pitch) - model).clip(-REACH, REACH)
    model = model.clip(-REACH, REACH)
    return FinishedSamples(grid, material, model, pattern, None, envelope=model)


def outer_face(volume: Volume) -> tuple[TriangleMesh, Array]:
    """Of a grown sheet's wall, or the sheet itself if it is closed; and its vertices' ages."""
    sheet = volume.surface
    assert isinstance(sheet, Sheet)
    mesh, reading = sheet.fine, sheet.reading_on_fine[: len(sheet.fine.vertices)]
    ahead = reading @ (_ahead(sheet) * _thickness(volume)) * sheet.is_wall
    vertices = mesh.vertices - sheet.corner + ahead[:, None] * vertex_normals(mesh)
    return TriangleMesh(vertices.astype(np.float32), mesh.faces), reading @ sheet.age


def _sampled_for(material: Stock, wall: float) -> float:
    """The samples seldom give a face, so a large piece has them as if its wall were thicker."""
    box = float(np.prod(np.ptp(material.bounds, axis=0)))
    return float(np.clip((box / _WALLS_A_BOX) ** (1 / 3), 0.6 * wall, 1.6 * wall))


def _thickness(volume: Volume) -> Floats:
    return on_points.lengths(volume, "thickness", USUAL_THICKNESS, volume.recipe.form.min_wall or 0)


def _ahead(sheet: Sheet) -> Array:
    """The share of the wall that lies before each point. It evens out a region's jagged border."""
    return np.minimum(sheet.cloud.smoothed(sheet.freedom, _EVENING) ** 2, 8 * sheet.freedom) / 2


def round_wall(volume: Volume, thickness: Floats) -> Stock:
    surface, thickest = volume.surface, float(thickness.max())
    if isinstance(surface, Sheet):
        is_checked = surface.keeps_scale and "thickness" not in volume.recipe.form.maps
        if not is_checked and (surface.gaps < thickness).any():
            raise InputError(
                f"The folds come {surface.gaps.min():.2g} mm close, and their walls would fuse. "
                "Raise model.gap or the size, or lower form.thickness."
            )
        mesh, reading = surface.mesh, surface.reading_on_fine
        walls, ahead = reading @ thickness, reading @ _ahead(surface)
        closed = _between(mesh, walls, ahead, makes_room=False)
        return Stock(closed, float(closed.vertices[closed.faces, 2].min()), False, thickest)
    square, mesh = stock.stock_of(volume, thickest), stock.model_of(volume)
    walls = np.full(len(mesh.mesh.vertices), thickest)
    if thickness.min() < thickest:
        mesh = _divided(mesh, 2 * float(surface.cloud.spacing.max()))
        walls = surface.cloud.reading_at(mesh.mesh.vertices, vertex_normals(mesh.mesh)) @ thickness
    closed = _between(mesh, walls, np.zeros(len(walls)), makes_room=not surface.skin.is_sheet)
    return square._replace(closed=closed, sources=mesh.sources)


def _divided(mesh: OrientedMesh, length: float) -> OrientedMesh:
    """The same surface, in triangles that can follow a map."""
    coarse = mesh.mesh
    fine = remeshing.divided(remeshing.held(coarse), length).mesh
    faces = TriangleTree(coarse).closest(fine.vertices[fine.faces].mean(axis=1))[1]
    return already_oriented(fine, mesh.sources[faces])


def _between(mesh: OrientedMesh, walls: Array, ahead: Array, makes_room: bool) -> TriangleMesh:
    """The closed wall. Its rim is half a circle, but for one that stands level on the bed."""
    vertices, steps = mesh.mesh.vertices.astype(float), stock.offsets(mesh, float(walls.max()))
    ways, (heads, tails) = vertex_normals(mesh.mesh), mesh.caps[:, :2].T
    out = np.zeros_like(vertices)
    for ends in (tails, heads):
        np.add.at(out, ends, unit(np.cross(vertices[heads] - vertices[tails], ways[ends])))
    loops = np.unique(mesh.caps[:, 2], return_inverse=True)[1]
    is_raised = (vertices[tails, 2] > _ON_BED) | (np.abs(steps[tails, 2]) > 0.1)
    out[tails[np.bincount(loops, is_raised)[loops] == 0]] = 0
    out = unit(out) * walls[:, None] / 2
    if makes_room:
        reach = _BLEND * float(walls.max())
        gaps, nearest = cKDTree(vertices[tails]).query(vertices, distance_upper_bound=reach)
        near = np.flatnonzero(np.isfinite(gaps))
        back = out[tails[nearest[near]]] * (1 - gaps[near, None] / reach)
        vertices[near] -= back - ways[near] * (back * ways[near]).sum(axis=1, keepdims=True)
    outer = vertices + steps * (walls * ahead)[:, None]
    inner = outer - steps * walls[:, None]
    outer = outer if makes_room else _unfolded(outer, mesh.mesh)
    inner = _unfolded(inner, mesh.mesh)
    middle, half = (outer + inner) / 2, (outer - inner) / 2
    angles = np.pi * np.arange(1, _SEGMENTS)[:, None, None] / _SEGMENTS
    rims = middle[tails] + np.cos(angles) * half[tails] + np.sin(angles) * out[tails]
    return mesh.between(outer, inner, rims)


def _unfolded(places: Array, mesh: TriangleMesh) -> Array:
    """A face of the wall, filled in where a bend is so tight that it would fold over."""
    faces, places = mesh.faces, places.copy()
    own, tried = normals(mesh.vertices[faces]), np.arange(len(faces))
    least = _LEAST_AREA * np.einsum("ij,ij->i", own, own)
    for _ in range(_MOST_ROUNDS):
        is_folded = np.einsum("ij,ij->i", normals(places[faces[tried]]), own[tried]) < least[tried]
        if not is_folded.any():
            break
        is_moved = np.bincount(faces[tried[is_folded]].ravel(), minlength=len(places)) > 0
        near = faces[tried := np.flatnonzero(is_moved[faces].any(axis=1))]
        sums = np.zeros_like(places)
        np.add.at(sums, near, places[near].mean(axis=1, keepdims=True))
        counts = np.bincount(near.ravel(), minlength=len(places))
        places[is_moved] = sums[is_moved] / counts[is_moved, None]
    return places
