"""Young's automaton on a skin.

A point stands for a patch of surface, which may be partly alive: its state rises from 0 to 1 over
about one spacing, where the lead passes the threshold. Outlines then glide between the points
and grow round, where whole points would freeze them as they fell.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcaart.numerics import noise, thresholds
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.sparse_product import Rows
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Run, Stroke
from tcaart.recipe.starts import RandomStart
from tcaart.runtime import progress
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface import operators
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper
from tcaart.simulation.volume import Volume

_POINTS_A_WAVE = 8.0
_USUAL_FILLS = 0.18, 0.82  # Between these, the wavelength is that of the theory.
_TRIALS, _TRIAL_STEPS = 3, 120
_RISE = 2.0  # deviations of the lead, over which a point comes alive
_SETTLED = 1e-3  # the most that a point's state changes in a step of a stable run


class YoungOnSurface(SurfaceStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        model, cloud = self.model, self.cloud
        assert isinstance(model, Young)
        (ri,), (ro,) = model.radii(1)
        self.ball = np.pi * ri**2
        # Stripes lie as far apart as the stretched ball is wide.
        stretch = 1.0 if self.along is None else self.skin.stretch**0.5
        reach = operators.outer_radius(ri / ro / stretch) / self.coarsening
        count = operators.neighbours_for(reach * self.points_a_wave() * max(ri / ro * stretch, 1))
        near, radius = cloud.neighbours(count), reach * self.wavelengths
        progress.report("linking")
        stretched = self.stretched(cloud, near, self.along)
        inner = operators.mean_over(cloud, near, stretched, radius * (ri / ro))
        outer = operators.mean_over(cloud, near, near.distances, radius)

        balances = model.inhibition != 1 or model.threshold or self.varying.keys() - {"fill"}
        self.fill = self.varying.get("fill", model.fill or (None if balances else 0.5))
        self.cut = self.varying.get("threshold", model.threshold) / self.ball
        if self.fill is None:  # The sum as on a plane, as a share of the ball.
            weight = np.reshape(self.varying.get("inhibition", model.inhibition), (-1, 1))
            inner, outer = inner * (1 + weight), outer * weight * (ro / ri) ** 2
        progress.report("linking")
        self.sums = Rows(near.matrix(inner - outer, len(cloud)))
        self.lead = saved.array("lead").astype(np.float32) if saved else self._first()
        self.painted: Floats | None = None  # the state that the next step takes, if not the lead's

    def points_a_wave(self) -> float:
        return _POINTS_A_WAVE

    @staticmethod
    def trials_of(recipe: Recipe) -> list[Recipe]:
        """They are of one length for any run, since the pattern soon has its size."""
        model = recipe.model
        assert isinstance(model, Young)
        is_plain_rule = not model.fill and (model.inhibition != 1 or model.threshold)
        if not is_plain_rule and _USUAL_FILLS[0] <= (model.fill or 0.5) <= _USUAL_FILLS[1]:
            return []
        start = recipe.start if recipe.start.kind == "random" else RandomStart(density=0.5)
        run = Run(seed=recipe.run.seed, steps=_TRIAL_STEPS)
        return [recipe.model_copy(update={"start": start, "run": run})] * _TRIALS

    def pinned(self) -> dict[str, Any]:
        return {}

    def _first(self) -> Floats:
        start = self.recipe.start
        if start.kind == "random":
            density = getattr(start, "density", 0.5)
            return self.space.symmetric(self.draws(1)) + np.float32(density - 0.5)
        if start.kind == "file":
            lead = self.from_file("field")
        elif start.kind == "cube":
            lead = self.seed_patch() - np.float32(0.5)
        else:
            lead = InitialCondition(self.recipe, self.space).alive() - np.float32(0.5)
        # Without a little noise, all that is far from a seed would tie.
        return np.asarray(lead, np.float32) + self.draws(1e-4)

    def _state(self) -> Floats:
        width = np.float32(_RISE * self.lead.std() + 1e-9)
        state = np.clip(self.lead / width + np.float32(0.5), 0, 1)
        if self.free.all():
            return state
        held = np.broadcast_to(self.border_state(self._fill_of(self.lead)), state.shape)
        state = np.where(self.free, state, self.held_live)
        state[self.at_border] = held[self.at_border]
        return state

    def _fill_of(self, lead: Floats) -> Array | float:
        return float((lead[self.free] > 0).mean()) if self.fill is None else self.fill

    def paint(self, strokes: Sequence[Stroke]) -> None:
        self.painted = self._state()
        for stroke in strokes:
            self.painted[self.space.under(stroke).mask] = stroke.state == "live"

    def advance(self, limit: int) -> None:
        run, before = self.recipe.run, self._state() if self.painted is None else self.painted
        self.painted = None
        lead = self.sums @ before
        self.done += 1
        if heat := run.heat(self.done):
            noise.add(lead, noise.gaussian(heat / self.ball), run.seed, self.done)
        lead = self.space.symmetric(lead)
        if self.fill is None:
            lead -= self.cut
        elif not (counted := self.space.patterned).all():
            fill = self.fill[counted] if isinstance(self.fill, np.ndarray) else self.fill
            lead[counted] -= (cuts := thresholds.for_share(lead[counted], fill))
            lead[~counted] -= cuts.mean()
        else:
            lead -= thresholds.for_share(lead, self.fill)
        self.lead = lead
        if run.until == "stable" and not heat and np.abs(self._state() - before).max() < _SETTLED:
            self.stopped = "stable"

    def field(self) -> Floats:
        return self.space.shaped(self.ended(self.lead.copy(), self._fill_of(self.lead)))

    def arrays(self) -> dict[str, Array]:
        return {"lead": self.lead}


begin = YoungOnSurface
