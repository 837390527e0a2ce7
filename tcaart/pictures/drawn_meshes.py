"""Meshes as they are drawn: cut away, and smooth but for their creases. Lengths are in samples."""

from typing import NamedTuple

import numpy as np

from tcaart.bodies.body import Body, MeshBody, Solid, in_samples
from tcaart.geometry import exact_shapes, manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh, joined, normals, unit, vertex_normals
from tcaart.meshes import rims
from tcaart.meshes.assembling import outside_of, supports_of
from tcaart.meshes.untangling import RefinedMesh
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import progress

_CREASE, _FOLD = np.cos(np.radians([42, 75]))
_FANS = 4  # at most, round one vertex
_KINDS = 4  # of face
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


def drawn(
    mesh: TriangleMesh, cut_faces: Mask, recipe: Recipe, is_exact: Mask | None, solid: Solid
) -> DrawnMesh:
    """The faces that are not exact were made from samples. None leaves it to their size."""
    # Lace's holes meet the model in a crease, however slight.
    is_apart = is_exact if is_exact is not None and recipe.finish == "lace" else False
    creases = np.full(len(mesh.faces), 0.999 if recipe.is_faceted else _CREASE)
    if is_exact is not None:  # Simplified faces turn further, where their surface is smooth.
        creases[~is_exact] = _FOLD
    mesh, kinds = _split(mesh, cut_faces + 2 * is_apart, creases)
    ways = _smooth_normals(mesh) if is_exact is None else _sampled_normals(mesh, is_exact, solid)
    return DrawnMesh(mesh, ways, kinds % 2 == 1)


def exact_faces(body: MeshBody, mesh: TriangleMesh, material: int) -> Mask:
    """Of one material's `mesh`, which a cutaway may have changed."""
    own = body.wholes[material].is_exact
    return own if len(own) == len(mesh.faces) else np.ones(len(mesh.faces), bool)


def of_body(body: MeshBody, notch: Array, recipe: Recipe) -> DrawnMesh:
    """All of its materials together. The second takes the cut colour."""
    solid, box = body.solid, np.subtract(body.solid.pattern.shape, 1)
    meshes = [_placed(mesh, body, notch) for mesh in body.meshes]
    whole = joined(meshes)
    is_second = np.arange(len(whole.faces)) >= len(meshes[0].faces)
    cut_faces = is_second if solid.two_tone else on_notch(whole, notch, box)
    is_exact = np.concatenate([exact_faces(body, mesh, n) for n, mesh in enumerate(meshes)])
    return drawn(whole, cut_faces, recipe, is_exact, solid)


def of_supports(body: Body, notch: Array, recipe: Recipe) -> DrawnMesh | None:
    """If its style shows them, and it has any. They take the cut colour."""
    if recipe.picture.style != "check" or not (supports := supports_of(body, recipe.form)):
        return None
    mesh = _placed(supports.mesh, body, notch)
    count = len(mesh.faces)
    mesh, kinds = _split(mesh, np.ones(count, int), np.full(count, _CREASE))
    return DrawnMesh(mesh, vertex_normals(mesh), kinds == 1) if count else None


def with_supports(body: Body, supports: DrawnMesh, notch: Array, recipe: Recipe) -> DrawnMesh:
    """Only they take the cut colour. A sampled solid is drawn by its triangles too."""
    if isinstance(body, MeshBody):
        own = of_body(body, notch, recipe)
    else:
        mesh = _placed(outside_of(body, recipe.form), body, notch)
        own = drawn(mesh, np.zeros(len(mesh.faces), bool), recipe, None, body)
    is_cut = np.r_[np.zeros_like(own.is_cut), supports.is_cut]
    return DrawnMesh(
        joined([own.mesh, supports.mesh]), np.r_[own.normals, supports.normals], is_cut
    )


def _placed(mesh: TriangleMesh, body: Body, notch: Array) -> TriangleMesh:
    box = np.subtract(body.solid.pattern.shape, 1)
    return cut_away(TriangleMesh(in_samples(body, mesh.vertices), mesh.faces), notch, box)


def _notched(mesh: TriangleMesh, notch: Array, box: Array) -> TriangleMesh:
    side = 4 * box.max()
    block = exact_shapes.box(side).translate(box / 2 + notch * side / 2)
    return manifolds.to_mesh(manifolds.to_manifold(mesh) - block)


def _trimmed(mesh: TriangleMesh, notch: Array, box: Array) -> TriangleMesh:
    places = np.ix_(*(np.arange(side + 1, dtype=np.float32) for side in box))
    clear = np.full([at.size for at in places], -np.inf, np.float32)
    for axis in np.flatnonzero(notch):
        np.maximum(clear, notch[axis] * (box[axis] / 2 - places[axis]), out=clear)
    return rims.trimmed(RefinedMesh(mesh, mesh.vertices), clear).surface


def _split(mesh: TriangleMesh, kinds: Array, creases: Array) -> tuple[TriangleMesh, Array]:
    """With a vertex for each fan of faces that is of one kind and has no crease; and their kinds.

    Round each vertex, the largest face that is left gathers those that lie like it.
    """
    sides = normals(mesh.vertices.take(mesh.faces, axis=0))
    areas = np.linalg.norm(sides, axis=1)
    sides /= np.maximum(areas, 1e-20)[:, None]
    owners = (_KINDS * mesh.faces.astype(np.int64) + kinds[:, None]).ravel()
    fans = np.zeros(len(owners), np.int64)
    left = (3 * np.argsort(areas, kind="stable")[:, None] + np.arange(3)).ravel()
    for fan in range(1, _FANS):
        progress.report("meshing")
        leaders = np.zeros(_KINDS * len(mesh.vertices), np.int64)
        own, owner = left // 3, owners[left]
        leaders[owner] = own  # The last to be written is the largest.
        crease = np.minimum(creases[own], creases[leader := leaders[owner]])
        facing = np.einsum("ij,ij->i", sides.take(own, axis=0), sides.take(leader, axis=0))
        left = left[facing < crease]
        fans[left] = fan
    keys = owners * _FANS + fans
    is_used = np.bincount(keys) > 0
    faces, used = (np.cumsum(is_used) - 1)[keys], np.flatnonzero(is_used) // _FANS
    return TriangleMesh(mesh.vertices[used // _KINDS], faces.reshape(-1, 3)), used % _KINDS


def _sampled_normals(mesh: TriangleMesh, is_exact: Mask, solid: Solid) -> Array:
    """Simplified faces are too few to show their surface's normals, and its samples have them."""
    ways = vertex_normals(mesh)
    free = np.flatnonzero(np.bincount(mesh.faces[is_exact].ravel(), minlength=len(ways)) == 0)
    slopes = -unit(filters.slopes_at(solid.signed_distance(), mesh.vertices[free]).T)
    agrees = np.einsum("ij,ij->i", slopes, ways[free]) > _CREASE
    ways[free[agrees]] = slopes[agrees]
    return ways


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
