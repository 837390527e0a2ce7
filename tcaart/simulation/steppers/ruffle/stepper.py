"""A ruffle's run. A step adds a fixed share to the area, in as many rounds as that takes.

In a round the edges want to be longer where the sheet grows, it settles, and its triangles are
made even again. The edges then forget their strain. Lengths here are in the usual edge's.
"""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from tcaart.geometry import remeshing
from tcaart.geometry.remeshing import FREEDOM, ValuedMesh
from tcaart.geometry.triangle_mesh import vertex_normals
from tcaart.geometry.vertex_areas import vertex_areas
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.models.ruffle import STEP, Ruffle
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.recipe.skin import Skin
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.ruffle import rates, relaxation
from tcaart.simulation.steppers.ruffle.columns import AGE, NAMES, NEAREST, ORIGIN, PAINTED, RATE
from tcaart.simulation.steppers.ruffle.first_sheet import first_sheet
from tcaart.simulation.steppers.ruffle.loads import MOST_STRAIN, loads_on, rates_now
from tcaart.simulation.steppers.ruffle.symmetrising import Symmetry
from tcaart.simulation.steppers.stepper import Stepper
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet
from tcaart.spaces.skin_geometry import geometry_of

MOST_VERTICES = 250_000
_BYTES_A_VERTEX = 4000
_AREA_A_VERTEX = 0.9

_CLOSE = 0.005  # of the area: a step may end so far short
_STALLED, _STALLED_ROUNDS = 0.12, 6  # of the growth that was wanted
_ROUNDS_A_RATE = 3
_STEPS_A_SORT = 8
_ROUGHNESS = 0.1
_TOO_STEEP, _TOO_FLAT = 3, 10  # degrees past the overhang: at the end, and at the start
_MOST_FLAT = 0.1  # of what is free


