"""The stock: the model as a closed solid, which a finish cuts into or adds to.

A closed model is its own. One that is open by design gets a wall behind its faces, and a flat one
becomes a plate. Lengths are in millimetres, among the skin's points.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import Stock
from tcaart.geometry import manifolds
from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.prisms import prism
from tcaart.geometry.triangle_mesh import TriangleMesh, corner_angles, normals, unit
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import USUAL_DEVIATION
from tcaart.simulation.volume import Volume
from tcaart.spaces import skin_meshes
from tcaart.spaces.sheet import Sheet

_LEVEL = 0.9995  # of a cap's area, as seen along its mean normal
_FEWEST_EDGES = 8  # round an opening that was drawn, and is no missing face
_SHALLOWEST = math.cos(math.radians(25))  # A wall that meets its opening so is not cut level.
_BLEND = 3  # walls from a rim
_STRAIGHT, _ROUNDING = 2e-5, 2e-7  # of the longest side, for a traced and an exact outline
_MOST_CUT = 0.06  # of the height


def is_wall(volume: Volume) -> bool:
    """Whether the model is one face of a wall, as a bowl or a mask is, and no scan with holes.

    A small level opening may be a bottle's mouth or a bust's base. Only what is hollow keeps it.
    """
    mesh = volume.surface.mesh
    if volume.surface.is_wall:
        return True
    if not (volume.recipe.finish in ("lace", "plain") or volume.recipe.form.wall):
        return False
    ways, edges = _openings(mesh)
    return bool(len(edges) and edges.min() >= _FEWEST_EDGES and ways.any(axis=1).all())


def model_of(volume: Volume) -> OrientedMesh:
    surface, deviation = volume.surface, volume.recipe.form.deviation or USUAL_DEVIATION
    if isinstance(surface, Sheet):
        return surface.mesh
    return skin_meshes.with_segments_for(surface.skin, surface.mesh, deviation)


def stock_of(volume: Volume, wall: float, most_cut: float = math.inf) -> Stock:
    """`wall` is for a model that `is_wall`. A built-in shape loses a little, to stand on."""
    surface, mesh = volume.surface, model_of(volume)
    outer, sources, is_mesh = mesh.mesh.vertices.astype(float), mesh.sources, surface.skin.is_mesh
    if not is_wall(volume):
        floor = (
            0
            if is_mesh or isinstance(surface, Sheet)
            else min(surface.mesh.sole, _MOST_CUT * mesh.size[2], most_cut)
        )
        return Stock(mesh.closed(), floor, is_mesh)
    if surface.is_flat:
        plate = mesh.between(outer, outer - (0, 0, wall))
        if not is_mesh:  # Along an outline's straight sides, some triangles have no area.
            straight = _ROUNDING if skin_meshes.is_exact(surface.skin) else _STRAIGHT
            outline = manifolds.to_manifold(plate).project().simplify(straight * mesh.size.max())
            if not outline.is_empty():
                plate = prism(outline.to_polygons(), -wall, 0)
                plate = TriangleMesh(plate.vertices.astype(float), plate.faces)
        return Stock(plate, -wall, is_mesh, wall, sources if is_mesh else None)
    steps = offsets(mesh, wall)
    closed = mesh.between(outer, outer - wall * steps)
    floor = float(closed.vertices[closed.faces, 2].min())
    thinner = mesh.between(outer, outer - 0.4 * wall * steps)
    substitutes = (mesh.closed(), thinner) if mesh.is_solid else (thinner,)
    return Stock(closed, floor, is_mesh, wall, sources, substitutes)


def _openings(mesh: OrientedMesh) -> tuple[Array, Array]:
    """For each, its normal if it lies in a plane and else 0; and the number of its edges."""
    _, loop, edges = np.unique(mesh.caps[:, 2], return_inverse=True, return_counts=True)
    sides, sums = normals(mesh.mesh.vertices[mesh.caps].astype(float)), np.zeros((len(edges), 3))
    np.add.at(sums, loop, sides)
    areas = np.bincount(loop, np.linalg.norm(sides, axis=1), len(edges))
    return unit(sums) * (np.linalg.norm(sums, axis=1) > _LEVEL * areas)[:, None], edges


def offsets(mesh: OrientedMesh, wall: float) -> Array:
    """The step from each vertex that lifts all its faces by 1. A level rim stays level."""
    vertices, faces = mesh.mesh.vertices.astype(float), mesh.mesh.faces
    ways, weights = unit(normals(vertices[faces])), corner_angles(vertices[faces])

    def summed(values: Array) -> Array:
        columns = [(weights * column[:, None]).ravel() for column in values.T]
        return np.transpose([np.bincount(faces.ravel(), c, len(vertices)) for c in columns])

    sums = summed(ways)
    planes = summed((ways[:, :, None] * ways[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    # Along a smooth surface the planes do not decide, and the mean normal does.
    pull = 0.02 * np.einsum("nii->n", planes)[:, None] + 1e-12
    systems, mean = planes + pull[..., None] * np.eye(3), unit(sums)
    steps = np.linalg.solve(systems, (sums + pull * mean)[..., None])[..., 0]

    rims, loop = mesh.caps[:, 0], np.unique(mesh.caps[:, 2], return_inverse=True)[1]
    across = _openings(mesh)[0][loop]
    is_shallow = np.abs((across * mean[rims]).sum(axis=1)) > _SHALLOWEST
    across *= (np.bincount(loop, is_shallow) == 0)[loop, None]
    gaps, nearest = cKDTree(vertices[rims]).query(vertices, distance_upper_bound=_BLEND * wall)
    near = np.flatnonzero(np.isfinite(gaps))
    across, mean = across[nearest[near]], mean[near]
    # The step slides along the surface, so the wall keeps its thickness.
    along = across - mean * (across * mean).sum(axis=1, keepdims=True)
    slide = (steps[near] * across).sum(axis=1) / np.maximum((along**2).sum(axis=1), 0.1)
    steps[near] -= along * (slide * (1 - gaps[near] / (_BLEND * wall)) ** 2)[:, None]
    return steps
