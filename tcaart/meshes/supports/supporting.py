"""An object's supports: added round by round until its layers need no more, and fused with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.bodies.body import Body
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.exact import rounding, traced
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.faults import MOST_NECK
from tcaart.meshes.layers import CAUTIOUS, layers_of
from tcaart.meshes.supports import contacts, trees
from tcaart.meshes.supports.clearance import Clearance
from tcaart.meshes.supports.routing import Branch, Router
from tcaart.meshes.validity import shells_of
from tcaart.numerics.arrays import Array
from tcaart.runtime import progress

_ROUNDS = 5
_NECKS = 0.97 * MOST_NECK, 1.5 * MOST_NECK  # Stouter trunks may share so much of the load.
_STOUTER = (1.6, 2.5)
_GAP = 0.005  # mm between a support and a material that it is not fused with
_SLIVER = 0.5  # mm³: a union may leave tiny hollows


@dataclass(frozen=True, eq=False)
class Supports:
    mesh: TriangleMesh
    """They alone. Their tips reach a little way into the object."""

    supported: TracedMesh
    """They and the outside, as one solid. A face's source is the outside's own, or else −1."""

    tubes: list[Array]
    facts: dict[str, float]

    @property
    def is_valid(self) -> bool:
        """Whether rounding has left no face flat or crossed."""
        return self.mesh.cannot_cross and self.supported.mesh.cannot_cross

    def fused_with(self, materials: Sequence[TriangleMesh]) -> list[TracedMesh]:
        """The same for each material. The last has them, and the other makes room for them."""
        if len(materials) == 1:
            return [self.supported]
        first, last = map(_numbered, materials)
        solids = first - trees.union_of(self.tubes, _GAP), last + trees.union_of(self.tubes)
        return [_for_file(_without_slivers(each)) for each in solids]


def supports_for(body: Body, outside: TriangleMesh) -> Supports | None:
    """None, if it needs none that could be put there."""
    progress.report("supporting")
    area = outside.area()
    tried = contacts.needed(layers_of(outside, area, CAUTIOUS), body, np.empty((0, 3)))
    if not len(tried):
        return None
    clearance, bare = Clearance(body, outside), _numbered(outside)
    router = Router(clearance)
    further = [
        place for place in contacts.further(tried, outside, clearance) if router.has_tip(place)
    ]
    tried = np.vstack([tried, *further])
    for _ in range(_ROUNDS):
        if not (branches := router.branches(tried)):
            return None
        solid = trees.union_of(tubes := trees.rings_of(branches, clearance))
        supported = _without_slivers(bare + solid)
        more = contacts.needed(layers := layers_of(supported.mesh, area, CAUTIOUS), body, tried)
        if not len(more):
            break
        tried = np.vstack([tried, more])
    for stoutness in _STOUTER if _NECKS[0] <= layers.neck < _NECKS[1] else ():
        stouter = trees.union_of(rings := trees.rings_of(branches, clearance, stoutness))
        whole = _without_slivers(bare + stouter)
        if layers_of(whole.mesh, area).neck < _NECKS[0]:
            solid, tubes, supported = stouter, rings, whole
            break
    own = _for_file(_without_slivers(solid)).mesh
    return Supports(own, _for_file(supported), tubes, _facts(branches, solid))


def _facts(branches: list[Branch], solid: Any) -> dict[str, float]:
    trunks = sum(branch.trunk is None for branch in branches)
    return {"contacts": len(branches), "trunks": trunks, "volume": round(solid.volume(), 1)}


def _numbered(mesh: TriangleMesh) -> Any:
    return TracedMesh(mesh, np.arange(len(mesh.faces))).solid()


def _without_slivers(solid: Any) -> TracedMesh:
    """Only the shells that the supports have made are dropped."""
    shells = shells_of((own := traced.of_solid(solid)).mesh)
    is_new = np.bincount(shells.labels, own.sources >= traced.OF_TOOLS) > 0
    is_sliver = is_new & (shells.volumes < 0) & (shells.volumes > -_SLIVER)
    return own.only(~is_sliver[shells.labels]) if is_sliver.any() else own


def _for_file(own: TracedMesh) -> TracedMesh:
    mesh, sources = rounding.in_single_precision(own)
    return TracedMesh(mesh, np.where(sources < traced.OF_TOOLS, sources, -1))
