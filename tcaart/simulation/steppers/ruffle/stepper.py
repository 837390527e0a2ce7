"""A ruffle's run. A step adds a fixed share to the area, in as many rounds as that takes.

In a round the edges want to be longer where the sheet grows, it settles, and its triangles are
made even again. The edges then forget their strain. Lengths here are in the usual edge's.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from tcaart.geometry import geodesics, remeshing
from tcaart.geometry.half_edges import rim_of, sides_of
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
from tcaart.simulation.steppers.ruffle import bounds, rates, relaxation, symmetrising
from tcaart.simulation.steppers.ruffle.first_sheet import first_sheet
from tcaart.simulation.steppers.stepper import Stepper, resolve_maps
from tcaart.simulation.volume import Volume
from tcaart.spaces import skin_geometry, symmetry
from tcaart.spaces.sheet import Sheet

MOST_VERTICES = 250_000
_BYTES_A_VERTEX = 4000
_AREA_A_VERTEX = 0.9

_OWN = ("age", "rate", "lead", "nearest", "painted")
_ORIGIN = slice(4, 7)
_AGE, _RATE, _LEAD, _NEAREST, _PAINTED = range(7, 12)

_STRAIN = 0.03  # in a round, at most
_CLOSE = 0.005  # of the area: a step may end so far short
_STALLED, _STALLED_ROUNDS = 0.12, 6  # of the growth that was wanted
_LIFT, _BUDDING = 3e-3, 2e-2  # forces on a vertex
_SET = 0.03  # of the full rate: where it grows more slowly, the sheet has set
_CREEP = 0.02  # the pliancy of a pattern's dead side, which only smooths it
_SPARE_LEAN = 4  # degrees
_FIRST_STEPS = 40  # of the automaton, before anything grows
_FOLLOWING = 0.25  # of one of its steps, for each of the sheet's
_ROUGHNESS = 0.1  # of the first sheet, without which it would not buckle


class RuffleStepper(Stepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.model, self.skin = cast(Ruffle, recipe.model), cast(Skin, recipe.space)
        self.total = self.model.steps if recipe.run.steps is None else recipe.run.steps
        self.moves = symmetry.group_of(self.skin.symmetry or (), has_height=True)
        if saved:
            self.space: Sheet = cast(Sheet, saved.space)
            self.own = {name: saved.array(name).astype(np.float32) for name in _OWN}
            self._check_vertices(self.space.first_area, self.model)
            return
        self._check_vertices(skin_geometry.geometry_of(self.skin).mesh.areas.sum(), self.model)
        self.space = first_sheet(self.skin, self.model.edge)
        self.own = {name: np.zeros(self.space.shape, np.float32) for name in _OWN}
        self.own["nearest"][:] = self.model.fold
        images = symmetry.images_of(
            self.space.origins, self.skin.symmetry or (), self.space.first_box
        )
        if len(images) > 1 and not symmetrising.has_images(
            images, self.space.freedom > 0, self.model.edge
        ):
            raise symmetry.lacking(self.skin.symmetry or ())
        self.check_change(recipe)

    def check_change(self, recipe: Recipe) -> None:
        model = cast(Ruffle, recipe.model)
        if model.expansion != self.model.expansion:
            raise InputError(
                "model.expansion cannot change while a run is under way. Let it run on instead."
            )
        self._check_vertices(self.space.first_area, model)
        if model.led_by == "edge" and not self._leading_rim(self._sheet()).any():
            raise InputError(
                "The shape has no open edge that is free to grow. Set model.led_by to "
                '"pattern" or a map, or take an open shape, such as a cylinder or a disc.'
            )
        if not isinstance(model.led_by, str) and not self._mapped(model).max() > 0:
            raise InputError("model.led_by is 0 wherever the sheet may grow. Raise it somewhere.")

    def _check_vertices(self, first_area: float, model: Ruffle) -> None:
        each, wanted = first_area / model.edge**2 / _AREA_A_VERTEX, STEP**self.total
        if each * wanted > MOST_VERTICES:
            fold = 1.02 * model.fold * (each * wanted / MOST_VERTICES) ** 0.5
            most = MOST_VERTICES / each / STEP
            instead = f"model.expansion from 1 to {0.99 * most:.3g}, or " if most > 1.1 else ""
            raise InputError(
                f"The ruffle would have {each * wanted:,.0f} vertices, and the limit is "
                f"{MOST_VERTICES:,}. Choose {instead}a model.fold of {fold:.3g} mm or more, or a "
                "smaller skin."
            )
        memory.require(_BYTES_A_VERTEX * each * wanted, "The ruffle", "Use a wider model.fold.")

    def advance(self, limit: int) -> None:
        wanted = self.space.first_area / self.model.edge**2 * STEP ** (self.done + 1)
        if wanted / _AREA_A_VERTEX > STEP * MOST_VERTICES:
            self.stopped = "limit"
            return
        sheet, stalled, rounds = self._sheet(), 0, 0
        least = 0.0  # Bending takes back some of each round's growth, and all of a slight one.
        area = float((areas := vertex_areas(sheet.mesh)).sum())
        while area < (1 - _CLOSE) * wanted and stalled < _STALLED_ROUNDS:
            if rounds % 3 == 0:
                sheet.values[:, _RATE] = self._rates(sheet, is_first=not (self.done or rounds))
            share = float((areas * sheet.values[:, _RATE]).sum()) / area
            strain = min(max(0.65 * (wanted / area - 1) / max(share, 1e-9), least), _STRAIN)
            sheet = self._grown(sheet, strain, rounds)
            before, area = area, float((areas := vertex_areas(sheet.mesh)).sum())
            is_slow = area / before - 1 <= _STALLED * 2 * strain * share
            stalled, least = (stalled + (strain == _STRAIN), 2 * strain) if is_slow else (0, 0)
            rounds += 1
        self._keep(sheet)
        self.done += 1
        if stalled == _STALLED_ROUNDS:
            self.stopped = "jammed"

    def _sheet(self) -> ValuedMesh:
        space, scale = self.space, np.float32(1 / self.model.edge)
        own = (self.own[name] * (scale if name == "nearest" else 1) for name in _OWN)
        columns = scale * space.vertices, space.freedom, space.origins, *own
        return ValuedMesh(np.column_stack(columns), space.faces)

    def _keep(self, sheet: ValuedMesh) -> None:
        self.space = self._space_of(sheet)
        self.own = dict(zip(_OWN, sheet.values[:, _AGE:].T.copy(), strict=True))
        self.own["nearest"] *= np.float32(self.model.edge)

    def _space_of(self, sheet: ValuedMesh) -> Sheet:
        values, is_held = sheet.values, sheet.values[:, FREEDOM, None] <= 0
        vertices = np.where(
            is_held, values[:, _ORIGIN], values[:, :3] * np.float32(self.model.edge)
        )
        arrays = {"vertices": vertices, "faces": sheet.faces, "origins": values[:, _ORIGIN]}
        arrays |= {"freedom": values[:, FREEDOM], "age": values[:, _AGE].copy()}
        derived = {"first_box": self.space.first_box, "first_area": self.space.first_area}
        return Sheet(self.skin, arrays, derived | {"edge_length": self.model.edge})

    def _leading_rim(self, sheet: ValuedMesh) -> Array:
        leads = np.zeros(len(sheet.values), bool)
        leads[rim_of(sides_of(sheet.mesh))[0]] = True
        return leads & (sheet.values[:, FREEDOM] > 0)

    def _mapped(self, model: Ruffle, space: Sheet | None = None) -> Array:
        """A map lies on the first shape, and stretches with it."""
        space = space or self.space
        typical, varying = resolve_maps(model, space.as_it_began())
        return np.asarray(varying.get("led_by", typical.led_by)) * space.freedom

    def _rates(self, sheet: ValuedMesh, is_first: bool) -> Array:
        """From 0 to 1."""
        model, values, seed = self.model, sheet.values, self.recipe.run.seed
        if model.led_by == "edge":
            falloff, box = model.falloff / model.edge, self.space.first_box
            far = geodesics.along_edges(sheet.mesh, self._leading_rim(sheet), 6 * falloff)
            images = np.einsum("ni,mji->mnj", values[:, _ORIGIN] - box / 2, self.moves)
            found = np.exp(-far / falloff) * rates.unevenness(images, box.max(), seed)
            found *= values[:, FREEDOM]
        elif model.led_by == "pattern":
            found = rates.state_of(self._lead(sheet)) * values[:, FREEDOM]
        else:
            found = self._mapped(model, self._space_of(sheet))
        painted, found = values[:, _PAINTED], found / max(found.max(), 1e-9)
        found = found + np.abs(painted) * ((painted > 0) * values[:, FREEDOM] - found)
        if is_first and np.ptp(found) and not model.has_pattern:
            heights = np.zeros(len(values), np.float32)
            noise.add(heights, noise.uniform(_ROUGHNESS), seed, 1)
            values[:, :3] += vertex_normals(sheet.mesh) * (heights * values[:, FREEDOM])[:, None]
        return found

    def _lead(self, sheet: ValuedMesh) -> Floats:
        """The automaton's next. It first settles on the sheet as it is, and then follows slowly."""
        lead, model = sheet.values[:, _LEAD], self.model
        automaton = rates.Automaton(sheet.mesh, self.skin.wavelength / model.edge, model.fill)
        if lead.any():
            lead += np.float32(_FOLLOWING) * (automaton.step(lead) - lead)
            return lead
        noise.add(
            draws := np.zeros(len(lead), np.float32), noise.uniform(1), self.recipe.run.seed, 0
        )
        lead[:] = draws
        for turn in range(_FIRST_STEPS):
            lead[:] = automaton.step(lead)
            if len(self.moves) > 1:
                self._symmetrise(sheet, turn)
        return lead

    def _grown(self, sheet: ValuedMesh, strain: float, number: int) -> ValuedMesh:
        """After one round."""
        model, values, edge = self.model, sheet.values, self.model.edge
        apart = max(1.05 * float(np.hypot(model.gap / edge, 0.75)), 1.5)
        room = np.clip((values[:, _NEAREST] / apart - 0.92) / 0.05, 0, 1)
        rate, is_free = values[:, _RATE] * room, values[:, FREEDOM] > 0
        values[:, _AGE] += 2 * strain * rate * (self.done + 1 - values[:, _AGE])
        forces, pliancy = np.zeros((len(values), 3), np.float32), is_free
        if model.led_by == "edge":
            pliancy = np.minimum(values[:, _RATE] / _SET, 1)
        elif model.has_pattern:
            pliancy = np.clip(values[:, _RATE] / _SET, _CREEP * is_free, 1)
            rate = rate * rates.levelling(values[:, :3] - values[:, _ORIGIN] / edge, rate)
            forces += vertex_normals(sheet.mesh) * (_BUDDING * rate)[:, None]
        elif is_free.all():  # What all of it grows needs no settling.
            values[:, :3] += np.float32(strain * rate.min()) * (values[:, :3] - self._middle)
            rate = rate - rate.min()
        forces[:, 2] += _LIFT * model.lift * (rate - rate.mean() * (pliancy.min() > _SET))
        loads = relaxation.Loads(
            (strain * rate).astype(np.float32),
            forces * np.float32(strain / _STRAIN),
            (pliancy * values[:, FREEDOM]).astype(np.float32),
            self._bounds(sheet),
            # All of the wall lies behind what is held, and so half a wall further that way.
            apart + model.gap / edge / 2 * (1 - values[:, FREEDOM]),
            float(np.sin(np.radians(model.overhang - _SPARE_LEAN))) if model.overhang else 1.0,
        )
        values[:, :3], values[:, _NEAREST] = relaxation.relaxed(sheet.mesh, loads)
        if len(self.moves) > 1:
            self._symmetrise(sheet, self.done + number)
        return remeshing.remeshed(sheet, 1)

    def _bounds(self, sheet: ValuedMesh) -> Floats:
        """A sheet that is held nowhere needs no floor: it is stood on the bed once it is grown."""
        model, places, planes = self.model, sheet.values[:, :3], []
        if model.opening:  # Its wall is no thicker than the gap.
            radius = (model.opening + model.gap) / 2 / model.edge
            planes.append(bounds.outside_shaft(places, self._middle, radius))
        if not sheet.values[:, FREEDOM].all():
            floors = np.minimum(sheet.values[:, _ORIGIN][:, 2], model.gap / 2)
            planes.append(bounds.above(places, floors / model.edge))
        return np.stack(planes, axis=1) if planes else np.empty((len(places), 0, 4), np.float32)

    @cached_property
    def _middle(self) -> Array:
        return self.space.first_box / 2 / self.model.edge

    def _symmetrise(self, sheet: ValuedMesh, turn: int) -> None:
        """By one of its images. Each has its turn."""
        values, move = sheet.values, self.moves[1 + turn % (len(self.moves) - 1)]
        ways, images = symmetrising.towards_image(sheet.mesh, move, self._middle)
        values[:, :3] += ways.clip(-0.25, 0.25) * (values[:, FREEDOM, None] > 0)
        values[:, _LEAD] = (values[:, _LEAD] + values[images, _LEAD]) / 2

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
            return []
        fixes = ["a smaller model.gap", "a narrower model.fold"]
        fixes += ["a larger model.overhang"] * bool(self.model.overhang)
        return [
            f"The ruffle jammed at {self.derived()['expansion']:.3g} times its first area, since "
            f"what grows has no room left. Try {', '.join(fixes)}, or a larger region to grow."
        ]


begin = RuffleStepper
