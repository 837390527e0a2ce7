"""Meshes whose faces know which face of the model's file they lie in, through any boolean."""

from typing import Any, NamedTuple

import numpy as np
from manifold3d import Manifold, Mesh64

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Mask

OF_TOOLS = 1 << 30
"""Faces that are exact but not the model's are numbered from here, past those of any file."""


class TracedMesh(NamedTuple):
    mesh: TriangleMesh
    sources: Array
    """For each face, that of the file; −1 for none."""

    def only(self, faces: Mask) -> "TracedMesh":
        """These faces, and the vertices that they use."""
        kept = self.mesh.faces.compress(faces, axis=0)
        is_used = np.bincount(kept.ravel(), minlength=len(self.mesh.vertices)) > 0
        numbers = np.cumsum(is_used, dtype=np.int32) - 1
        mesh = TriangleMesh(self.mesh.vertices.compress(is_used, axis=0), numbers[kept])
        return TracedMesh(mesh, self.sources[faces])

    def bounds(self) -> Array:
        return self.mesh.bounds()

    def moved(self, factors: Array, shift: Array) -> "TracedMesh":
        return self._replace(
            mesh=TriangleMesh(self.mesh.vertices * factors + shift, self.mesh.faces)
        )

    def solid(self) -> Any:
        """As manifold3d's. It must be closed."""
        vertices, faces = np.array(self.mesh.vertices, float, order="C"), self.mesh.faces
        ids = (self.sources + 1).astype(np.uint64)
        return Manifold(Mesh64(vertices, np.array(faces, np.uint64, order="C"), face_id=ids))


def untraced(mesh: TriangleMesh) -> TracedMesh:
    return TracedMesh(mesh, np.full(len(mesh.faces), -1))


def hull_of(points: Array) -> Any:
    """The convex solid round these points. None of its faces is the file's."""
    hull = Manifold.hull_points(points)
    return hull if hull.is_empty() else untraced(of_solid(hull).mesh).solid()


def as_tool(solid: Any) -> Any:
    """The same solid, whose faces will not be taken for those of the model that it cuts."""
    mesh = of_solid(solid).mesh
    return TracedMesh(mesh, OF_TOOLS + np.arange(len(mesh.faces))).solid()


def of_solid(solid: Any) -> TracedMesh:
    mesh = solid.to_mesh64()
    vertices, faces = np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int32)
    return TracedMesh(TriangleMesh(vertices, faces), np.array(mesh.face_id, np.int64) - 1)
