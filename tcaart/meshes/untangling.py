"""Taking back as little of a mesh's refinement as will keep it from cutting itself.

Each vertex has a home, and the mesh with all at home is sound. The vertices of a faulty face step
towards theirs until no fault is left, which is so at the latest when they all arrive.
"""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.crossings import FaceTree
from tcaart.meshes.shells import misplaced, shells_of
from tcaart.meshes.validity import coincident
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import progress

_STEPS = np.array([0, 0.011, 0.027, 0.06, 0.12, 0.21, 0.34, 0.51, 0.73, 1])  # of the way home


@dataclass(frozen=True, eq=False)
class RefinedMesh:
    """A mesh as we would like it, and a safe place for each of its vertices."""

    surface: TriangleMesh
    homes: Array


def untangle(refined: RefinedMesh, twins: Array | None, closed: bool) -> None:
    """Move the vertices, in place. Those with the same number in `twins` move together."""
    progress.report("untangling")
    vertices, faces = refined.surface.vertices, refined.surface.faces
    wished, steps = vertices.copy(), np.zeros(len(vertices), np.uint8)
    tree, changed = FaceTree(refined.surface), None
    while True:
        away = steps < len(_STEPS) - 1
        moving = _corners(refined.surface, tree.crossed(changed)) & away
        if closed and not moving.any():
            shells = shells_of(refined.surface)
            wrong = misplaced(refined.surface, shells)[shells.labels] | shells.flat
            moving = (_corners(refined.surface, wrong) | coincident(vertices)) & away
        if not moving.any():
            return
        if twins is not None:
            moving[twins[moving]] = True
            moving = moving[twins]
        at = np.flatnonzero(moving)
        steps[at] += 1
        vertices[at] = wished[at] + _STEPS[steps[at], None] * (refined.homes[at] - wished[at])
        a, b, c = moving.take(faces).T
        changed = a | b | c


def _corners(surface: TriangleMesh, faces: Mask) -> Mask:
    corners = np.zeros(len(surface.vertices), bool)
    corners[surface.faces[faces]] = True
    return corners
