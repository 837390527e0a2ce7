"""Reaction-diffusion on a skin."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import poisson_disk
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS, Run, Stroke
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DrawnStart, RandomStart, ScatterStart
from tcaart.simulation.steppers.diffusion import (
    accuracy,
    checks,
    painting,
    shown_field,
    starts,
    time_steps,
)
from tcaart.simulation.steppers.diffusion.reaction_stepper import ReactionStepper
from tcaart.simulation.steppers.diffusion.time_steps import round_below, steps_in
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface import chebyshev, operators
from tcaart.simulation.steppers.surface.rates import Rates
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper
from tcaart.simulation.volume import Diagnosis, Volume
from tcaart.spaces.lattices import scale_in
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear, fastest_rate

_POINTS_A_WAVE, _MOST_POINTS_A_WAVE = 10.0, 30.0
_BURST = 1 << 22  # points × stages
_STEPS_A_CHECK = 48  # for symmetry, and for whether it has settled
_STIFFEST = 1000  # times a step's rate. Stiffer steps have so many stages that rounding shows.
_ON_TIME = 0.002  # of the run. A long one keeps its round step, and so continues exactly.
_FORMED, _SETTLED = 3, 120  # e-foldings, after which a pattern has a size, and keeps it
_SPREADING = 0.05  # of the reaction's fastest rate: how fast seeds grow
_TRIALS = 5  # on the skin itself
_AREA_FOR_NOISE, _AREA_FOR_SEEDS = 50, 100  # of the trial's ball, in square wavelengths
_TRIAL_SEEDS = 12
_PATCH = 6.0  # wavelengths
_WIDE_BAND = 1.3  # Unless waves this much shorter than the fastest grow too, theory holds.
_OTHER = MOST_STEPS + 1  # a step that no run reaches, for further draws
_SEEDS_APART, _SEED_RADIUS = 2.6, 0.42  # of the model's own wavelengths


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
        # A spacing in the model's units, such that the pattern's wavelength is the one asked.
        self.cell = cell or earlier.get("spacing") or self._spacing()
        if saved:
            first = np.array([saved.array(f"solver_{name}") for name in model.species])
        else:
            self.linear, first = starts.for_start(model, 2, partial(first_offsets, self, model))
        rates = Rates(self, model, self.linear.state, self.cell)
        stiffness = _stiffness(extremes, rates.shortest_wave)
        if accuracy.coarsest(model, run):
            longest = min(time_steps.longest_dt(extremes, run, 2), _STIFFEST / stiffness)
        else:
            longest = min(each.longest_dt() for each in extremes)
        self.dt = run.dt or earlier.get("dt") or time_steps.default_dt(longest, run, _ON_TIME)
        self.total = steps_in(run, self.dt)
        self._choose_accuracy(extremes, first, earlier)
        self.solver = chebyshev.ChebyshevSolver(
            rates, self.free, self.dt, stiffness, self.adaptive, self.is_automatic
        )
        self.offsets = self.solver.offsets
        if saved:
            self.offsets[:] = first
        else:
            self._begin(first)
            self._check_posed(extremes, self.offsets)

    def _take_over(self, trial: Self | None) -> None:
        """The last trial may have been this very run, whose steps are then known."""
        self._ahead: tuple[int, str | None, Floats] | None = None
        if trial and trial.space is self.space:
            self.laplacian = trial.laplacian
        is_same = trial and trial.recipe == self.recipe.with_run(coarsening=self.coarsening)
        if trial and is_same and not trial.adaptive and np.isfinite(trial.offsets).all():
            self._ahead = trial.done, trial.stopped, trial.offsets

    def points_a_wave(self) -> float:
        """A coarse pattern keeps the fine detail of the model's own wavelength."""
        return min(_POINTS_A_WAVE * max(self.coarsening, 1), _MOST_POINTS_A_WAVE)

    def _spacing(self) -> float:
        return self._own_spacing() * self.coarsening * (_POINTS_A_WAVE / self.points_a_wave())

    def _own_spacing(self) -> float:
        """Far from the onset, spots split until they are closer than in theory. A patch tells."""
        model, linear, given = self.model, self.linear, self.recipe.run
        natural = scale_in(model, self.recipe.start, 2).wavelength
        cell = natural / _POINTS_A_WAVE * operators.softening(_POINTS_A_WAVE) ** 0.5
        peak = (2 * np.pi / natural) ** 2
        if not _settles_from_noise(model, linear) or linear.growth(_WIDE_BAND**2 * peak) <= 0:
            return cell
        patch = Skin(shape="rectangle", size=(_PATCH, _PATCH), wavelength=1, margin=0)
        time = _SETTLED / float(linear.growth(peak))
        run = Run(seed=1, time=time, dt=given.dt, accuracy=given.accuracy, coarsening=1)
        tables = {"space": patch, "model": model, "run": run, "start": _faint_noise(linear)}
        ratio, _ = self._tried(self.recipe.model_copy(update=tables), cell)
        return cell * float(np.clip(ratio, 0.6, 1.5))

    @cached_property
    def wavelength(self) -> float:
        return 1 / self.coarsening

    @staticmethod
    def trials_of(recipe: Recipe) -> list[Recipe]:
        """First on a small ball, which the start covers evenly, until the run ends or settles.

        A ball has too little of a pattern that is still spreading or coarsening, so the run itself
        follows.
        """
        model, start, run, skin = recipe.model, recipe.start, recipe.run, recipe.skin
        assert isinstance(model, Reaction) and skin
        linear = theory_of(model, axes=2)
        if _settles_from_noise(model, linear) and not skin.flow:
            return []
        is_conserved = not linear.jacobian.any()  # Then it coarsens for ever.
        is_even = start.kind in ("random", "expression") and start.is_random("diffusion", ())
        is_even |= start.kind == "random" and model.spreads
        if "turing" in linear.instabilities() and not model.spreads:
            rate, area = float(linear.growth((linear.fastest() or 0) ** 2)), _AREA_FOR_NOISE
            start = start if is_even else _faint_noise(linear)
        elif model.spreads or (start.is_seed() and not model.is_automaton):
            rate, area = _SPREADING * fastest_rate(model), _AREA_FOR_SEEDS
            start = start if is_even else ScatterStart(count=_TRIAL_SEEDS, amplitude=0.01)
        else:  # Its start decides its size.
            return []
        time = run.time or (run.steps or 0) * (run.dt or _usual_dt(model, run))
        if time * rate < _FORMED:
            return []
        if start.kind == "scatter":  # A young colony's size is no wavelength.
            time = _SETTLED / rate
        elif not is_conserved:
            time = min(time, _SETTLED / rate)
        size, flow = math.sqrt(area / math.pi), "z" if skin.flow else None
        ball = Skin(shape="ball", size=size, wavelength=1, flow=flow, stretch=skin.stretch)
        small = recipe.with_run(seed=1, time=time, steps=None)
        is_unsettled = is_even and (model.spreads or is_conserved)
        first = small.model_copy(update={"space": ball, "start": start})
        return [first, *[recipe] * (_TRIALS if is_unsettled else 0)]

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
        self._hold_border()

    def _hold_border(self) -> None:
        """At the state of the pattern's own crests or troughs, as they are now."""
        if len(self.at_border):
            cells, steady = self.offsets.take(self.sample, axis=1), self.linear.state
            states = painting.grown_states(self.model, steady, cells)
            share = self.border_state(states.fill)
            self.offsets[:, self.at_border] = (share * states.live + (1 - share) * states.dead)[
                :, None
            ]

    def advance(self, limit: int) -> None:
        ahead, self._ahead = self._ahead, None
        if ahead and ahead[0] <= limit:
            self.done, self.stopped, self.offsets[:] = ahead
            return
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
            else:
                self._hold_border()

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        other = super().changed(recipe, now)
        moved = np.subtract(self.linear.state, other.linear.state)
        if moved.any() or self.skin.pins:
            other._begin(self.offsets + moved[:, None])
        return other

    def paint(self, strokes: Sequence[Stroke]) -> None:
        self._ahead = None
        self._painted(self.offsets, strokes)

    def field(self) -> Floats:
        return self._field(self.cloud.areas[self.free])

    def _shaped(self, field: Floats) -> Floats:
        return self.space.shaped(self.ended(field))

    def _offset(self, species: int) -> Floats:
        return self.space.symmetric(self.offsets[species])

    def _offsets(self) -> Floats:
        return self.offsets

    def arrays(self) -> dict[str, Array]:
        arrays, model = {}, self.model
        for index, (name, offset) in enumerate(zip(model.species, self.offsets, strict=True)):
            arrays[name] = shown_field.values_of(model, index, self.linear.state, offset)
            arrays[f"solver_{name}"] = offset
        self._check_size([arrays[name] for name in model.species])
        return arrays

    def derived(self) -> dict[str, Any]:
        return self._derived({"spacing": self.cell}) | super().derived()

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


