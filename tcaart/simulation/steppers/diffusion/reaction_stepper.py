"""What reaction-diffusion does alike on a grid and on a skin."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.runtime.errors import PatternError
from tcaart.simulation.steppers.diffusion import (
    accuracy,
    advice,
    checks,
    painting,
    shown_field,
    starts,
)
from tcaart.simulation.steppers.diffusion.solvers.solver import MOST, AdaptiveSteps
from tcaart.simulation.steppers.stepper import Stepper, resolve_maps
from tcaart.simulation.volume import Volume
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
    is_automatic = False
    """Whether tcaart chooses the accuracy, at the start and again at each change."""

    is_exponential = False
    usual_size = 1.0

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

    def _offsets(self) -> Floats:
        """All species, as they are."""
        raise NotImplementedError

    def _cells(self, offsets: Array) -> Array:
        """The values in some free cells, and in those where a species is least or greatest."""
        rows = offsets.reshape(len(offsets), -1)
        numbers = np.r_[self.sample, rows.argmin(axis=1), rows.argmax(axis=1)]
        return rows[:, numbers] + np.array(self.linear.state)[: len(rows), None]

    def _choose_accuracy(
        self, models: Sequence[Reaction], offsets: Array, earlier: Mapping[str, Any]
    ) -> None:
        """From the first state. `earlier` is what a saved run derived, which it keeps."""
        run, start, cells = self.recipe.run, self.recipe.start, self._cells(offsets)
        self.is_automatic = accuracy.is_automatic(run, earlier)
        self.usual_size = accuracy.usual_size(self.model, cells)
        chosen = accuracy.coarsest(self.model, run)
        if self.is_automatic and earlier:
            chosen = kept if isinstance(kept := earlier.get("accuracy"), float) else chosen
        elif self.is_automatic:
            is_given = start.kind == "file" or bool(start.formulas())
            chosen = self._needed_accuracy(models, cells, is_given)
        self.adaptive = AdaptiveSteps.of(chosen, self.dt, earlier)

    def _needed_accuracy(
        self, models: Sequence[Reaction], cells: Array, is_given: bool
    ) -> float | None:
        """None if whole steps will do."""
        is_seeded = self.recipe.start.is_seed()
        origin: accuracy.Origin = "values" if is_given else "seed" if is_seeded else "other"
        if not self.adaptive and all(self._takes_whole_steps(m, cells, origin) for m in models):
            return None
        needed = accuracy.for_halved_steps(models, self.axes, self.cell, self.recipe.run.noise)
        return min(needed, self.adaptive.accuracy) if self.adaptive else needed

    def _takes_whole_steps(self, model: Reaction, cells: Array, origin: accuracy.Origin) -> bool:
        if model.is_general:
            return False
        return accuracy.whole_steps_suffice(model, cells, origin, self.dt, self.is_exponential)

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        assert isinstance(recipe.model, Reaction)
        if self.is_automatic:
            typical, varying = resolve_maps(recipe.model, self.space)
            cells = self._cells(self._offsets())
            needed = self._needed_accuracy(typical.extremes(varying), cells, is_given=False)
            now = dataclasses.replace(now, derived={**now.derived, "accuracy": needed})
        return super().changed(recipe, now)

    def pinned(self) -> dict[str, Any]:
        held_to = self.adaptive.accuracy if self.adaptive else self.recipe.run.accuracy
        return super().pinned() | {
            "dt": self.dt,
            "accuracy": "auto" if self.is_automatic else held_to,
        }

    def _check_size(self, species: Sequence[Array]) -> None:
        """Refuse values that have blown up, finite or not."""
        shortest = self.dt / 2**MOST if self.adaptive else self.dt
        for cell in {int(at) for values in species for at in (values.argmin(), values.argmax())}:
            state = tuple(float(values.flat[cell]) for values in species)
            if accuracy.has_run_away(self.model, state, self.usual_size, shortest):
                raise self._blown_up()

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
        return self._shaped(field) if field.any() else field

    def _shaped(self, field: Floats) -> Floats:
        return self.space.shaped(field)

    def _derived(self, lengths: dict[str, Any]) -> dict[str, Any]:
        return {
            "dt": self.dt,
            "time": float(f"{self.done * self.dt:.12g}"),
            **lengths,
            **starts.derived(self.model, self.linear),
            **({"auto_accuracy": True} if self.is_automatic else {}),
            **(self.adaptive.derived() if self.adaptive else {}),
        }

    def _blown_up(self) -> PatternError:
        time = self.total * self.dt
        fix = advice.after_blow_up(self.recipe, self.model, self.dt, time, bool(self.adaptive))
        return PatternError(
            f"The run blew up by step {self.done} (t = {self.done * self.dt:g}). {fix}"
        )
