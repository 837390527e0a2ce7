"""The solid's meshes as they are photographed: cut away, coloured, smooth but for their creases."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tcaart.geometry import manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.meshes import assembling, rims
from tcaart.meshes.untangling import RefinedMesh
from tcaart.numerics.arrays import Array, Mask
from tcaart.pictures.vertex_colours import VertexColours, vertex_normals
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import progress

_CREASE = np.cos(np.radians(42))
_FANS = 4  # at most, round one vertex
_SMOOTHINGS = 2
_ON_NOTCH = 1e-3  # samples


class ShadedMesh(NamedTuple):
    """Lengths are in the solid's samples, and colours in linear light."""

    mesh: TriangleMesh
    normals: Array
    colours: Array
    backs: Array | None
    """The colours of an open surface's other side."""


def shaded_meshes(coat: VertexColours, recipe: Recipe) -> Iterator[ShadedMesh]:
    solid, body = coat.solid, coat.scene.body
    if body.open:
        solid = dataclasses.replace(solid, open=True, two_tone=False, parts=())
    progress.report("meshing")
    notch, box = np.array(body.notch), np.array(body.box)
    for material, whole in enumerate(assembling.finished(solid, recipe.form)):
        progress.report("meshing")
        mesh = TriangleMesh(coat.in_samples(whole.vertices), whole.faces)
        if notch.any():
            mesh = (_trimmed if body.open else _notched)(mesh, notch, box)
        if not len(mesh.faces):
            continue
        is_cut = np.full(len(mesh.faces), body.open or bool(material))
        if not (body.open or body.two_tone):
            is_cut = coat.cut_faces(TriangleMesh(coat.in_millimetres(mesh.vertices), mesh.faces))
            for axis in np.flatnonzero(notch):
                on_notch = np.abs(mesh.vertices[:, axis] - box[axis] / 2) < _ON_NOTCH
                is_cut |= on_notch[mesh.faces].all(axis=1)
        is_faceted = recipe.form.smooth == "none"
        mesh, is_cut = _split(mesh, is_cut, 0.999 if is_faceted else _CREASE)
        ways, places = _smooth_normals(mesh), coat.in_millimetres(mesh.vertices)
        backs = coat.colours(places, ~is_cut, -ways) if body.open else None
        yield ShadedMesh(mesh, ways, coat.colours(places, is_cut, ways), backs)


def _notched(mesh: TriangleMesh, notch: Array, box: Array) -> TriangleMesh:
    from manifold3d import Manifold

    side = 4 * box.max()
    block = Manifold.cube((side,) * 3, center=True).translate(box / 2 + notch * side / 2)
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
