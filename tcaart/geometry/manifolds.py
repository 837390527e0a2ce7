"""Meshes as manifold3d's solids, and back."""

from typing import Any

import numpy as np
from manifold3d import Manifold, ManifoldError, Mesh64

from tcaart.geometry.triangle_mesh import TriangleMesh


def to_manifold(mesh: TriangleMesh) -> Any:
    """The mesh must be closed, as all that tcaart makes are. A user's goes through `if_closed`."""
    vertices = np.array(mesh.vertices, float, order="C")
    return Manifold(Mesh64(vertices, np.array(mesh.faces, np.uint64, order="C")))


def if_closed(mesh: TriangleMesh) -> Any:
    """None, if it is not."""
    try:
        return to_manifold(mesh)
    except ManifoldError:
        return None


def to_mesh(solid: Any, dtype: type = np.float32) -> TriangleMesh:
    mesh = solid.to_mesh64()
    vertices, faces = mesh.vert_properties[:, :3], mesh.tri_verts
    return TriangleMesh(np.array(vertices, dtype), np.array(faces, np.int32))
