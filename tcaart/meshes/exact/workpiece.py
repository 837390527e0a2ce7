"""A skin's stock, less its cutter and with its addition: as a whole, and part by part.

Lengths are the object's millimetres, about the origin of the model's file.
"""

from functools import cached_property
from typing import Any

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.bodies.body import SampleGrid, Solid
from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.relief import no_depth
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.crossings import crossed
from tcaart.meshes.exact import model_solids, tools, traced
from tcaart.meshes.exact.model_solids import ModelSolid
from tcaart.meshes.exact.tools import Tool, Window
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.meshing import relaxed
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import progress
from tcaart.simulation.volume import Volume

_THINNING, _MOST_THINNINGS = 0.1, 5


class Workpiece:
    def __init__(self, solid: Solid, volume: Volume) -> None:
        grid, surface = solid.sample_grid, volume.surface
        assert grid and solid.model is not None
        self.solid, self.form, self.finish = solid, volume.recipe.form, str(volume.recipe.finish)
        self.spacing, self._model = np.array(solid.spacing), solid.model
        self.file = surface.mesh_file[0] if surface.skin.is_mesh else None
        placement = surface.mesh_file[1] if self.file else np.eye(4)
        self._factors, self._shift = (self.spacing / grid.pitch).round(9), -placement[:3, 3]
        self.turn = self._factors[:, None] * placement[:3, :3]
        """The 3 × 3 matrix from the file's coordinates."""

        widened = solid.window[0] * grid.pitch * np.subtract(grid.shape, 1) if solid.window else 0
        self.origin = self._placed(grid.corner + widened)
        """Where the solid's first sample lies."""

        self._floor = float(self._placed(grid.corner)[2])
        self.stock = self._stock()
        """Its parts. There are none if it cannot be made solid, and samples must do."""

    @cached_property
    def whole(self) -> Any:
        if not self.stock:
            distance = self.solid.signed_distance()
            return self._above_floor(self._solid(Tool(distance > 0, (distance,))))
        relief = {"emboss": self._addition, "engrave": self._cutter}.get(self.finish)
        if relief and not relief.samples.any():
            raise no_depth(self.finish)
        cut = self.united - self._solid(self._cutter)
        whole = self._above_floor(cut + self._solid(self._addition))
        if self.form.pieces == "join" and len(whole.decompose()) > 1:
            whole += self._solid(tools.across_slits(self.solid, self._model))
        return whole

    @cached_property
    def parts(self) -> list[ModelSolid]:
        """Those that have names each get their own mesh."""
        is_divided = any(part.name for part in self.stock) and self.form.pieces != "largest"
        if len(self.stock) < 2 or not is_divided:
            return [ModelSolid(self.stock[0].name if len(self.stock) == 1 else None, self.whole)]
        boxes = [np.reshape(part.solid.bounding_box(), (2, 3)) for part in self.stock]
        found = []
        for number, (name, own) in enumerate(self.stock):
            progress.report("meshing", number, len(self.stock))
            own -= self._solid(self._cutter, self._window(boxes[number], 2))
            if self._addition.samples.any():
                window = self._window(boxes[number], self._added_reach)
                owner, lead = self._nearest_parts
                share = self._addition.within(np.where(owner == number, lead, -lead))
                others = [each for n, each in enumerate(self._as_tools) if n != number]
                own += Manifold.batch_boolean(
                    [self._solid(share, window), *others], OpType.Subtract
                )
            found.append(ModelSolid(name, self._above_floor(own)))
        return found

    def bodies(self) -> int:
        """How many separate bodies the model itself has."""
        if len(self.stock) > 1:
            return len(self.united.decompose())
        if self.stock:
            return len(self.stock[0].solid.decompose()) if self.stock[0].name else 1
        return int(np.count_nonzero(topology.components(self._model > 0, [False] * 3)[1]))

    def mesh_of(self, tool: Tool, window: Window | None = None) -> TriangleMesh | None:
        # The ceilings of form.overhang are placed for straight lines between the samples.
        if (mesh := tool.mesh(window, is_linear=bool(self.form.overhang))) is None:
            return None
        if self.form.smooth in ("laplacian", "taubin") and not self.solid.two_tone:
            mesh = relaxed(mesh, self.form.smooth, self.form.passes, self._model.shape)
        return TriangleMesh(mesh.vertices * self.spacing + self.origin, mesh.faces)

    def _placed(self, points: Array) -> Array:
        """From the skin's points."""
        return (points + self._shift) * self._factors

    def _stock(self) -> list[ModelSolid]:
        stock = self.solid.stock
        assert stock
        if self.file and not stock.wall:
            return model_solids.solids_of(self.file, self.turn)
        # A wall that crosses itself is hollowed out of the whole model, or added to a thinner one.
        for closed in (stock.closed, *stock.substitutes):
            # Its other faces are numbered on past the file's.
            sources = np.arange(len(closed.faces)) + (len(self.file.faces) if self.file else 0)
            if self.file and stock.sources is not None:
                sources[: len(stock.sources)] = stock.sources
            mesh = TriangleMesh(self._placed(closed.vertices), closed.faces)
            if closed is stock.closed and stock.cores is not None:
                mesh = _thinned_at_crossings(mesh, self._placed(stock.cores))
            own = TracedMesh(mesh, sources).only(np.ones(len(sources), bool))
            if model_solids.is_sound(own.mesh):
                if closed is not stock.closed:
                    self._model = self._distance_from(
                        own.mesh, self._window(own.bounds(), np.inf), REACH
                    )
                return [ModelSolid(None, each) for each in own.solid().decompose()]
        return []

    @cached_property
    def united(self) -> Any:
        return Manifold.batch_boolean([part.solid for part in self.stock], OpType.Add)

    @cached_property
    def _as_tools(self) -> list[Any]:
        return [traced.as_tool(part.solid) for part in self.stock]

    @cached_property
    def _cutter(self) -> Tool:
        return tools.cutter(self.solid, self._model, self.finish == "lace")

    @cached_property
    def _addition(self) -> Tool:
        return tools.addition(self.solid, self._model)

    @cached_property
    def _added_reach(self) -> float:
        """Samples from the model, within which all that is added lies."""
        if self.form.base or self.solid.parts or self.solid.repairs.get("struts"):
            return max(self._model.shape)
        assert self.solid.sample_grid and self.solid.stock
        margin = self.solid.stock.bounds[0, 0] - self.solid.sample_grid.corner[0]
        return float(margin / self.solid.sample_grid.pitch) + REACH

    @cached_property
    def _nearest_parts(self) -> tuple[Array, Floats]:
        """For each sample, the nearest part, and by how much that is nearer than any other."""
        best = np.full(self._model.shape, -2 * self._added_reach, np.float32)
        second, owner = best.copy(), np.full(best.shape, -1, np.int32)
        for number, part in enumerate(self.stock):
            own = traced.of_solid(part.solid)
            window = self._window(own.bounds(), self._added_reach)
            distance = self._distance_from(own.mesh, window, self._added_reach)
            owner[window][distance > best[window]] = number
            np.maximum(second[window], np.minimum(best[window], distance), out=second[window])
            np.maximum(best[window], distance, out=best[window])
        return owner, best - second + np.float32(1e-3)

    def _window(self, box: Array, margin: float) -> Window:
        """The samples within a margin of a box."""
        low, high = (box - self.origin) / self.spacing + [[-margin], [margin + 2]]
        shape = np.array(self._model.shape)
        ends = low.clip(0, shape - 2).astype(int), high.clip(2, shape).astype(int)
        return tuple(map(slice, *ends))

    def _distance_from(self, closed: TriangleMesh, window: Window, reach: float) -> Floats:
        x, y, z = (int(side.stop - side.start) for side in window)
        grid = SampleGrid(np.array([side.start for side in window], float), 1, (x, y, z))
        mesh = TriangleMesh((closed.vertices - self.origin) / self.spacing, closed.faces)
        return samples.model_in(grid, mesh, reach)

    def _solid(self, tool: Tool, window: Window | None = None) -> Any:
        mesh = self.mesh_of(tool, window)
        return traced.untraced(mesh).solid() if mesh else Manifold()

    def _above_floor(self, solid: Any) -> Any:
        low, high = np.reshape(solid.bounding_box(), (2, 3))
        if solid.is_empty() or low[2] >= self._floor - 1e-6:
            return solid
        block = Manifold.cube((*(high - low + 2)[:2], self._floor - low[2] + 1)).translate(low - 1)
        return solid - traced.as_tool(block)


def _thinned_at_crossings(wall: TriangleMesh, cores: Array) -> TriangleMesh:
    """Where two of its rims graze each other, or it bends too tightly for its thickness."""
    vertices, among = wall.vertices.copy(), np.ones(len(wall.faces), bool)
    for _ in range(_MOST_THINNINGS):
        single = TriangleMesh(vertices.astype(np.float32), wall.faces.astype(np.int32))
        if not (is_crossed := crossed(single, among)).any():
            break
        shares = np.zeros(len(vertices))
        shares[wall.faces[is_crossed]] = _THINNING / 2
        among = shares[wall.faces].max(axis=1) > 0
        shares[wall.faces[among]] += _THINNING / 2
        vertices += shares[:, None] * (cores - vertices)
        among = shares[wall.faces].max(axis=1) > 0
    return TriangleMesh(vertices, wall.faces)
