"""A skin's finished body: its workpiece made light, sized, placed, and parted into materials."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from manifold3d import Manifold

from tcaart.bodies.body import BodyPart, MeshBody, Solid, nothing_left
from tcaart.bodies.exact_parts import nothing_after_subtracting
from tcaart.bodies.finishes import skin_solid
from tcaart.bodies.finishes.relief import no_depth
from tcaart.geometry import manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.deviation import within_deviation, within_planes
from tcaart.meshes.exact import rounding, tools, traced
from tcaart.meshes.exact.dips import without_dips
from tcaart.meshes.exact.insetting import with_inset
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.exact.workpiece import Workpiece
from tcaart.meshes.validity import shells_of
from tcaart.recipe.form import USUAL_DEVIATION
from tcaart.runtime import progress
from tcaart.runtime.errors import warn
from tcaart.simulation.volume import Volume

_GAP = 0.003  # mm between two materials, so that they share no vertex
_SLIVER = 2.0  # cubic samples: a cut may leave tiny bodies, and a union tiny hollows
_COARSEST, _TRIES = 1.0, 4  # samples of deviation, and tries, to meet form.max_triangles


class _Piece(NamedTuple):
    name: str | None
    material: int
    own: TracedMesh


def body_of(solid: Solid, volume: Volume) -> MeshBody:
    """`solid` is the skin's, with its stock."""
    progress.report("meshing")
    form, finishing = volume.recipe.form, _Finishing(Workpiece(solid, volume), volume)
    if not finishing.work.stock:
        _warn_of_samples(solid, volume)
    if "scaled" in solid.repairs and form.finish == "emboss":
        _warn_of_shrinking(solid, volume)
    deviation, coarsest = form.deviation or USUAL_DEVIATION, _COARSEST * solid.pitch
    power = 1 if volume.recipe.finish == "plain" else 2  # A pattern gives up its faces more slowly.
    for _ in range(_TRIES):
        body = finishing.body(deviation)
        excess = len(body.outside.mesh.faces) / (form.max_triangles or np.inf)
        if excess <= 1 or deviation >= coarsest:
            break
        deviation = min(deviation * (1.1 * excess) ** power, coarsest)
    return body


def _warn_of_samples(solid: Solid, volume: Volume) -> None:
    cause, fix = "The model cannot be made a solid", "Repair it in a mesh editor"
    if solid.stock and solid.stock.wall:
        cause = f"A wall of {solid.stock.wall:.3g} mm behind the model's faces crosses itself"
        fix = "Make the wall thinner, or the model solid,"
    elif volume.recipe.model.grows_sheet:  # The user's model is not at fault.
        warn("The grown surface was resampled to make it a solid, which rounds its finest folds.")
        return
    warn(f"{cause}, so it was resampled, and its own faces are not exact. {fix} to keep them.")


def _warn_of_shrinking(solid: Solid, volume: Volume) -> None:
    fitting = volume.surface.derived().get("left_alone", {}).keys() - {"insides"}
    if fitting and (lost := 1 - solid.repairs["scaled"]) > 0.002:
        warn(
            f"The relief counts in the size that was asked, so the model is {lost:.1%} smaller "
            "than that, and so is all that must fit. To keep its scale, leave skin.height and "
            "skin.size unset."
        )


