"""What reaction-diffusion does alike on a grid and on a skin."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.run import Stroke
from tcaart.runtime.errors import PatternError
from tcaart.simulation.steppers.diffusion import advice, checks, painting, shown_field, starts
from tcaart.simulation.steppers.diffusion.solvers.solver import AdaptiveSteps
from tcaart.simulation.steppers.stepper import Stepper
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear

_SMALLEST_SEED = 0.3  # wavelengths: where a pattern spreads, a smaller one would only fade


class ReactionStepper(Stepper):
    model: Reaction
    varying: dict[str, Array]
    linear: Linear
    """The theory at the state that the offsets are taken from."""
    dt: float
    cell: float
    """The distance between neighbouring places, in the model's units."""
    axes: int
    free: Mask | None
    adaptive: AdaptiveSteps | None = None

    @cached_property
    def wavelength(self) -> float:
        """The pattern's own, in the unit of `Space.under`. On a skin, that is the wavelength."""
        return 1.0

    @cached_property
    def theory(self) -> Linear:
        """At the steady state."""
        return theory_of(self.model, axes=self.axes)

    @cached_property
    def noise_table(self) -> Floats | None:
        run = self.recipe.run
        if not run.noise:
            return None
        if run.noise_kind == "uniform":
            return noise.uniform(run.noise)
        return noise.gaussian(run.noise * math.sqrt(self.dt / self.cell**self.axes))

    @cached_property
    def sample(self) -> Array:
        return painting.sample_of(math.prod(self.space.shape), self.free)

    def _offset(self, species: int) -> Floats:
        """One species, made symmetric."""
        raise NotImplementedError

    def _check_posed(self, models: Sequence[Reaction], offsets: Floats) -> None:
        state = self.linear.state
        cells = checks.cells_of(models[0], state, offsets, self.space.variable, self.free)
        checks.check_posed(models, cells, self.axes, self.cell)

    def _painted(self, offsets: Floats, strokes: Sequence[Stroke]) -> Floats:
        rows = offsets.reshape(len(offsets), -1)
        states = painting.states(self.model, self.linear.state, rows.take(self.sample, axis=1))
        for stroke in strokes:
            is_seed = self.model.spreads and stroke.state == "live"
            least = _SMALLEST_SEED * self.wavelength if is_seed else 0
            cells = np.flatnonzero(self.space.under(stroke, least).mask)
            rows[:, cells] = states[stroke.state][:, None]
        return rows.reshape(offsets.shape)

    def _field(self, areas: Array | None = None) -> Floats:
        """`areas` weigh the free places, unless they are all alike."""
        state = self.linear.state
        field = shown_field.field_of(
            self.model, state, self._offset, self.varying, self.free, areas
        )
        if math.isnan(field.flat[0]):
            raise self._blown_up()
        return self.space.shaped(field) if field.any() else field

    def _derived(self, lengths: dict[str, Any]) -> dict[str, Any]:
        return {
            "dt": self.dt,
            "time": float(f"{self.done * self.dt:.12g}"),
            **lengths,
            **starts.derived(self.model, self.linear),
            **(self.adaptive.derived() if self.adaptive else {}),
        }

    def _blown_up(self) -> PatternError:
        time = self.total * self.dt
        fix = advice.after_blow_up(self.recipe, self.model, self.dt, time, bool(self.adaptive))
        return PatternError(
            f"The run blew up by step {self.done} (t = {self.done * self.dt:g}). {fix}"
        )
