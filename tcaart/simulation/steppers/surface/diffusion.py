"""Reaction-diffusion on a skin."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import cloud_fields, poisson_disk
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS, Run, Stroke
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DrawnStart, RandomStart
from tcaart.simulation.steppers.diffusion import (
    checks,
    painting,
    shown_field,
    starts,
    time_steps,
)
from tcaart.simulation.steppers.diffusion.reaction_stepper import ReactionStepper
from tcaart.simulation.steppers.diffusion.solvers.solver import AdaptiveSteps
from tcaart.simulation.steppers.diffusion.time_steps import round_below, steps_in
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface import chebyshev, operators
from tcaart.simulation.steppers.surface.rates import Rates
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper
from tcaart.simulation.volume import Diagnosis, Volume
from tcaart.spaces.lattices import scale_in
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear, fastest_rate

_POINTS_A_WAVE = 10.0
_BURST = 1 << 22  # points × stages
_STEPS_A_CHECK = 48  # for symmetry, and for whether it has settled
_STIFFEST = 1000  # times a step's rate. Stiffer steps have so many stages that rounding shows.
_WIDE_BAND = 1.3  # If waves this much shorter than the fastest grow too, the onset is far.
_TRIAL_WAVES, _TRIAL_TIME, _MOST_TRIAL_STEPS = 6.0, 120, 8000  # The time is in e-foldings.
_OTHER = MOST_STEPS + 1  # a step that no run reaches, for further draws
_SEEDS_APART, _SEED_RADIUS = 2.6, 0.42  # wavelengths


class DiffusionOnSurface(ReactionStepper, SurfaceStepper):
    model: Reaction
    free: Mask
    axes = 2

    def __init__(self, recipe: Recipe, saved: Volume | None, cell: float | None = None) -> None:
        assert isinstance(recipe.model, Reaction)
        if not saved:
            checks.check_start(recipe, recipe.model)
        super().__init__(recipe, saved)
        model, run, earlier = self.model, recipe.run, saved.derived if saved else {}
        self.linear = starts.kept(model, 2, earlier)
        extremes = model.extremes(self.varying)
        # A spacing in the model's units, such that its own wavelength is the one asked.
        self.cell = cell or earlier.get("spacing") or _cell_for(recipe, model, self.linear)
        if not saved:
            self.linear, first = starts.for_start(model, 2, partial(first_offsets, self, model))
        rates = Rates(self, model, self.linear.state, self.cell)
        stiffness = _stiffness(extremes, rates.shortest_wave)
        if accuracy := time_steps.accuracy_of(model, run):
            longest = min(time_steps.longest_dt(extremes, run, 2), _STIFFEST / stiffness)
        else:
            longest = min(each.longest_dt() for each in extremes)
        self.dt = run.dt or earlier.get("dt") or round_below(longest)
        self.total = steps_in(run, self.dt)
        self.adaptive = AdaptiveSteps.of(accuracy, self.dt, earlier)
        self.solver = chebyshev.ChebyshevSolver(rates, self.free, self.dt, stiffness, self.adaptive)
        self.offsets = self.solver.offsets
        if saved:
            self.offsets[:] = [saved.array(f"solver_{name}") for name in model.species]
        else:
            self._begin(first)
            self._check_posed(extremes, self.offsets)

    def points_a_wave(self) -> float:
        return _POINTS_A_WAVE

    def check_change(self, recipe: Recipe) -> None:
        assert isinstance(recipe.model, Reaction)
        self._check_posed([recipe.model], self.offsets)

    def _begin(self, offsets: Array) -> None:
        """Set the state, made to obey the symmetry and the pins."""
        self.offsets[:] = [self.space.symmetric(offset) * self.free for offset in offsets]
        self.offsets[:, ~self.free] = starts.rest(self.model, self.linear.state)[:, None]
        painting.clamp(self.model, self.linear.state, self.offsets)
        excited = np.subtract(self.model.excited(), self.linear.state)
        self.offsets[:, self.held_live] = excited[:, None]

    def advance(self, limit: int) -> None:
        run, burst = self.recipe.run, _BURST // (len(self.cloud) * len(self.solver.table))
        burst = (burst >> self.adaptive.count + 1 if self.adaptive else burst) + 1
        check = (self.done // _STEPS_A_CHECK + 1) * _STEPS_A_CHECK
        end, before, is_finite = min(limit, self.done + burst, check), None, True
        while self.done < end and is_finite:
            self.done += 1
            if self.done == check:
                before = self.offsets[: time_steps.watched(self.model)].copy()
            is_finite = self.solver.step(self.done - 1)
            if self.noise_table is not None:
                draws = np.zeros(self.offsets.shape, np.float32)
                noise.add(draws, self.noise_table, run.seed, self.done)
                self.offsets[:] += draws * self.free
                painting.clamp(self.model, self.linear.state, self.offsets)
        if not (is_finite and np.isfinite(self.offsets).all()):
            raise self._blown_up()
        if before is not None:
            after = self.offsets[: len(before)]
            if run.until == "stable" and time_steps.has_settled(before, after, run, self.dt):
                self.stopped = "stable"
            if self.space.means:
                self._begin(self.offsets)

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        other = super().changed(recipe, now)
        moved = np.subtract(self.linear.state, other.linear.state)
        if moved.any() or self.skin.pins:
            other._begin(self.offsets + moved[:, None])
        return other

    def paint(self, strokes: Sequence[Stroke]) -> None:
        self._painted(self.offsets, strokes)

    def pinned(self) -> dict[str, Any]:
        return {"dt": self.dt, "accuracy": self.adaptive and self.adaptive.accuracy}

    def field(self) -> Floats:
        return self._field(self.cloud.areas[self.free])

    def _offset(self, species: int) -> Floats:
        return self.space.symmetric(self.offsets[species])

    def arrays(self) -> dict[str, Array]:
        arrays, model = {}, self.model
        for index, (name, offset) in enumerate(zip(model.species, self.offsets, strict=True)):
            arrays[name] = shown_field.values_of(model, index, self.linear.state, offset)
            arrays[f"solver_{name}"] = offset
        return arrays

    def derived(self) -> dict[str, Any]:
        return self._derived({"spacing": self.cell})

    @cached_property
    def _is_stable(self) -> bool:
        return not self.theory.instabilities()

    def diagnosis(self, field: Floats, arrays: dict[str, Array]) -> Diagnosis | None:
        start, run = self.recipe.start, self.recipe.run
        is_left_alone = start.kind == "random" and not (run.noise or self.varying or self.skin.pins)
        is_left_alone &= not self.model.is_driven
        if unmet := shown_field.unmet(self.model, field, arrays):
            return unmet
        if self.done and field.any() and is_left_alone and self._is_stable:
            faded = np.ptp(self.offsets[0]) < getattr(start, "amplitude", 0)
            return Diagnosis("faded", self.recipe.advice(filled=False)) if faded else None
        return None


begin = DiffusionOnSurface


def _stiffness(models: Sequence[Reaction], shortest_wave: float) -> float:
    """The fastest rate of decay. The first model is the typical one."""
    typical = models[0]
    if not typical.is_general:
        return max(typical.diffusion()) * shortest_wave + fastest_rate(typical)
    if typical.is_automaton and not typical.has("laplacian"):
        return 1e-9  # Its step is part of its rule, and must be one of Euler's.
    waves = np.linspace(0, shortest_wave, 9)
    states = [(each, state) for each in models for state in (None, each.excited())]
    rates = (np.abs(theory_of(*pair, axes=2).rates(waves)).max() for pair in states)
    return float(max(rates)) + fastest_rate(typical)


def _cell_for(recipe: Recipe, model: Reaction, linear: Linear) -> float:
    """Far from the onset, spots split until they are closer than in theory. A trial patch tells."""
    natural = scale_in(model, recipe.start, 2).wavelength
    cell = natural / _POINTS_A_WAVE * operators.softening(_POINTS_A_WAVE) ** 0.5
    is_conserved = not linear.jacobian.any()  # Then it coarsens for ever.
    if model.spreads or model.is_automaton or is_conserved or linear.instabilities() != ["turing"]:
        return cell
    peak = (2 * np.pi / natural) ** 2
    if linear.growth(_WIDE_BAND**2 * peak) <= 0:
        return cell
    patch = Skin(shape="rectangle", size=(_TRIAL_WAVES, _TRIAL_WAVES), wavelength=1)
    plain = model.model_copy(update={"maps": {}})
    time = _TRIAL_TIME / float(linear.growth(peak))
    run = Run(seed=1, time=time, dt=recipe.run.dt, accuracy=recipe.run.accuracy)
    start = RandomStart(amplitude=0.01 * max(abs(linear.state[0]), 0.1))
    tables = {"space": patch, "model": plain, "run": run, "start": start}
    trial = DiffusionOnSurface(recipe.model_copy(update=tables), None, cell)
    while trial.done < min(trial.total, _MOST_TRIAL_STEPS):
        trial.advance(trial.total)
    found = cloud_fields.wavelength(trial.cloud, trial.field(), trial.wavelengths)
    return cell * float(np.clip(found or 1, 0.6, 1.5))


def first_offsets(stepper: SurfaceStepper, model: Reaction, linear: Linear) -> Array:
    """Of each species from the steady state, as an array of shape (species, points)."""
    start, steady, count = stepper.recipe.start, linear.state, len(linear.state)
    offsets, excited = np.zeros((count, len(stepper.cloud))), np.subtract(model.excited(), steady)
    if isinstance(start, DrawnStart):
        offsets[:] = InitialCondition(stepper.recipe, stepper.space).offsets(model, steady)
    elif start.kind == "file":
        for offset, name, value in zip(offsets, model.species, steady, strict=True):
            if (found := stepper.from_file(name)) is not None:
                offset[:] = found - value
    elif start.kind == "cube":
        offsets[:, stepper.seed_patch()] = excited[:, None]
    elif model.spreads:
        offsets[:, _evenly_seeded(stepper)] = excited[:, None]
    amplitude = getattr(start, "amplitude", None) or 0
    steps = [0, _OTHER, *range(_OTHER + 2, _OTHER + count)][:count]  # _OTHER + 1 orders the seeds.
    return offsets + [stepper.draws(2 * amplitude, step) for step in steps]


def _evenly_seeded(stepper: SurfaceStepper) -> Mask:
    cloud, order = stepper.cloud, np.argsort(stepper.draws(1, _OTHER + 1), kind="stable")
    apart = _SEEDS_APART * stepper.wavelengths
    seeds = cloud.points[poisson_disk.thinned(cloud.points, cloud.normals, apart, order)]
    if stepper.skin.symmetry:  # The mean of a seed and its bare images would be too weak to live.
        images = stepper.space.images_of(seeds)
        leading = (images @ (0.31, -1, 0.17)).argmax(axis=0)
        seeds = images[:, leading == leading[0]].reshape(-1, 3)
    seeded = cKDTree(seeds).query(cloud.points)[0] < _SEED_RADIUS * stepper.wavelengths
    return stepper.space.symmetric(seeded.astype(np.float32)) > 0.3
