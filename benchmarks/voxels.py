"""Filling a mesh of 200,000 triangles at 256³, against trimesh's voxeliser."""

from pathlib import Path

import numpy as np
import trimesh

from benchmarks import timing
from tcaart.geometry import voxels
from tcaart.geometry.triangle_mesh import TriangleMesh

SIDE = 256
_ALONE = f"""
import numpy as np
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry import voxels
voxels.depth(TriangleMesh(**np.load("lumpy.npz")), ({SIDE},) * 3, 4)
"""


def lumpy_ring():
    mesh = trimesh.creation.torus(2, 1, major_sections=500, minor_sections=200)
    points = mesh.vertices + 0.1 * np.sin(4 * mesh.vertices[:, [1, 2, 0]])
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0) * (SIDE - 1)
    return TriangleMesh(points.astype(np.float32), mesh.faces.astype(np.int32))


def run():
    surface = lumpy_ring()
    (ours,) = timing.best(lambda: voxels.signed_distance(surface, (SIDE,) * 3, 4), rounds=3)
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, process=False)
    (peer,) = timing.best(lambda: mesh.voxelized(1.0).fill(), rounds=1)
    work = f"Fill {len(surface.faces):,} triangles at {SIDE}³"
    timing.faster(work, ours, peer, "trimesh", 10)
    np.savez("lumpy.npz", vertices=surface.vertices, faces=surface.faces)
    _, peak = timing.process("-c", _ALONE)
    Path("lumpy.npz").unlink()
    timing.row(f"{work}: peak memory in GB", f"{peak / 1e9:.2f} GB", "", peak / 1e9, 2, most=True)
