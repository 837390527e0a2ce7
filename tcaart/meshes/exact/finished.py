"""A skin's finished body: its stock, less the cutter and with the addition, part by part."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.bodies.body import BodyPart, MeshBody, SampleGrid, Solid, nothing_left
from tcaart.bodies.finishes import samples, skin_solid
from tcaart.bodies.finishes.relief import no_depth
from tcaart.geometry.poisson_disk import unit
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, vertex_normals
from tcaart.meshes.deviation import within_deviation, within_planes
from tcaart.meshes.exact import model_solids, rounding, tools, traced
from tcaart.meshes.exact.model_solids import ModelSolid
from tcaart.meshes.exact.tools import Tool
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.meshing import relaxed
from tcaart.meshes.validity import shells_of
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_DEVIATION
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Volume

_GAP = 0.003  # mm between two materials, so that they share no vertex
_SLIVER = 2.0  # cubic samples: a cut may leave tiny bodies, and a union tiny hollows
_OF_PARTS = 1 << 30  # Their faces are numbered from here, past those of any file.
_COARSEST, _TRIES = 1.0, 4  # samples of deviation, and tries, to meet form.max_triangles

_Piece = tuple[str | None, int, TracedMesh]
"""A part's name, its material and its mesh."""


def body_of(solid: Solid, volume: Volume) -> MeshBody:
    """`solid` is the skin's, with its stock."""
    form, job = volume.recipe.form, _Finishing(solid, volume)
    deviation = form.deviation or USUAL_DEVIATION
    for _ in range(_TRIES):
        body = job.body(deviation)
        excess = len(body.outside.mesh.faces) / (form.max_triangles or np.inf)
        if excess <= 1 or deviation >= _COARSEST * solid.pitch:
            break
        deviation = min(deviation * (1.1 * excess) ** 2, _COARSEST * solid.pitch)
    return body


