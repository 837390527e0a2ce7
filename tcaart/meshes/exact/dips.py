"""Removing the dips of a self-supporting finish, where a layer would begin in mid-air."""

from typing import Any

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import untangling
from tcaart.meshes.exact import rounding, traced
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.untangling import RefinedMesh
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array

_SLIGHT = 0.02  # mm of depth
_SPARE = 0.03  # mm round a dip


def without_dips(own: TracedMesh, pitch: float) -> Any:
    """The pattern's own are raised. One at a hole's rim is cut off, since its faces cannot move.

    It gives one of manifold3d's solids.
    """
    own = rounding.in_single_precision(own)
    before, faces = own.mesh.vertices, own.mesh.faces
    refined = RefinedMesh(TriangleMesh(after := before.copy(), faces), before)
    untangling.settle(refined, pitch)
    rises, (tails, heads) = after[:, 2] - before[:, 2], own.mesh.edges()
    tails, heads = tails[rises[tails] > 0], heads[rises[tails] > 0]
    dips = topology.groups(tails[rises[heads] > 0], heads[rises[heads] > 0], len(before))
    on_model, on_pattern = (dips[faces[each]] for each in (own.sources >= 0, own.sources < 0))
    at_rims = np.intersect1d(np.intersect1d(dips[rises > _SLIGHT], on_model), on_pattern)
    cutters = []
    for dip in at_rims:
        edges = dips[tails] == dip
        cutters.append(
            _below(before[tails[edges]], before[heads[edges]], after[tails[edges], 2].max())
        )
    held = faces[own.sources >= 0]
    after[held] = before[held]
    untangling.untangle(refined, None, closed=True)
    return own._replace(mesh=refined.surface).solid() - Manifold.batch_boolean(cutters, OpType.Add)


def _below(tails: Array, heads: Array, level: float) -> Any:
    """All of these edges that is below a level, under a low pointed roof."""
    share = (level - tails[:, 2]) / np.maximum(heads[:, 2] - tails[:, 2], 1e-9)
    rim = (tails + share.clip(0, 1)[:, None] * (heads - tails)).astype(float)
    plan = np.vstack([rim, tails])[:, :2]
    middle = plan.mean(axis=0)
    plan += _SPARE * np.sign(plan - middle)
    heights = (level, tails[:, 2].min() - _SPARE)
    points = [np.column_stack([plan, np.full(len(plan), height)]) for height in heights]
    return traced.hull_of(np.vstack([*points, [*middle, level + 3 * _SPARE]]))
