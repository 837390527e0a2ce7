"""Meshes as they are drawn: cut away, and smooth but for their creases. Lengths are in samples."""

from typing import NamedTuple

import numpy as np

from tcaart.bodies.body import MeshBody, in_samples
from tcaart.geometry import manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh, joined, normals, vertex_normals
from tcaart.meshes import rims
from tcaart.meshes.untangling import RefinedMesh
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import progress

_CREASE = np.cos(np.radians(42))
_FANS = 4  # at most, round one vertex
_SMOOTHINGS = 2
_ON_NOTCH = 1e-3  # samples


class DrawnMesh(NamedTuple):
    mesh: TriangleMesh
    normals: Array
    is_cut: Mask
    """Whether each vertex takes the style's cut colour."""


def cut_away(mesh: TriangleMesh, notch: Array, box: Array, is_open: bool = False) -> TriangleMesh:
    """Without what lies, along each axis, on the side of the box's middle that `notch` gives."""
    return (_trimmed if is_open else _notched)(mesh, notch, box) if notch.any() else mesh


def on_notch(mesh: TriangleMesh, notch: Array, box: Array) -> Mask:
    """The faces that `cut_away` made."""
    is_level = (np.abs(mesh.vertices - box / 2) < _ON_NOTCH) & (notch != 0)
    return is_level[mesh.faces].all(axis=1).any(axis=1)


def drawn(mesh: TriangleMesh, cut_faces: Mask, is_faceted: bool, is_sampled: bool) -> DrawnMesh:
    mesh, is_cut = _split(mesh, cut_faces, 0.999 if is_faceted else _CREASE)
    return DrawnMesh(mesh, (_smooth_normals if is_sampled else vertex_normals)(mesh), is_cut)


def of_body(body: MeshBody, notch: Array, is_faceted: bool) -> DrawnMesh:
    """All of its materials together. The second takes the cut colour."""
    solid, box = body.solid, np.subtract(body.solid.pattern.shape, 1)
    meshes = [
        cut_away(TriangleMesh(in_samples(body, mesh.vertices), mesh.faces), notch, box)
        for mesh in body.meshes
    ]
    whole = joined(meshes)
    is_second = np.arange(len(whole.faces)) >= len(meshes[0].faces)
    cut_faces = is_second if solid.two_tone else on_notch(whole, notch, box)
    return drawn(whole, cut_faces, is_faceted, is_sampled=False)


def _notched(mesh: TriangleMesh, notch: Array, box: Array) -> TriangleMesh:
    side = 4 * box.max()
    block = manifolds.box(side).translate(box / 2 + notch * side / 2)
    return manifolds.to_mesh(manifolds.to_manifold(mesh) - block)


def _trimmed(mesh: TriangleMesh, notch: Array, box: Array) -> TriangleMesh:
    places = np.ix_(*(np.arange(side + 1, dtype=np.float32) for side in box))
    clear = np.full([at.size for at in places], -np.inf, np.float32)
    for axis in np.flatnonzero(notch):
        np.maximum(clear, notch[axis] * (box[axis] / 2 - places[axis]), out=clear)
    return rims.trimmed(RefinedMesh(mesh, mesh.vertices), clear).surface


def _split(mesh: TriangleMesh, is_cut: Mask, crease: float) -> tuple[TriangleMesh, Mask]:
    """With a vertex for each fan of faces that has no crease in it; and which of them are cut.

    Round each vertex, the largest face that is left gathers those that lie like it.
    """
    sides = normals(mesh.vertices[mesh.faces])
    areas = np.linalg.norm(sides, axis=1)
    sides /= np.maximum(areas, 1e-20)[:, None]
    owners = (2 * mesh.faces.astype(np.int64) + is_cut[:, None]).ravel()
    fans = np.zeros(len(owners), np.int64)
    left = (3 * np.argsort(areas, kind="stable")[:, None] + np.arange(3)).ravel()
    for fan in range(1, _FANS):
        progress.report("meshing")
        leaders = np.zeros(2 * len(mesh.vertices), np.int64)
        leaders[owners[left]] = left // 3  # The last to be written is the largest.
        left = left[np.einsum("ij,ij->i", sides[left // 3], sides[leaders[owners[left]]]) < crease]
        fans[left] = fan
    keys = owners * _FANS + fans
    is_used = np.bincount(keys) > 0
    faces, used = (np.cumsum(is_used) - 1)[keys], np.flatnonzero(is_used) // _FANS
    return TriangleMesh(mesh.vertices[used // 2], faces.reshape(-1, 3)), used % 2 == 1


def _smooth_normals(mesh: TriangleMesh) -> Array:
    """Evened among neighbours, since a polished metal would show the grid in its reflections."""
    ways, corners = vertex_normals(mesh), mesh.faces.ravel()
    # A face much longer than a sample belongs to an exact part, whose normals are right already.
    is_small = np.ptp(mesh.vertices[mesh.faces], axis=1).max(axis=1) < 2
    is_free = np.bincount(corners, np.repeat(~is_small, 3), len(ways)) == 0
    for _ in range(_SMOOTHINGS):
        progress.report("meshing")
        means = ways[mesh.faces].sum(axis=1)
        sums = np.transpose([np.bincount(corners, np.repeat(m, 3), len(ways)) for m in means.T])
        ways[is_free] += sums[is_free]
        ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-20)
    return ways
