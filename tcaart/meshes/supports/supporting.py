"""An object's supports: added round by round until its layers need no more, and fused with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.bodies.body import Body
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.meshes.exact import rounding, traced
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.layers import CAUTIOUS, layers_of
from tcaart.meshes.supports import contacts, trees
from tcaart.meshes.supports.clearance import Clearance
from tcaart.meshes.supports.routing import Branch, Router
from tcaart.meshes.validity import shells_of
from tcaart.runtime import progress

_ROUNDS = 5
_GAP = 0.005  # mm between a support and a material that it is not fused with
_SLIVER = 0.5  # mm³: a union may leave tiny hollows


@dataclass(frozen=True, eq=False)
class Supports:
    mesh: TriangleMesh
    """They alone. Their tips reach a little way into the object."""

    supported: TriangleMesh
    """The object's outside and they, as one solid."""

    wholes: tuple[TracedMesh, ...]
    """Each material for a file of one mesh: the last has them, and another makes room for them.

    A face's source is the material's face that it lies in, or else −1.
    """

    facts: dict[str, float]

    @property
    def is_valid(self) -> bool:
        """Whether rounding has left no face flat or crossed, in any of their files."""
        return self.mesh.cannot_cross and all(each.mesh.cannot_cross for each in self.wholes)


def supports_for(
    body: Body, outside: TriangleMesh, materials: Sequence[TriangleMesh]
) -> Supports | None:
    """None, if it needs none that could be put there."""
    progress.report("supporting")
    area = float(np.linalg.norm(normals(outside.vertices[outside.faces]), axis=1).sum()) / 2
    tried = contacts.needed(layers_of(outside, area, CAUTIOUS), body, np.empty((0, 3)))
    if not len(tried):
        return None
    clearance, bare = Clearance(body, outside), _numbered(outside)
    router = Router(clearance)
    further = [
        place for place in contacts.further(tried, outside, clearance) if router.has_tip(place)
    ]
    tried = np.vstack([tried, *further])
    for done in range(_ROUNDS):
        progress.report("supporting", done, _ROUNDS)
        if not (branches := router.branches(tried)):
            return None
        solid = trees.solid_of(tubes := trees.rings_of(branches, clearance))
        supported = _without_slivers(bare + solid)
        more = contacts.needed(layers_of(supported.mesh, area, CAUTIOUS), body, tried)
        if not len(more):
            break
        tried = np.vstack([tried, more])
    if len(materials) == 1:
        wholes = [supported]
    else:
        sockets = trees.solid_of(tubes, _GAP)
        wholes = [_without_slivers(_numbered(mesh) - sockets) for mesh in materials[:-1]]
        wholes.append(_without_slivers(_numbered(materials[-1]) + solid))
    wholes = [_for_file(each) for each in wholes]
    whole = wholes[0].mesh if len(wholes) == 1 else supported.mesh
    single = TriangleMesh(whole.vertices.astype(np.float32, copy=False), whole.faces)
    own = _for_file(_without_slivers(solid)).mesh
    return Supports(own, single, tuple(wholes), _facts(branches, solid))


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