def _settles_from_noise(model: Reaction, linear: Linear) -> bool:
    """Whether it is a plain Turing pattern, whose size does not depend on the run."""
    is_plain = not (model.spreads or model.is_automaton) and bool(linear.jacobian.any())
    return is_plain and linear.instabilities() == ["turing"]


def _faint_noise(linear: Linear) -> RandomStart:
    return RandomStart(amplitude=0.01 * max(abs(linear.state[0]), 0.1))


def _usual_dt(model: Reaction, run: Run) -> float:
    is_halved = accuracy.coarsest(model, run)
    return round_below(time_steps.longest_dt([model], run, 2) if is_halved else model.longest_dt())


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
    order = order[~stepper.space.held_at_border[order]]
    apart = _SEEDS_APART * stepper.own_wavelengths
    seeds = cloud.points[poisson_disk.thinned(cloud.points, cloud.normals, apart, order)]
    if stepper.skin.symmetry:  # The mean of a seed and its bare images would be too weak to live.
        images = stepper.space.images_of(seeds)
        leading = (images @ (0.31, -1, 0.17)).argmax(axis=0)
        seeds = images[:, leading == leading[0]].reshape(-1, 3)
    seeded = cKDTree(seeds).query(cloud.points)[0] < _SEED_RADIUS * stepper.own_wavelengths
    return stepper.space.symmetric(seeded.astype(np.float32)) > 0.3