class _Finishing:
    """Lengths are the object's millimetres, about the origin of the model's file."""

    def __init__(self, solid: Solid, volume: Volume) -> None:
        grid, stock, surface = solid.sample_grid, solid.stock, volume.surface
        assert grid and stock and solid.model is not None
        self.solid, self.volume, self.form = solid, volume, volume.recipe.form
        self.spacing, self.model = np.array(solid.spacing), solid.model
        self.file = surface.mesh_file[0] if surface.skin.is_mesh else None
        placement = surface.mesh_file[1] if self.file else np.eye(4)
        self.factors, self.shift = self.spacing / grid.pitch, -placement[:3, 3]
        self.factors[np.abs(self.factors - 1) < 1e-9] = 1
        self.matrix = np.eye(4)
        self.matrix[:3, :3] = self.factors[:, None] * placement[:3, :3]
        first = grid.corner + (solid.window[0] if solid.window else 0) * grid.pitch * np.subtract(
            grid.shape, 1
        )
        self.origin, self.floor = self._placed(first), float(self._placed(grid.corner)[2])
        self.parts = self._stock()
        if not self.parts:
            warn(
                "The model cannot be made a solid, so it was resampled, and its own faces are "
                "not exact. Repair it in a mesh editor to keep them."
            )

    def _placed(self, points: Array) -> Array:
        """From the skin's points."""
        return (points + self.shift) * self.factors

    def _stock(self) -> list[ModelSolid] | None:
        stock = self.solid.stock
        assert stock
        if self.file and not stock.wall:
            return model_solids.solids_of(self.file, self.matrix)
        # A wall that crosses itself is hollowed out of the whole model instead.
        for closed in filter(None, (stock.closed, stock.capped)):
            # Its other faces are numbered on past the file's.
            sources = np.arange(len(closed.faces)) + (len(self.file.faces) if self.file else 0)
            if self.file and stock.sources is not None:
                sources[: len(stock.sources)] = stock.sources
            mesh = TriangleMesh(self._placed(closed.vertices), closed.faces)
            own = TracedMesh(mesh, sources).only(np.ones(len(sources), bool))
            if model_solids.is_sound(own.mesh):
                if closed is stock.capped:
                    self.model = self._distance_from(own.mesh, REACH)
                return [ModelSolid(None, each) for each in own.solid().decompose()]
        return None

    def _distance_from(self, closed: TriangleMesh, reach: float) -> Floats:
        x, y, z = self.solid.pattern.shape
        mesh = TriangleMesh((closed.vertices - self.origin) / self.spacing, closed.faces)
        return samples.model_in(SampleGrid(np.zeros(3), 1, (x, y, z)), mesh, reach)

    def body(self, deviation: float) -> MeshBody:
        progress.report("meshing")
        whole, parts = self._finished()
        if not len((outside := self._without_slivers(whole)).mesh.faces):
            raise nothing_left(self.form)
        # The samples gave the size nearly. Exact parts were placed by that, and keep their own.
        low, high = outside.bounds()
        factors = (
            np.ones(3) if self.solid.parts else skin_solid.factors_for(high - low, self.volume)
        )
        shift = np.zeros(3) if self._stays() else -low * factors

        def completed(own: TracedMesh, number: int = 0) -> TracedMesh:
            return self._with_exact_parts(
                _lighter(own.moved(factors, shift), deviation), shift, number
            )

        outside = completed(outside)
        pieces = [(parts[0].name, 0, outside)]
        if len(parts) > 1:
            pieces = [
                (name, 0, completed(self._without_slivers(own), n))
                for n, (name, own) in enumerate(parts)
            ]
        if self.solid.two_tone:
            pieces = self._in_two_materials(pieces, factors, shift, deviation)
        return self._placed_body(outside, pieces, factors, shift)

    def _finished(self) -> tuple[Any, list[ModelSolid]]:
        """The whole, and each of its parts."""
        solid, finish = self.solid, str(self.volume.recipe.finish)
        if not self.parts:
            distance = solid.signed_distance()
            whole = self._above_floor(self._solid(Tool(distance > 0, (distance,))))
            return whole, [ModelSolid(None, whole)]
        added = tools.addition(solid, self.model)
        cutter = self._solid(tools.cutter(solid, self.model, finish == "lace"))
        addition = self._solid(added)
        if (
            finish in ("emboss", "engrave")
            and (addition if finish == "emboss" else cutter).is_empty()
        ):
            raise no_depth(finish)
        whole = self._above_floor(self.stock - cutter + addition)
        if len(self.parts) == 1 or not any(part.name for part in self.parts):
            return whole, [ModelSolid(self.parts[0].name, whole)]
        parts = []
        for (name, own), nearer in zip(self.parts, self._territories(), strict=True):
            others = [part.solid for part in self.parts if part.solid is not own]
            share = Manifold.batch_boolean(
                [self._solid(added.within(nearer)), *others], OpType.Subtract
            )
            parts.append(ModelSolid(name, self._above_floor(own - cutter + share)))
        return whole, parts

    def _territories(self) -> Iterator[Floats]:
        """For each part, how much nearer a sample is to it than to any other."""
        assert self.parts
        best = np.full(self.model.shape, -np.inf, np.float32)
        second, owner = best.copy(), np.zeros(best.shape, np.int16)
        for number, part in enumerate(self.parts):
            progress.report("meshing", number, len(self.parts))
            distance = self._distance_from(traced.of_solid(part.solid).mesh, max(best.shape))
            owner[distance > best] = number
            second, best = (
                np.maximum(second, np.minimum(best, distance)),
                np.maximum(best, distance),
            )
        lead = best - second + np.float32(1e-3)
        return (np.where(owner == number, lead, -lead) for number in range(len(self.parts)))

    def _mesh(self, tool: Tool) -> TriangleMesh | None:
        if (mesh := tool.mesh()) is None:
            return None
        if self.form.smooth in ("laplacian", "taubin") and not self.solid.two_tone:
            mesh = relaxed(mesh, self.form.smooth, self.form.passes, self.model.shape)
        return TriangleMesh(mesh.vertices * self.spacing + self.origin, mesh.faces)

    def _solid(self, tool: Tool) -> Any:
        mesh = self._mesh(tool)
        return traced.untraced(mesh).solid() if mesh else Manifold()

    def _above_floor(self, solid: Any) -> Any:
        low, high = np.reshape(solid.bounding_box(), (2, 3))
        if solid.is_empty() or low[2] >= self.floor - 1e-6:
            return solid
        block = Manifold.cube((*(high - low + 2)[:2], self.floor - low[2] + 1)).translate(low - 1)
        return solid - traced.untraced(traced.of_solid(block).mesh).solid()

    def _with_exact_parts(self, own: TracedMesh, shift: Array, number: int) -> TracedMesh:
        """They come last, so that nothing can move them. What is added joins the first part."""
        if not self.solid.parts:
            return own
        solid = own.solid()
        for part in self.solid.parts:
            mesh = TriangleMesh(part.mesh.vertices + self.origin + shift, part.mesh.faces)
            tool = TracedMesh(mesh, _OF_PARTS + np.arange(len(mesh.faces))).solid()
            solid = solid + tool if part.is_added and not number else solid - tool
        return self._without_slivers(solid)

    def _in_two_materials(
        self, pieces: list[_Piece], factors: Array, shift: Array, deviation: float
    ) -> list[_Piece]:
        if (second := self._mesh(tools.second_material(self.solid))) is None:
            raise no_depth(str(self.volume.recipe.finish))
        second = TriangleMesh((second.vertices * factors + shift).astype(np.float32), second.faces)
        second = within_deviation(second, deviation)
        within = TriangleMesh(second.vertices - _GAP * _outwards(second), second.faces)
        larger, smaller = (traced.untraced(mesh).solid() for mesh in (second, within))
        solids = [(name, own.solid()) for name, _, own in pieces]
        first = [(name, 0, self._without_slivers(own ^ smaller)) for name, own in solids]
        return first + [(name, 1, self._without_slivers(own - larger)) for name, own in solids]

    def _placed_body(
        self, outside: TracedMesh, pieces: list[_Piece], factors: Array, shift: Array
    ) -> MeshBody:
        if not len(outside.mesh.faces):
            raise InputError("form.subtract leaves nothing of the object. Make its parts smaller.")
        further = np.zeros(3) if self._stays() else -outside.bounds()[0]

        def part(name: str | None, material: int, own: TracedMesh) -> BodyPart:
            mesh, sources = rounding.in_single_precision(own.moved(np.ones(3), further))
            on_file = np.where(sources < len(self.file.faces), sources, -1) if self.file else None
            return BodyPart(mesh, material, name, on_file, sources >= 0)

        parts = [part(*piece) for piece in pieces if len(piece[2].mesh.faces)]
        together = parts[0] if len(pieces) == 1 else part(None, 0, outside)
        matrix = np.diag([*factors, 1]) @ self.matrix
        matrix[:3, 3] = shift + further
        solid = self.solid.without_stock()
        notes = {**solid.repairs, "exact": bool(self.parts), "model_bodies": self._bodies()}
        solid = dataclasses.replace(
            solid, size=tuple((factors * solid.size).tolist()), repairs=notes
        )
        file = (self.file, matrix) if self.file else None
        return MeshBody(tuple(parts), together, solid, self.origin * factors + matrix[:3, 3], file)

    @cached_property
    def stock(self) -> Any:
        return Manifold.batch_boolean([part.solid for part in self.parts or ()], OpType.Add)

    def _bodies(self) -> int:
        """How many separate bodies the model has."""
        if self.parts:
            return len(self.stock.decompose())
        return int(np.count_nonzero(topology.components(self.model > 0, [False] * 3)[1]))

    def _stays(self) -> bool:
        """Whether it keeps its file's coordinates."""
        skin = self.volume.surface.skin
        if not self.file or self.form.origin:
            return bool(self.file) and self.form.origin == "file"
        is_moved = skin.height or skin.size or skin.up not in (None, "z")
        return not is_moved and np.allclose(self.matrix[:3, :3], self.file.placement()[:3, :3])

    def _without_slivers(self, solid: Any) -> TracedMesh:
        """A shell that is all the model's own stays, however small."""
        if self.form.pieces == "largest" and not (self.solid.two_tone or solid.is_empty()):
            solid = max(solid.decompose(), key=Manifold.volume)
        if not len((own := traced.of_solid(solid)).mesh.faces):
            return own
        shells = shells_of(own.mesh)
        is_kept = np.abs(shells.volumes) > _SLIVER * self.solid.pitch**3
        is_kept |= np.bincount(shells.labels, own.sources < 0) == 0
        if self.form.cavities == "fill" and not self.solid.two_tone:
            is_kept &= shells.volumes > 0
        return own if is_kept.all() else own.only(is_kept[shells.labels])


def _outwards(mesh: TriangleMesh) -> Array:
    """For each vertex, a direction that leads out of every face round it."""
    ways, sides = vertex_normals(mesh), unit(normals(mesh.vertices[mesh.faces]))
    for _ in range(16):
        faces, corners = np.nonzero(np.einsum("fci,fi->fc", ways[mesh.faces], sides) < 0.35)
        if not len(faces):
            break
        np.add.at(ways, mesh.faces[faces, corners], 0.15 * sides[faces])
        ways = unit(ways)
    return ways


def _lighter(own: TracedMesh, deviation: float) -> TracedMesh:
    """The pattern's faces are simplified, and what is left of the model's stays in them."""
    single = TriangleMesh(own.mesh.vertices.astype(np.float32), own.mesh.faces)
    return TracedMesh(*within_planes(single, deviation, own.sources))
