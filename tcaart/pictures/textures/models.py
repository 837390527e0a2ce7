"""The triangles that a skin is baked onto, with their parts, normals and tangents."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tcaart.bodies.finishes import stock
from tcaart.geometry.oriented_mesh import sides_at_edges
from tcaart.geometry.readers.mesh_file import UNNAMED, MeshFile, distinct
from tcaart.geometry.smooth_faces import SmoothFaces
from tcaart.geometry.triangle_mesh import TriangleMesh, corner_angles, normals, transformed, unit
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array
from tcaart.simulation.volume import Volume


@dataclass(frozen=True, eq=False)
class Model:
    file: MeshFile
    """With its faces turned outwards."""

    matrix: Array
    """From its coordinates to those of the skin's points."""

    is_users: bool
    """Whether it is a file of the user's. Any other is in millimetres, with z up."""

    @cached_property
    def places(self) -> Array:
        """Of its vertices, among the skin's points."""
        return transformed(self.file.vertices, self.matrix).astype(np.float32)

    @cached_property
    def welded(self) -> TriangleMesh:
        """The same faces among the skin's points, with one vertex at each place."""
        vertices, numbers = np.unique(self.places, axis=0, return_inverse=True)
        return TriangleMesh(vertices, numbers.ravel().astype(np.int32)[self.file.faces])

    @cached_property
    def normals(self) -> Array:
        """For each corner, in its own coordinates. They are smooth but at sharp edges."""
        ways = unit(normals(self._corners))[:, None]
        return _unit_or(_summed(self._angles * ways, self._fans), np.array([0.0, 0.0, 1.0]))

    def tangents(self, uvs: Array) -> Array:
        """For each corner, as glTF has them. They are averaged as Blender's MikkTSpace does it."""
        (a, b), (p, q) = (np.moveaxis(v[:, 1:] - v[:, :1], 1, 0) for v in (self._corners, uvs))
        sides = np.where(p[:, 0] * q[:, 1] < p[:, 1] * q[:, 0], -1, 1)[:, None]
        along = (sides * (a * q[:, 1:] - b * p[:, 1:]))[:, None]
        groups = 2 * self._fans.astype(np.int64) + (sides.repeat(3) > 0)
        for column in np.rint(1e5 * uvs.reshape(-1, 2).T):
            ranks = np.unique(column, return_inverse=True)[1]
            groups = np.unique(groups * len(ranks) + ranks, return_inverse=True)[1]
        ways = self.normals
        sums = _summed(self._angles * unit(_across(unit(along), ways)), groups)
        any_way = unit(_across(np.eye(3)[np.abs(ways).argmin(axis=2)], ways))
        tangents = _unit_or(_across(sums, ways), any_way)
        return np.dstack([tangents, sides.repeat(3, axis=1)]).astype(np.float32)

    def parts(self) -> dict[str, Array]:
        """The faces of its smallest groups that do not overlap, and those that are left over."""
        found, is_left = [], np.ones(len(self.file.faces), bool)
        for name, faces in sorted(self.file.groups.items(), key=lambda group: len(group[1])):
            if len(faces) and is_left[faces].all():
                found.append((name, faces))
                is_left[faces] = False
        found += [(UNNAMED, np.flatnonzero(is_left))] if is_left.any() else []
        if len(found) == 1:  # A lone object is often named for a private file.
            return {UNNAMED: np.arange(len(is_left))}
        names, faces_of = zip(*sorted(found, key=lambda part: part[1].min()), strict=True)
        return dict(zip(distinct(names), faces_of, strict=True))

    @cached_property
    def _corners(self) -> Array:
        """At about the size of the skin, whatever the file's unit."""
        return self.file.vertices[self.file.faces] * np.abs(self.matrix[:3, :3]).max()

    @cached_property
    def _angles(self) -> Array:
        return corner_angles(self._corners)[..., None]

    @cached_property
    def _fans(self) -> Array:
        """For each corner, a number that those share which have one normal."""
        mesh = self.welded
        is_smooth, vertices = ~SmoothFaces(mesh).is_sharp, mesh.faces.ravel()
        one, other = (s[is_smooth] for s in sides_at_edges(mesh.faces, len(mesh.vertices))[:2])
        tails = np.r_[one, one - one % 3 + (one + 1) % 3]
        heads = np.r_[other - other % 3 + (other + 1) % 3, other]
        meet = vertices[tails] == vertices[heads]
        return topology.groups(tails[meet], heads[meet], len(vertices))


def model_of(volume: Volume) -> Model:
    surface = volume.surface
    if not surface.skin.is_mesh:
        mesh = stock.model_of(volume).mesh
        used, faces = np.unique(mesh.faces, return_inverse=True)
        file = MeshFile(mesh.vertices[used].astype(float), faces.reshape(-1, 3))
        return Model(file, np.eye(4), False)
    (file, matrix), outward = surface.mesh_file, surface.mesh
    placed, is_own = transformed(file.vertices, matrix), outward.sources >= 0
    sources = outward.sources[is_own]
    right = normals(outward.mesh.vertices[outward.mesh.faces[is_own]])
    inward = sources[(normals(placed[file.faces[sources]]) * right).sum(axis=1) < 0]

    def turned(at_corners: Array) -> Array:
        at_corners = at_corners.copy()
        at_corners[inward] = at_corners[inward, ::-1]
        return at_corners

    if surface.skin.piece:
        return Model(MeshFile(placed, turned(file.faces)), np.eye(4), False)
    uvs, colours = (None if each is None else turned(each) for each in (file.uvs, file.colours))
    return Model(replace(file, faces=turned(file.faces), uvs=uvs, colours=colours), matrix, True)


def _summed(at_corners: Array, groups: Array) -> Array:
    sums = [np.bincount(groups, column)[groups] for column in at_corners.reshape(-1, 3).T]
    return np.transpose(sums).reshape(-1, 3, 3)


def _across(vectors: Array, ways: Array) -> Array:
    return vectors - ways * (vectors * ways).sum(axis=-1, keepdims=True)


def _unit_or(vectors: Array, otherwise: Array) -> Array:
    is_short = np.linalg.norm(vectors, axis=-1, keepdims=True) < 1e-9
    return np.where(is_short, otherwise, unit(vectors))
