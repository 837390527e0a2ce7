"""A wall with a round rim, as a closed mesh.

A model's wall lies behind its faces. A grown sheet lies in the middle of its own, and keeps only
what was held as the outer face.
"""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import Stock
from tcaart.bodies.finishes import stock
from tcaart.geometry import remeshing
from tcaart.geometry.oriented_mesh import OrientedMesh, already_oriented
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, unit, vertex_normals
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

_SEGMENTS = 6  # round a rim
_BLEND = 2.5  # walls from a rim, over which the faces make room for it
_FITTING = 0.95  # of the wall: folds that come nearer would fuse
_ON_BED = 1e-3  # mm
_EVENING, _MOST_ROUNDS = 6, 60  # rounds of smoothing
_LEAST_AREA = 0.12  # of a face's own, that is left of it in a tight bend


def share_ahead(sheet: Sheet) -> Array:
    """The share of the wall that lies before each point. It evens out a region's jagged border."""
    return np.minimum(sheet.cloud.smoothed(sheet.freedom, _EVENING) ** 2, 8 * sheet.freedom) / 2


def round_wall(volume: Volume, thickness: Floats) -> Stock:
    surface, thickest = volume.surface, float(thickness.max())
    if isinstance(surface, Sheet):
        if (surface.gaps < _FITTING * thickness).any():
            raise InputError(
                f"The folds come {surface.gaps.min():.2g} mm close, and their walls would fuse. "
                "Raise model.gap or the size, or lower form.thickness."
            )
        mesh, reading = surface.mesh, surface.reading_on_fine
        walls, ahead = reading @ thickness, reading @ share_ahead(surface)
        closed, cores = _between(mesh, walls, ahead, room=reading @ (surface.freedom <= 0))
        floor = float(closed.vertices[closed.faces, 2].min())
        return Stock(closed, floor, False, thickest, cores=cores)
    square, mesh = stock.stock_of(volume, thickest), stock.model_of(volume)
    walls = np.full(len(mesh.mesh.vertices), thickest)
    if thickness.min() < thickest:
        mesh = _divided(mesh, 2 * float(surface.cloud.spacing.max()))
        walls = surface.cloud.reading_at(mesh.mesh.vertices, vertex_normals(mesh.mesh)) @ thickness
    room = np.full(len(walls), not surface.skin.is_sheet)
    closed, cores = _between(mesh, walls, np.zeros(len(walls)), room)
    return square._replace(closed=closed, sources=mesh.sources, cores=cores)


def _divided(mesh: OrientedMesh, length: float) -> OrientedMesh:
    """The same surface, in triangles that can follow a map."""
    coarse = mesh.mesh
    fine = remeshing.divided(remeshing.held(coarse), length).mesh
    faces = TriangleTree(coarse).closest(fine.vertices[fine.faces].mean(axis=1))[1]
    return already_oriented(fine, mesh.sources[faces])


def _between(
    mesh: OrientedMesh, walls: Array, ahead: Array, room: Array
) -> tuple[TriangleMesh, Array]:
    """The closed wall and its cores. Its rim is round, unless it stands level on the bed.

    Where there is `room`, the faces draw back so that the rim ends at the mesh's own edge.
    """
    vertices, steps = mesh.mesh.vertices.astype(float), stock.offsets(mesh, float(walls.max()))
    ways, (heads, tails) = vertex_normals(mesh.mesh), mesh.caps[:, :2].T
    out = np.zeros_like(vertices)
    for ends in (tails, heads):
        np.add.at(out, ends, unit(np.cross(vertices[heads] - vertices[tails], ways[ends])))
    loops = np.unique(mesh.caps[:, 2], return_inverse=True)[1]
    is_raised = (vertices[tails, 2] > _ON_BED) | (np.abs(steps[tails, 2]) > 0.1)
    out[tails[np.bincount(loops, is_raised)[loops] == 0]] = 0
    out = unit(out) * walls[:, None] / 2
    if room[tails].any():
        reach = _BLEND * float(walls.max())
        gaps, nearest = cKDTree(vertices[tails]).query(vertices, distance_upper_bound=reach)
        near = np.flatnonzero(np.isfinite(gaps))
        back = out[tails[nearest[near]]] * ((1 - gaps[near] / reach) * room[near])[:, None]
        vertices[near] -= back - ways[near] * (back * ways[near]).sum(axis=1, keepdims=True)
    outer = vertices + steps * (walls * ahead)[:, None]
    inner = outer - steps * walls[:, None]
    outer = _unfolded(outer, mesh.mesh, walls * ahead) if ahead.any() else outer
    inner = _unfolded(inner, mesh.mesh, walls * (1 - ahead))
    middle, half = (outer + inner) / 2, (outer - inner) / 2
    angles = np.pi * np.arange(1, _SEGMENTS)[:, None, None] / _SEGMENTS
    rims = middle[tails] + np.cos(angles) * half[tails] + np.sin(angles) * out[tails]
    cores = np.where(ahead[:, None] > 0, middle, outer), middle, *[middle[tails]] * len(rims)
    return mesh.between(outer, inner, rims), np.concatenate(cores)


def _unfolded(places: Array, mesh: TriangleMesh, distances: Array) -> Array:
    """A face of the wall, filled in where a bend is so tight that it would fold over.

    It keeps about these distances from the mesh.
    """
    faces, places = mesh.faces, places.copy()
    own, tried = normals(mesh.vertices[faces]), np.arange(len(faces))
    least = _LEAST_AREA * np.einsum("ij,ij->i", own, own)
    tree = None
    for number in range(_MOST_ROUNDS):
        is_folded = np.einsum("ij,ij->i", normals(places[faces[tried]]), own[tried]) < least[tried]
        if not is_folded.any():
            break
        is_moved = np.bincount(faces[tried[is_folded]].ravel(), minlength=len(places)) > 0
        near = faces[tried := np.flatnonzero(is_moved[faces].any(axis=1))]
        sums = np.zeros_like(places)
        np.add.at(sums, near, places[near].mean(axis=1, keepdims=True))
        counts = np.bincount(near.ravel(), minlength=len(places))
        places[is_moved] = sums[is_moved] / counts[is_moved, None]
        if number < _MOST_ROUNDS // 2:  # What is still folded then may grow thin.
            tree = tree or TriangleTree(mesh)
            ways = places[is_moved] - tree.closest(places[is_moved])[0]
            short = (distances[is_moved] - np.linalg.norm(ways, axis=1)).clip(0)
            places[is_moved] += short[:, None] * unit(ways)
    return places
