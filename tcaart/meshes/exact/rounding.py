"""Rounding a boolean's result to the single precision of a file.

It is sound in double precision, but its thinnest faces may then lie flat or cross their neighbours.
"""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, unit
from tcaart.meshes.crossings import crossed
from tcaart.meshes.exact import traced
from tcaart.meshes.exact.insetting import outwards
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.validity import coincident, shells_of
from tcaart.numerics.arrays import Mask

_PRECISIONS = (1.2e-7, 5e-7, 2e-6)  # of the largest coordinate
_STEPS = (1e-4, 2e-4, 4e-4)  # mm
_WIDENINGS = (3e-4, 1e-3, 3e-3, 1e-2)  # mm


def in_single_precision(own: TracedMesh) -> TracedMesh:
    single, faults = _rounded(own)
    for precision in _PRECISIONS:
        if not faults.any():
            break
        solid = single.solid().with_precision(precision).remove_degenerates()
        single, faults = _rounded(traced.of_solid(solid))
    cleaned = single, faults
    for step in _STEPS:
        if not faults.any():
            break
        # Bodies that touch along an edge, or at a corner, each draw back from it.
        corners, vertices = np.unique(single.mesh.faces[faults]), single.mesh.vertices.astype(float)
        is_shared = coincident(single.mesh.vertices)[corners]
        corners = corners[is_shared] if is_shared.any() else corners
        length = max(step, 2 * float(np.spacing(np.abs(single.mesh.vertices).max())))
        vertices[corners] -= length * outwards(single.mesh)[corners]
        single, faults = _rounded(single._replace(mesh=TriangleMesh(vertices, single.mesh.faces)))
    return _widened(*cleaned) if faults.any() else single


def _widened(single: TracedMesh, faults: Mask) -> TracedMesh:
    """A sliver may have folded over its longest side. Its corners move towards their neighbours."""
    for step in _WIDENINGS:
        vertices, corners = single.mesh.vertices.astype(float), np.unique(single.mesh.faces[faults])
        near = single.mesh.faces[np.isin(single.mesh.faces, corners).any(axis=1)]
        pulls = np.zeros_like(vertices)
        np.add.at(pulls, near, unit(vertices[near].mean(axis=1, keepdims=True) - vertices[near]))
        vertices[corners] += step * unit(pulls[corners])
        moved, left = _rounded(single._replace(mesh=TriangleMesh(vertices, single.mesh.faces)))
        if not left.any():
            return moved
        if left.sum() < faults.sum():
            single, faults = moved, left
    return single


def _rounded(own: TracedMesh) -> tuple[TracedMesh, Mask]:
    mesh = TriangleMesh(own.mesh.vertices.astype(np.float32), own.mesh.faces)
    faults = (
        crossed(mesh) | shells_of(mesh).flat | coincident(mesh.vertices)[mesh.faces].any(axis=1)
    )
    return own._replace(mesh=TriangleMesh(mesh.vertices, mesh.faces, not faults.any())), faults
