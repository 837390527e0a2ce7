"""Each vertex's share of the area, for a mesh that is measured at every step."""

import numpy as np

from tcaart.geometry.adjacency import point
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.vectors import dot, normal_of
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime import jit


def vertex_areas(mesh: TriangleMesh) -> Array:
    """A third of each face's area goes to each of its corners."""
    areas = np.zeros(len(mesh.vertices))
    _share_out(np.ascontiguousarray(mesh.vertices), mesh.faces, areas)
    return areas


@jit.kernel
def _share_out(vertices: Floats, faces: Array, areas: Array) -> None:
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        across = normal_of(point(vertices, a), point(vertices, b), point(vertices, c))
        third = np.sqrt(dot(across, across)) / 6
        for corner in (a, b, c):
            areas[corner] += third
