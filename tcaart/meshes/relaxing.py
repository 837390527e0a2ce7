"""Smoothing a mesh by moving each vertex towards its neighbours, with the boundary fixed."""

import numpy as np
from scipy import sparse

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import progress
from tcaart.numerics.arrays import Shape

_PULLS = {"laplacian": (0.5,), "taubin": (0.5, -0.53)}

_KEPT = 0.03  # of each vertex's first place: without it, a crumb would shrink to one point


def relaxed(surface: TriangleMesh, method: str, passes: int, shape: Shape) -> TriangleMesh:
    """Relax a mesh whose vertices lie on the edges of a grid of this shape, in its units."""
    start = surface.vertices
    tail, head = surface.edges()
    links = sparse.csr_array((np.ones(len(tail), np.float32), (tail, head)), (len(start),) * 2)
    mean = sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links
    # On the box's faces a vertex stays put, which keeps the caps flat and the tiles matched.
    free = ((start > 0) & (start < np.array(shape) - 1)).all(axis=1, keepdims=True)

    vertices = start
    for done in range(passes):
        progress.report("relaxing", done, passes)
        for pull in _PULLS[method]:
            vertices = vertices + np.float32(pull) * free * (mean @ vertices - vertices)
    vertices = np.clip(vertices, 0, np.array(shape) - 1)
    return TriangleMesh((vertices + _KEPT * (start - vertices)).astype(np.float32), surface.faces)
