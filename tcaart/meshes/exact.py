"""Giving a mesh the exact surfaces of its parts, by manifold3d's boolean operations."""

from typing import Any

import numpy as np
from manifold3d import Manifold

from tcaart.geometry import exact_parts
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import progress
from tcaart.machine.errors import InputError
from tcaart.meshes.crossings import crossed
from tcaart.meshes.validity import soundness
from tcaart.solids import boxes
from tcaart.solids.solid import Solid

_TRIES = 6
_NUDGE = 1e-3  # mm
_SLIVER = 2.0  # cubic samples


def with_parts(surfaces: list[TriangleMesh], solid: Solid) -> list[TriangleMesh]:
    """They stand on z = 0, before and after."""
    lowered = (0, 0, -boxes.floor(solid))
    solids = [(exact_parts.solid_of(p.mesh).translate(lowered), p.is_added) for p in solid.parts]
    results = [_combined(surface, solids, _SLIVER * solid.pitch**3) for surface in surfaces]
    if not (results := [result for result in results if len(result.faces)]):
        raise InputError("form.subtract leaves nothing of the object. Make its parts smaller.")
    floor = min(result.vertices[:, 2].min() for result in results)
    for result in results:
        result.vertices[:, 2] -= floor
    return results


def _combined(surface: TriangleMesh, parts: list[tuple[Any, bool]], least: float) -> TriangleMesh:
    """The result is sound in double precision, but a sliver of it may not be in single.

    The parts are then moved by a micrometre, and it is tried again.
    """
    body = exact_parts.solid_of(surface)
    nudges = np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, (_TRIES, 3)) * [1, 1, 0]
    for attempt, nudge in enumerate(nudges):
        progress.report("fitting parts", attempt, _TRIES)
        whole = body
        for solid, is_added in parts:
            moved = solid.translate(nudge * attempt)
            whole = whole + moved if is_added else whole - moved
        if not len((result := exact_parts.mesh_of(whole)).faces):
            break
        if (sound := soundness(result)).bodies + sound.cavities > 1:
            sound = soundness(result := exact_parts.mesh_of(_without_slivers(whole, least)))
        if sound.valid and not crossed(result).any():
            break
    return result


def _without_slivers(solid: Any, least: float) -> Any:
    """A cut may leave tiny bodies, and a union tiny hollows, that the samples did not show."""
    shells = solid.decompose()
    kept = [shell for shell in shells if abs(shell.volume()) > least]
    return solid if len(kept) in (0, len(shells)) else Manifold.compose(kept)
