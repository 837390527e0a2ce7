"""Fewer triangles, and never at the cost of a valid solid."""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import progress
from tcaart.meshes.validity import soundness

_ROUNDS = 12
_FIRST, _LAST = 0.02, 4.0  # tolerances, in samples
_VOLUME_KEPT = 0.05
_CLOSE_ENOUGH = 0.75  # of the budget


def simplified(surface: TriangleMesh, budget: int, pitch: float) -> TriangleMesh:
    """The finest valid mesh found within the budget, or else the smallest valid one."""
    from manifold3d import Manifold, Mesh

    if len(surface.faces) <= budget:
        return surface
    before, best = soundness(surface), surface
    whole = Manifold(Mesh(surface.vertices, surface.faces.astype(np.uint32)))
    low, high, tolerance = 0.0, np.inf, _FIRST * len(surface.faces) / budget
    for done in range(_ROUNDS):
        progress.report("simplifying", done, _ROUNDS)
        tolerance = min(tolerance, _LAST)
        mesh = whole.simplify(tolerance * pitch).to_mesh()
        trial = TriangleMesh(
            np.array(mesh.vert_properties[:, :3], np.float32), np.array(mesh.tri_verts, np.int32)
        )
        count = len(trial.faces)
        if count:
            trial.vertices[:, 2] = np.maximum(
                trial.vertices[:, 2] - max(trial.vertices[:, 2].min(), 0), 0
            )
        after = soundness(trial)
        alike = (after.bodies, after.cavities) == (before.bodies, before.cavities)
        shrunk = abs(after.volume / before.volume - 1) > _VOLUME_KEPT
        usable = after.valid and alike and not shrunk
        if usable and (count < len(best.faces) > budget or len(best.faces) < count <= budget):
            best = trial
        if _CLOSE_ENOUGH * budget <= len(best.faces) <= budget or (
            count > budget and tolerance == _LAST
        ):
            break
        if count > budget and not shrunk:
            low = tolerance
        elif usable or shrunk:
            high = tolerance
        else:  # Validity comes and goes with the tolerance, so try one close by.
            tolerance *= 1.07
            continue
        tolerance = 2 * low if high == np.inf else (low + high) / 2
    return best