class _Finishing:
    def __init__(self, work: Workpiece, volume: Volume) -> None:
        self.work, self.solid, self.form = work, work.solid, work.form
        self.whole = self._without_scraps(work.whole, needs_stock=bool(work.stock))
        if not len(self.whole.mesh.faces):
            raise nothing_left(self.form)
        self._is_grown = volume.recipe.model.grows_sheet
        """Its stock's faces are then no one's model, and may be simplified if that is asked."""
        self.stays = _keeps_coordinates(work, volume)
        # The samples gave the size nearly. Exact parts were placed by that, and keep their own.
        low, high = self.whole.bounds()
        self.factors = (
            np.ones(3) if self.solid.parts else skin_solid.factors_for(high - low, volume)
        )
        self.shift = np.zeros(3) if self.stays else -low * self.factors

    def body(self, deviation: float) -> MeshBody:
        work, outside = self.work, self._completed(self.whole, deviation)
        if not len(outside.mesh.faces):
            raise nothing_after_subtracting()
        pieces = [_Piece(work.parts[0].name, 0, outside)]
        if len(work.parts) > 1:
            pieces = [
                _Piece(name, 0, self._completed(self._without_scraps(own), deviation, number))
                for number, (name, own) in enumerate(work.parts)
            ]
        wholes = []
        if self.solid.two_tone:
            second = self._second_material(deviation)
            pieces = self._parted(pieces, *second)
            if len(work.parts) > 1:
                wholes = self._parted([_Piece(None, 0, outside)], *second)
        further = np.zeros(3) if self.stays else -outside.bounds()[0]

        def part(name: str | None, material: int, own: TracedMesh) -> BodyPart:
            mesh, sources = rounding.in_single_precision(own.moved(np.ones(3), further))
            on_file = np.where(sources < len(work.file.faces), sources, -1) if work.file else None
            return BodyPart(mesh, material, name, on_file, sources >= 0)

        parts = [part(*piece) for piece in pieces if len(piece.own.mesh.faces)]
        together = parts[0] if len(pieces) == 1 else part(None, 0, outside)
        materials = tuple(part(*each) for each in wholes)
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.factors[:, None] * work.turn, self.shift + further
        origin = work.origin * self.factors + matrix[:3, 3]
        file = (work.file, matrix) if work.file else None
        model = manifolds.to_mesh(work.united.scale(self.factors)) if work.stock else None
        return MeshBody(tuple(parts), together, self._samples(), origin, file, materials, model)

    def _samples(self) -> Solid:
        stock, solid = self.solid.stock, self.solid.without_stock()
        is_apart = stock and stock.keeps_parts and self.form.pieces != "join"
        notes = {
            "exact": bool(self.work.stock),
            "model_bodies": self.work.bodies() if is_apart else 1,
        }
        size = tuple((self.factors * solid.size).tolist())
        return dataclasses.replace(solid, size=size, repairs={**solid.repairs, **notes})

    def _completed(self, own: TracedMesh, deviation: float, number: int = 0) -> TracedMesh:
        """Exact parts come last, so that nothing can move them. Added ones join the first part."""
        mesh = own.moved(self.factors, self.shift).mesh
        single = TriangleMesh(mesh.vertices.astype(np.float32), mesh.faces)
        is_lightened = self._is_grown and (self.form.deviation or self.form.max_triangles)
        sources = np.full_like(own.sources, -1) if is_lightened else own.sources
        own = TracedMesh(*within_planes(single, deviation, sources))
        if self.form.overhang and not self.solid.two_tone and len(own.mesh.faces):
            own = self._without_scraps(without_dips(own, self.solid.pitch))
        if not (self.solid.parts and len(own.mesh.faces)):
            return own
        solid, first = own.solid(), traced.OF_TOOLS
        for part in self.solid.parts:
            sources = np.arange(first, first := first + len(part.mesh.faces))
            tool = TracedMesh(part.mesh, sources).moved(np.ones(3), self.work.origin + self.shift)
            solid = solid + tool.solid() if part.is_added and not number else solid - tool.solid()
        return self._without_scraps(solid)

    def _second_material(self, deviation: float) -> tuple[Any, Any]:
        """Where the pattern's material lies, with the gap and without."""
        if (mesh := self.work.mesh_of(tools.second_material(self.solid))) is None:
            raise no_depth(self.work.finish)
        vertices = (mesh.vertices * self.factors + self.shift).astype(np.float32)
        mesh = within_deviation(TriangleMesh(vertices, mesh.faces), deviation)
        gap = max(_GAP, 10 * float(np.spacing(np.abs(vertices).max())))
        return with_inset(mesh, gap)

    def _parted(self, pieces: list[_Piece], larger: Any, smaller: Any) -> list[_Piece]:
        solids = [(name, own.solid()) for name, _, own in pieces if len(own.mesh.faces)]
        return [
            *(_Piece(name, 0, self._without_scraps(own ^ smaller)) for name, own in solids),
            *(_Piece(name, 1, self._without_scraps(own - larger)) for name, own in solids),
        ]

    def _without_scraps(self, solid: Any, needs_stock: bool = False) -> TracedMesh:
        """A shell that is all the model's own stays, however small.

        If it `needs_stock`, a body with none of the model's faces is a scrap, however large.
        """
        is_one = not self.solid.two_tone
        if self.form.pieces == "largest" and is_one and not solid.is_empty():
            solid = max(solid.decompose(), key=Manifold.volume)
        if not len((own := traced.of_solid(solid)).mesh.faces):
            return own
        shells = shells_of(own.mesh)
        is_own = (own.sources >= 0) & (own.sources < traced.OF_TOOLS)
        share = np.bincount(shells.labels, is_own) / np.bincount(shells.labels)
        is_kept = (np.abs(shells.volumes) > _SLIVER * self.solid.pitch**3) | (share == 1)
        if needs_stock and not self.form.add:
            is_kept &= (share > 0) | (shells.volumes < 0) | (shells.volumes == shells.volumes.max())
        if self.form.cavities == "fill" and is_one:
            is_kept &= shells.volumes > 0
        return own if is_kept.all() else own.only(is_kept[shells.labels])


def _keeps_coordinates(work: Workpiece, volume: Volume) -> bool:
    skin, origin = volume.surface.skin, volume.recipe.form.origin
    if not work.file or origin:
        return bool(work.file) and origin == "file"
    is_moved = skin.height or skin.size or skin.up not in (None, "z") or skin.is_sheet
    return not is_moved and np.allclose(work.turn, work.file.placement()[:3, :3])
