"""Giving a mesh the exact surfaces of its parts, by manifold3d's boolean operations."""

from typing import Any

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.bodies.body import Solid
from tcaart.bodies.exact_parts import nothing_after_subtracting
from tcaart.geometry import manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.crossings import crossed
from tcaart.meshes.validity import soundness
from tcaart.numerics.arrays import Array
from tcaart.runtime import progress

_TRIES = 6
_NUDGE, _TOLERANCE = 1e-3, 2e-4  # mm
_SLIVER = 2.0  # cubic samples


def with_parts(surfaces: list[TriangleMesh], solid: Solid) -> list[TriangleMesh]:
    """They stand on z = 0, before and after."""
    lowered = solid.origin
    solids = [(manifolds.to_manifold(p.mesh).translate(lowered), p.is_added) for p in solid.parts]
    results = [_combined(surface, solids, _SLIVER * solid.pitch**3) for surface in surfaces]
    if not (results := [result for result in results if len(result.faces)]):
        raise nothing_after_subtracting()
    floor = min(result.vertices[:, 2].min() for result in results)
    for result in results:
        result.vertices[:, 2] -= floor
    return results


def _combined(surface: TriangleMesh, parts: list[tuple[Any, bool]], least: float) -> TriangleMesh:
    """The result is sound in double precision, but a sliver of it may not be in single.

    It is then tried again, with the slivers collapsed and the parts moved by a micrometre.
    """
    body = manifolds.to_manifold(surface)
    nudges = np.random.default_rng(0).uniform(_NUDGE / 2, _NUDGE, (_TRIES, 3))
    for attempt, nudge in enumerate(nudges):
        progress.report("fitting parts", attempt, _TRIES)
        whole = body
        for solid, is_added in parts:
            moved = _nudged(solid, nudge * attempt, is_added)
            whole = whole + moved if is_added else whole - moved
        whole = whole.simplify(_TOLERANCE * attempt) if attempt else whole
        if not len((result := manifolds.to_mesh(whole)).faces):
            break
        if (sound := soundness(result)).bodies + sound.cavities > 1:
            sound = soundness(result := manifolds.to_mesh(_without_slivers(whole, least)))
        if sound.valid and not crossed(result).any():
            break
    return result


def _nudged(solid: Any, nudge: Array, is_added: bool) -> Any:
    """A hole grows instead, or it might leave a film where it was flush."""
    if is_added:
        return solid.translate(nudge)
    low, high = np.reshape(solid.bounding_box(), (2, 3))
    factors = 1 + 2 * nudge / (high - low)
    return solid.scale(factors).translate((1 - factors) * (low + high) / 2)


def _without_slivers(solid: Any, least: float) -> Any:
    """A cut may leave tiny bodies, and a union tiny hollows, that the samples did not show."""
    shells = solid.decompose()
    kept = [shell for shell in shells if abs(shell.volume()) > least]
    return solid if len(kept) in (0, len(shells)) else Manifold.batch_boolean(kept, OpType.Add)
