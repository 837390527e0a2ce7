"""Branches as a solid. Each is a tube through level rings, so that every layer of it is round."""

import math

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.exact import traced
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.layers import LAYER
from tcaart.meshes.supports.clearance import Clearance
from tcaart.meshes.supports.routing import GAP, SLIMMEST, Branch
from tcaart.numerics.arrays import Array

CONTACT = 0.35  # mm of radius

_SIDES = 12
_TAPER, _STOUTEST = 0.022, 2.5  # mm of radius: for each millimetre down, and at most
_BRIM, _SOLE = 2.0, 0.45  # mm: how much wider a foot is than its trunk, and its rim's height
_SUNK = 0.25  # mm into what a branch ends in
_ROOMY = 2.2  # mm of room that straightening must leave, where there was as much
_STAGGER = 0.02  # mm: rings in one plane would meet edge to edge
_GOLDEN = (math.sqrt(5) - 1) / 2


def rings_of(branches: list[Branch], clearance: Clearance, stoutness: float = 1) -> list[Array]:
    """For each branch, the x, y, z and radius of its rings from the top down."""
    found, radii = [], dict[tuple[Branch, float], float]()
    for number, branch in enumerate(branches):
        places = np.array(branch.places)
        rings = [
            [*branch.contact[:2], branch.contact[2] + LAYER / 2, CONTACT],
            [*places[0], CONTACT],
        ]
        if len(places) > 1:
            most = 0.95 * radii[branch.trunk, places[-1, 2]] if branch.trunk else np.inf
            shaft = _shaft(places[1:], np.array(branch.loads[1:]), most, stoutness, clearance)
            radii |= {(branch, z): radius for *_, z, radius in shaft}
            rings += (shaft + np.array([0, 0, _STAGGER * (number * _GOLDEN % 1), 0])).tolist()
        found.append(np.array(rings + _end(branch, rings[-1], clearance)))
    return found


def union_of(tubes: list[Array], grown: float = 0) -> Manifold:
    """Larger all round by `grown`. None of its faces will be taken for the object's."""
    solids = [_tube(rings, number * _GOLDEN, grown) for number, rings in enumerate(tubes)]
    return traced.as_tool(Manifold.batch_boolean(solids, OpType.Add))


def _shaft(
    places: Array, loads: Array, most: float, stoutness: float, clearance: Clearance
) -> Array:
    """The rings where it bends or is joined. It never thins on its way down."""
    joints = np.unique([0, *(np.flatnonzero(np.diff(loads)) + 1), len(places) - 1])
    kept, places = [0], places.copy()
    for last in joints[1:]:
        while kept[-1] < last:
            kept.append(_straighten(places, kept[-1], last, clearance))
    wanted = SLIMMEST * loads**0.25 + stoutness * _TAPER * (places[0, 2] - places[:, 2])
    wanted = wanted.clip(0, stoutness * _STOUTEST)
    radii = np.minimum(wanted, clearance.room_at(places) - GAP).clip(SLIMMEST, None).clip(0, most)
    return np.c_[places, np.minimum.accumulate(radii[::-1])[::-1]][kept]


def _straighten(places: Array, first: int, last: int, clearance: Clearance) -> int:
    """Put as many as there is room for in a line from the first. Returns the last of those."""
    ample = max(_ROOMY, clearance.steps[0])
    for end in range(last, first + 1, -1):
        line, own = (
            np.linspace(places[first], places[end], end - first + 1),
            places[first : end + 1],
        )
        if (clearance.room_at(line) >= np.minimum(clearance.room_at(own), ample) - 0.01).all():
            own[:] = line
            return end
    return first + 1


def _end(branch: Branch, last: list[float], clearance: Clearance) -> list[list[float]]:
    """Within its trunk, a wide foot on the bed, or a narrow one that snaps off the object."""
    *above, height, radius = last
    if branch.foot is None:
        return [[*above, height - _SUNK, CONTACT]]
    x, y, z = branch.foot.tolist()
    is_prop, length = len(branch.places) == 1, height - z
    if z == clearance.bed and is_prop:
        return [[x, y, z, min(CONTACT + 0.35 * length, 2 * SLIMMEST)]]
    if z == clearance.bed:
        wide = max(min(radius + _BRIM, float(clearance.room_at(branch.foot)) - GAP), radius)
        return [[x, y, z + _SOLE, wide], [x, y, z, wide]]
    narrow = max(CONTACT, radius / 2)
    rings = [[x, y, z, narrow], [x, y, max(z - _SUNK, (z + clearance.bed) / 2), 0.9 * narrow]]
    if is_prop and length > 3:
        ends = np.array([[*above, height], [x, y, z]])
        middle = [ends[0] + share * (ends[1] - ends[0]) for share in (1 / length, 1 - 1 / length)]
        return [*([*place, SLIMMEST] for place in middle), *rings]
    return rings


def _tube(rings: Array, phase: float, grown: float) -> Manifold:
    turns = math.tau * (np.arange(_SIDES) + phase) / _SIDES
    circle = np.c_[np.cos(turns), np.sin(turns), np.zeros(_SIDES)]
    points = rings[:, None, :3] + (rings[:, 3, None, None] + grown) * circle
    points[[0, -1], :, 2] += [[grown], [-grown]]
    upper = np.arange(_SIDES * (len(rings) - 1)).reshape(-1, _SIDES)
    a, b = upper.ravel(), np.roll(upper, -1, axis=1).ravel()
    fan = np.c_[np.zeros(_SIDES - 2, int), np.arange(1, _SIDES - 1), np.arange(2, _SIDES)]
    sides = np.c_[a, a + _SIDES, b], np.c_[b, a + _SIDES, b + _SIDES]
    faces = np.vstack([fan, *sides, fan[:, ::-1] + upper.size])
    return TracedMesh(TriangleMesh(points.reshape(-1, 3), faces), np.arange(len(faces))).solid()