class RuffleStepper(Stepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.model, self.skin = cast(Ruffle, recipe.model), cast(Skin, recipe.space)
        self.total = self.model.steps if recipe.run.steps is None else recipe.run.steps
        if saved:
            self.space: Sheet = cast(Sheet, saved.space)
            self._check_vertices(self.space.first_area, self.model)
            self.own = {name: saved.array(name).astype(np.float32) for name in NAMES}
        else:
            self._check_vertices(geometry_of(self.skin).mesh.areas.sum(), self.model)
            self.space = first_sheet(self.skin, self.model.edge)
            self.own = {name: np.zeros(self.space.shape, np.float32) for name in NAMES}
            self.own["nearest"][:] = self.model.fold
        self.symmetry = Symmetry(self.skin.symmetry or (), self.space.first_box, self.model.edge)
        if not saved:
            self.symmetry.check(self.working_mesh())
            self.check_change(recipe)

    def check_change(self, recipe: Recipe) -> None:
        model = cast(Ruffle, recipe.model)
        if model.expansion != self.model.expansion:
            raise InputError(
                "model.expansion cannot change while a run is under way. Let it run on instead."
            )
        self._check_vertices(self.space.first_area, model)
        if model.led_by == "edge" and not rates.leading_rim(self.working_mesh()).any():
            raise InputError(
                "The shape has no open edge that is free to grow. Set model.led_by to "
                '"pattern" or a map, or take an open shape: a cylinder, a disc, or a model '
                "that is one surface with no thickness."
            )
        if model.overhang and np.mean(self._leans() > model.overhang + _TOO_FLAT) > _MOST_FLAT:
            raise InputError(
                f"Much of what would grow leans past model.overhang = {model.overhang:g}° already. "
                "Begin from an upright shape, such as a cylinder, or keep the rest, or remove it."
            )
        is_mapped = not isinstance(model.led_by, str)
        if is_mapped and not (rates.of_map(self.space, model) * self.space.freedom).any():
            raise InputError("model.led_by is 0 wherever the sheet may grow. Raise it somewhere.")

    def _leans(self) -> Array:
        """Degrees from vertical, at each free vertex."""
        ups = vertex_normals(self.space.coarse)[self.space.freedom > 0, 2]
        return np.degrees(np.arcsin(np.abs(ups).clip(0, 1)))

    def _check_vertices(self, first_area: float, model: Ruffle) -> None:
        each, wanted = first_area / model.edge**2 / _AREA_A_VERTEX, STEP ** min(self.total, 1000)
        if each * wanted > MOST_VERTICES:
            fold = 1.02 * model.fold * (each * wanted / MOST_VERTICES) ** 0.5
            most = MOST_VERTICES / each / STEP
            instead = f"model.expansion from 1 to {0.99 * most:.3g}, or " if most > 1.1 else ""
            if instead and self.total != model.steps:
                instead = f"run.steps up to {math.log(most, STEP):.0f}, or "
            raise InputError(
                f"The ruffle would pass the limit of {MOST_VERTICES:,} vertices."
                f" Choose {instead}a model.fold of {fold:.3g} mm or more, or a "
                "smaller skin."
            )
        memory.require(_BYTES_A_VERTEX * each * wanted, "The ruffle", "Use a wider model.fold.")

    def advance(self, limit: int) -> None:
        wanted = self.space.first_area / self.model.edge**2 * STEP ** (self.done + 1)
        if wanted / _AREA_A_VERTEX > STEP * MOST_VERTICES:
            self.stopped = "limit"
            return
        sheet, stalled, rounds = self.working_mesh(), 0, 0
        least = 0.0  # Bending takes back some of each round's growth, and all of a slight one.
        gain = 0.35 if self.model.has_pattern else 0.65  # A pattern's push stretches it too.
        area = float((areas := vertex_areas(sheet.mesh)).sum())
        while area < (1 - _CLOSE) * wanted and stalled < _STALLED_ROUNDS:
            if rounds % _ROUNDS_A_RATE == 0:
                sheet = self.with_rates(sheet)
            if not (self.done or rounds):
                self._roughen(sheet)
            share = float((areas * sheet.values[:, RATE]).sum()) / area
            strain = min(max(gain * (wanted / area - 1) / max(share, 1e-9), least), MOST_STRAIN)
            sheet = self.round(sheet, strain, rounds)
            before, area = area, float((areas := vertex_areas(sheet.mesh)).sum())
            is_slow = area / before - 1 <= _STALLED * 2 * strain * share
            stalled, least = (stalled + (strain == MOST_STRAIN), 2 * strain) if is_slow else (0, 0)
            rounds += 1
        if stalled == _STALLED_ROUNDS and not self.done:
            raise InputError(
                "The ruffle has no room to begin, since what would grow is within model.gap of "
                "other faces. Try a smaller gap, a larger skin, or another model.led_by."
            )
        self._keep(sheet if self.done % _STEPS_A_SORT else remeshing.in_local_order(sheet))
        self.done += 1
        if stalled == _STALLED_ROUNDS:
            self.stopped = "jammed"

    def working_mesh(self) -> ValuedMesh:
        """The sheet in edges, with all that its vertices carry."""
        space, scale = self.space, np.float32(1 / self.model.edge)
        own = (self.own[name] * (scale if name == "nearest" else 1) for name in NAMES)
        columns = scale * space.vertices, space.freedom, space.origins, *own
        return ValuedMesh(np.column_stack(columns), space.faces, space.sides)

    def _keep(self, sheet: ValuedMesh) -> None:
        self.space = self._space_of(sheet)
        self.space.sides = sheet.sides
        self.own = dict(zip(NAMES, sheet.values[:, AGE:].T.copy(), strict=True))
        self.own["nearest"] *= np.float32(self.model.edge)

    def _space_of(self, sheet: ValuedMesh) -> Sheet:
        values, is_held = sheet.values, sheet.values[:, FREEDOM, None] <= 0
        vertices = np.where(is_held, values[:, ORIGIN], values[:, :3] * np.float32(self.model.edge))
        arrays = {"vertices": vertices, "faces": sheet.faces, "origins": values[:, ORIGIN]}
        arrays |= {"freedom": values[:, FREEDOM], "age": values[:, AGE].copy()}
        derived = {"first_box": self.space.first_box, "first_area": self.space.first_area}
        return Sheet(self.skin, arrays, derived | {"edge_length": self.model.edge})

    def with_rates(self, sheet: ValuedMesh) -> ValuedMesh:
        """They run from 0 to 1."""
        model, values, seed = self.model, sheet.values, self.recipe.run.seed
        if model.led_by == "edge":
            found = rates.near_edge(sheet, model, self.symmetry, seed)
        elif model.led_by == "pattern":
            found = rates.of_pattern(sheet, model, self.skin.wavelength, self.symmetry, seed)
        else:
            found = rates.of_map(self._space_of(sheet), model)
        found, painted = found * values[:, FREEDOM], values[:, PAINTED]
        found = found / max(found.max(), 1e-9)
        values[:, RATE] = found + np.abs(painted) * ((painted > 0) * values[:, FREEDOM] - found)
        return sheet

    def _roughen(self, sheet: ValuedMesh) -> None:
        """Or it could not begin to buckle. A pattern needs no help, and even growth none."""
        values, heights = sheet.values, np.zeros(len(sheet.values), np.float32)
        if np.ptp(values[:, RATE]) and not self.model.has_pattern:
            noise.add(heights, noise.uniform(_ROUGHNESS), self.recipe.run.seed, 1)
            values[:, :3] += vertex_normals(sheet.mesh) * (heights * values[:, RATE])[:, None]

    def round(self, sheet: ValuedMesh, strain: float, number: int) -> ValuedMesh:
        """`number` counts those of this step."""
        values, middle, now = sheet.values, self.symmetry.middle, rates_now(sheet, self.model)
        values[:, AGE] += 2 * strain * now * (self.done + 1 - values[:, AGE])
        if even := now.min():  # What all of it grows needs no settling.
            values[:, :3] += np.float32(strain * even) * (values[:, :3] - middle)
        loads = loads_on(sheet, self.model, now - even, strain, middle)
        values[:, :3], values[:, NEAREST] = relaxation.relaxed(sheet, loads)
        self.symmetry.restore(sheet, self.done + number)
        return remeshing.remeshed(sheet, 1)

    def paint(self, strokes: Sequence[Stroke]) -> None:
        """What is painted live grows at the full rate from then on, and what is dead not at all."""
        for stroke in strokes:
            self.own["painted"][self.space.under(stroke).mask] = 1 if stroke.state == "live" else -1

    def field(self) -> Floats:
        """The rate of growth."""
        return self.own["rate"].copy()

    def arrays(self) -> dict[str, Array]:
        return dict(self.own)

    def derived(self) -> dict[str, Any]:
        area = float(vertex_areas(self.space.coarse).sum())
        return {"expansion": round(area / self.space.first_area, 3)}

    def remarks(self) -> list[str]:
        if self.stopped != "jammed":
            limit = self.model.overhang
            if not limit or (lean := float(self._leans().max())) < limit + _TOO_STEEP:
                return []
            return [f"It leans by {lean:.0f}° in places, past model.overhang. Try more model.lift."]
        fixes = ["a smaller model.gap", "a narrower model.fold"]
        fixes += ["a larger model.overhang"] * bool(self.model.overhang)
        return [
            f"The ruffle jammed at {self.derived()['expansion']:.3g} times its first area, since "
            f"what grows has no room left. Try {', '.join(fixes)}, or a larger region to grow."
        ]


begin = RuffleStepper
