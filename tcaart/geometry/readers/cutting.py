"""Negative parts cut out of solid ones, through manifold3d."""

from typing import Any

import numpy as np

from tcaart.geometry.readers.mesh_file import MeshError, MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array


def cut(solids: list[MeshFile], negatives: list[MeshFile]) -> list[MeshFile]:
    """What is left of each solid. One that is clear of them all need not be closed."""
    if not solids or not negatives:
        return solids
    from manifold3d import Manifold, OpType

    ours, theirs = _boxes(solids)[:, None], _boxes(negatives)[None]
    overlaps = (ours[:, :, 0] < theirs[:, :, 1]) & (theirs[:, :, 0] < ours[:, :, 1])
    meets: Any = overlaps.all(axis=2)
    near = [_closed(mesh) for mesh, used in zip(negatives, meets.any(axis=0), strict=True) if used]
    cutter = Manifold.batch_boolean(near, OpType.Add)
    return [
        _mesh(_closed(solid) - cutter, solid) if met else solid
        for solid, met in zip(solids, meets.any(axis=1), strict=True)
    ]


def _boxes(meshes: list[MeshFile]) -> Array:
    boxes = np.array([(m.vertices.min(axis=0), m.vertices.max(axis=0)) for m in meshes])
    if not np.isfinite(boxes).all():
        raise MeshError("has coordinates that are not finite numbers", "Repair the model.")
    return boxes


def _closed(mesh: MeshFile) -> Any:
    from manifold3d import Manifold, OpType

    from tcaart.geometry.manifolds import if_closed

    points, faces = mesh.vertices, mesh.faces
    if np.linalg.det((points - points[0])[faces]).sum() < 0:  # inside-out
        faces = faces[:, ::-1]
    if (body := if_closed(TriangleMesh(points, faces))) is None:
        welded, numbers = np.unique(points, axis=0, return_inverse=True)
        body = if_closed(TriangleMesh(welded, numbers.ravel()[faces]))
    if body is None:
        raise MeshError(
            "has a negative part that cannot be cut out, as it or the part it cuts is not closed",
            "Repair both in the slicer, or remove the negative part.",
        )
    # Bodies that overlap must become one first. A cavity, though, belongs with the body round it.
    shells = body.decompose()
    if len(shells) > 1 and all(shell.volume() > 0 for shell in shells):
        return Manifold.batch_boolean(shells, OpType.Add)
    return body


def _mesh(body: Any, solid: MeshFile) -> MeshFile:
    """It keeps the names of the solid that it was cut from, and its colour if it has only one."""
    mesh = body.to_mesh64()
    points, faces = np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int64)
    colours = None
    if solid.colours is not None and (solid.colours == solid.colours[0, 0]).all():
        colours = np.tile(solid.colours[0], (len(faces), 1, 1))
    groups = dict.fromkeys(solid.groups, np.arange(len(faces)))
    return MeshFile(points, faces, colours=colours, groups=groups)
