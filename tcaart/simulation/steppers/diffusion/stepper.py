"""A recipe's run of a reaction-diffusion model: its noise, and when it stops."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.steppers.diffusion import (
    advice,
    checks,
    painting,
    shown_field,
    starts,
    time_steps,
)
from tcaart.simulation.steppers.diffusion.accuracy import Origin
from tcaart.simulation.steppers.diffusion.reaction_stepper import ReactionStepper
from tcaart.simulation.steppers.diffusion.solvers.euler import Euler
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem, Solver
from tcaart.simulation.steppers.diffusion.solvers.spectral import Spectral
from tcaart.simulation.steppers.diffusion.time_steps import cost, euler_limit, time_steps_of
from tcaart.simulation.steppers.stepper import GridStepper, resolve_maps
from tcaart.simulation.volume import Diagnosis, Volume
from tcaart.spaces.lattices import lattice_of, scale_of, seed_size

_BURST = 5e7  # nanoseconds, roughly
_STEPS_A_CHECK = 100
_STEPS_A_SYMMETRY = 48  # Between these, only noise and the grid's own grain can break it.


class DiffusionStepper(ReactionStepper, GridStepper):
    begins_from_noise = False

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        model, grid, earlier = recipe.model, recipe.grid, saved.derived if saved else {}
        assert isinstance(model, Reaction)
        self._require_room_for(recipe.run.solver, "Use a smaller grid.")
        if not saved:
            checks.check_start(recipe, model)
        lattice = self._lay_out(recipe, saved)
        checks.check_reach(model, lattice)
        model, self.varying = resolve_maps(model, self.space)
        self.model = model
        extremes = model.extremes(self.varying)
        self.time_steps = steps = time_steps_of(recipe, earlier, extremes)
        self._require_room_for(steps.solver, "Use a smaller grid, or run.solver = euler.")
        if saved:
            self.linear = starts.kept(model, self.axes, earlier)
            arrays = [saved.array(f"solver_{name}") for name in model.species]
            offsets = np.stack(arrays, dtype=np.float32)
        else:
            first = partial(starts.first_offsets, recipe, self.space, model)
            self.linear, offsets = starts.for_start(model, self.axes, first)
        self.dt, self.total = steps.dt, steps.steps
        self.is_exponential = steps.solver == "spectral"
        self._choose_accuracy(extremes, offsets, earlier)
        constraints = self.space.constraints
        problem = Problem(
            model, self.linear, grid, lattice, self.dt, self.adaptive, self.varying, constraints
        )
        self.solver: Solver = (Spectral if self.is_exponential else Euler)(problem)
        if saved:
            self.solver.resume(offsets)
            return
        is_even = not (self.varying or grid.pins or grid.walls or model.is_driven)
        self.begins_from_noise = recipe.start.kind == "random" and is_even
        self._begin(offsets)
        if self.model.is_general:
            self._check_posed(extremes, self.solver.on_grid())

    def _require_room_for(self, solver: str | None, fix: str) -> None:
        size = (Spectral if solver == "spectral" else Euler).bytes_a_cell
        self.require_memory(size * len(self.recipe.model.species) * self.space.cells, fix)

    def _lay_out(self, recipe: Recipe, saved: Volume | None) -> Lattice:
        """Choose the lattice, and note what had to be derived for it."""
        assert isinstance(recipe.model, Reaction)
        earlier = saved.derived if saved else {}
        self.lattice = lattice = lattice_of(recipe, earlier)
        self.cell, self.axes = lattice.dx, len(lattice.shape)
        self.free = self.space.constraints.free if self.space.constraints else None
        self.derived_lengths = {"length": float(f"{lattice.dx * lattice.shape[0]:.12g}")}
        if not recipe.grid.length and lattice.dx != recipe.model.spacing:
            seed = earlier.get("seed_size") if saved else seed_size(recipe)
            self.derived_lengths |= {"cell": lattice.dx} | ({"seed_size": seed} if seed else {})
        return lattice

    @classmethod
    def is_better_begun_again(cls, saved: Volume, recipe: Recipe) -> bool:
        """So it is if the saved step was cut short to end on time, and would slow a longer run."""
        if recipe.run.dt or not saved.recipe.run.time:
            return False
        kept, fresh = time_steps_of(recipe, saved.derived), time_steps_of(recipe, {})
        was_cut = kept.dt == time_steps_of(saved.recipe, {}).dt != fresh.dt
        return was_cut and fresh.steps <= 2 * (kept.steps - saved.steps)

    @cached_property
    def burst(self) -> int:
        """Steps between two looks at the progress. Four make one pass of `Euler`."""
        step = self.recipe.grid.cells * cost(self.time_steps.solver, self.lattice, self.model) + 2e4
        return (
            math.ceil(_BURST / (5 * step)) if self.adaptive else 4 * math.ceil(_BURST / (4 * step))
        )

    def _begin(self, offsets: Floats) -> None:
        """Set the state, made to obey the symmetry, the walls and the pins."""
        if self.recipe.grid.symmetry:
            offsets = np.stack([self.space.symmetric(offset) for offset in offsets])
        painting.clamp(self.model, self.linear.state, offsets)
        if held := self.space.constraints:
            offsets[:, ~held.free] = starts.rest(self.model, self.linear.state)[:, None]
            offsets[:, ~held.inside] = 0
            excited = np.subtract(self.model.excited(), self.linear.state)
            offsets[:, held.held_live] = excited[:, None]
        self.solver.begin(offsets)

    def remark_on_start(self) -> None:
        is_plain = self.time_steps.solver == "euler" and not self.adaptive
        if is_plain and time_steps.false_growth(self.model, self.lattice, self.recipe.run) > 1:
            warn(
                "Whole steps of Euler's make travelling waves grow when they should not. Leave "
                "run.dt unset, or set run.accuracy = 0.001."
            )
        if self.begins_from_noise and not self.model.is_automaton:
            advice.warn_if_nothing_grows(self.theory, self.lattice, self.recipe.run.noise)

    def advance(self, limit: int) -> None:
        burst = max(self.burst >> self.adaptive.count, 1) if self.adaptive else self.burst
        run, steps, before = self.recipe.run, min(limit - self.done, burst), None
        if run.until == "stable":  # One step in every hundred is watched, and is taken alone.
            unwatched = -(self.done + 1) % _STEPS_A_CHECK
            steps = min(steps, unwatched or 1)
            before = None if unwatched else self._watched()
        end, table = self.done + steps, self.noise_table
        if symmetric := self.recipe.grid.symmetry:
            end = min(end, (self.done // _STEPS_A_SYMMETRY + 1) * _STEPS_A_SYMMETRY)
        while self.done < end and self.solver.is_finite():
            self.done = self.solver.advance(self.done, end if table is None else self.done + 1)
            if table is not None:
                self.solver.disturb(table, run.seed, self.done)
        if not self.solver.is_finite():
            raise self._blown_up()
        if symmetric and self.done % _STEPS_A_SYMMETRY == 0:
            self._begin(self.solver.on_grid())
        if before is not None and time_steps.has_settled(before, self._watched(), run, self.dt):
            self.stopped = "stable"

    def _watched(self) -> Floats:
        return np.array([self.solver.offset(i) for i in range(time_steps.watched(self.model))])

    def check_change(self, recipe: Recipe) -> None:
        assert isinstance(recipe.model, Reaction)
        checks.check_reach(recipe.model, self.lattice)
        typical, varying = resolve_maps(recipe.model, self.space)
        dt, extremes = self.dt, typical.extremes(varying)
        if self.model.is_general:
            self._check_posed(extremes, self.solver.on_grid())
        if self.time_steps.solver != "euler" or self.time_steps.accuracy:
            return
        if any(dt > euler_limit(model, self.lattice, not self.is_automatic) for model in extremes):
            cell = {"length": self.derived_lengths["length"]}
            unset = recipe.with_run(dt=None, accuracy=None, time=None, steps=0)
            shorter = time_steps_of(unset, cell, extremes).dt
            raise InputError(
                f"These values are unstable at run.dt = {dt:g}, which cannot change on the way. "
                f"Begin again with run.dt = {shorter:g}, or with these values."
            )

    def _takes_whole_steps(self, model: Reaction, cells: Array, origin: Origin) -> bool:
        is_stable = self.is_exponential or self.dt <= euler_limit(model, self.lattice)
        is_driven = self.recipe.grid.walls_hold_time  # The reaction's trial knows nothing of that.
        return is_stable and not is_driven and super()._takes_whole_steps(model, cells, origin)

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        other = super().changed(recipe, now)
        # The solver follows offsets from the steady state, which may have moved.
        moved = np.subtract(self.linear.state, other.linear.state).astype(np.float32)
        # Other equations may be kept in other waves, or within other bounds.
        rules = [(each.model.rates(), each.model.ranges()) for each in (self, other)]
        has_other_rules = self.model.is_general and rules[0] != rules[1]
        if moved.any() or self.space.constraints or has_other_rules:
            pairs = zip(self.solver.on_grid(), moved, strict=False)
            other._begin(np.stack([offset + shift for offset, shift in pairs]))
        return other

    @cached_property
    def wavelength(self) -> float:
        """The pattern's own, in cells, unless the box is shorter."""
        typical = self.recipe.model_copy(update={"model": self.model})
        return min(scale_of(typical).wavelength / self.lattice.dx, max(self.lattice.shape))

    def paint(self, strokes: Sequence[Stroke]) -> None:
        self.solver.begin(self._painted(self.solver.on_grid(), strokes))

    def pinned(self) -> dict[str, Any]:
        return super().pinned() | {"solver": self.time_steps.solver}

    def field(self) -> Floats:
        self.solver.release()
        return self._field()

    def _offset(self, species: int) -> Floats:
        return self.space.symmetric(self.solver.offset(species))

    def _offsets(self) -> Floats:
        return self.solver.on_grid()

    def arrays(self) -> dict[str, Array]:
        arrays, state = {}, self.linear.state
        for index, name in enumerate(self.model.species):
            arrays[name] = shown_field.values_of(self.model, index, state, self._offset(index))
            if index < len(self.solver.state):
                arrays[f"solver_{name}"] = self.solver.state[index]
        self._check_size([arrays[name] for name in self.model.species])
        return arrays

    def derived(self) -> dict[str, Any]:
        left_open = {
            k: v for k, v in self.model.parameters().items() if getattr(self.model, k, 0) is None
        }
        return left_open | {"solver": self.time_steps.solver} | self._derived(self.derived_lengths)

    def _ended(self) -> advice.EndedRun:
        constraints = self.space.constraints
        return advice.EndedRun(self.recipe, self.model, self.theory, self.lattice, constraints)

    def remarks(self) -> list[str]:
        return self._ended().frozen_seed(self.field, self.done * self.dt)

    def diagnosis(self, field: Floats, arrays: dict[str, Array]) -> Diagnosis | None:
        run = self._ended()
        if unmet := shown_field.unmet(self.model, field, arrays):
            return unmet
        if not field.any():
            return Diagnosis("flat", run.advice())
        if self.done and run.has_only_faded(arrays):
            return Diagnosis("faded", run.advice())
        return None


begin = DiffusionStepper
