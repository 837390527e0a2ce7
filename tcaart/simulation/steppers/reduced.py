"""The reduced models: one field that runs down a Lyapunov functional."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from tcaart.numerics import noise
from tcaart.numerics.arrays import Floats
from tcaart.numerics.lattice import Lattice
from tcaart.numerics.transforms import Transform
from tcaart.recipe.models.reduced import Reduced
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.runtime import jit, memory, threads
from tcaart.simulation.steppers.diffusion import starts
from tcaart.simulation.steppers.diffusion.solvers.solver import Solver
from tcaart.simulation.steppers.diffusion.stepper import DiffusionStepper
from tcaart.simulation.steppers.diffusion.time_steps import time_steps_of
from tcaart.simulation.steppers.stepper import GridStepper
from tcaart.simulation.volume import Volume
from tcaart.theory.linear import ReducedLinear

BYTES_A_CELL = 64

_CHUNK = 1 << 17  # cells


class Descent(Solver):
    """Exponential Euler: w ← w + Φ M (σ w + g w² − h w³), with Φ = (exp(Mσ dt) − 1) / Mσ.

    Its state is the modes of w, of shape (1, *grid).
    """

    def __init__(self, linear: ReducedLinear, lattice: Lattice, dt: float) -> None:
        self.linear, self.lattice, model = linear, lattice, linear.model
        self.forth, self.back = (
            Transform(lattice.shape, lattice.periodic, way) for way in (False, True)
        )
        self.modes, self.values, self.forcing, self.spare, self.sigma, self.stride = (
            memory.aligned_zeros((self.forth.cells,), np.float32) for _ in range(6)
        )
        self.state = self.modes.reshape(1, *lattice.shape)
        self.chunks = threads.spans(len(self.modes), _CHUNK)
        f, k2, unfold = model.functional(), lattice.symbol(), np.ix_(*lattice.indices())
        self.g, self.h = np.float32(f.g), np.float32(f.h)
        with np.errstate(all="ignore"):  # Too long a step overflows, and is reported as a blow-up.
            self.sigma[:] = f.sigma(k2)[unfold].ravel()
            stride = model.mobility(k2) * dt * exprel(model.growth(k2) * dt)
            self.stride[:] = stride[unfold].ravel()

    def begin(self, offsets: Floats) -> None:
        self.state[:] = 0
        self._add(offsets[0].ravel())

    def advance(self, start: int, stop: int) -> int:
        for done in range(start, stop):
            if not self.is_finite():
                return done
            self.back(self.modes, self.values, self.spare)
            threads.over(_react, self.chunks, self.values, self.g, self.h)
            self.forth(self.values, self.forcing, self.spare)
            threads.over(_update, self.chunks, self.modes, self.forcing, self.sigma, self.stride)
        return stop

    def is_finite(self) -> bool:
        # Every cell adds to the mean's force, even where the mean itself is held.
        return abs(self.modes.item(0)) + abs(self.forcing.item(0)) < 1e30

    def disturb(self, table: Floats, seed: int, step: int) -> None:
        self.values[:] = 0
        noise.add(self.values, table, seed, step)
        self._add(self.values)

    def _add(self, values: Floats) -> None:
        self.forth(values, self.forcing, self.spare)
        if self.linear.model.conserved:
            self.forcing[0] = 0
        self.modes += self.forcing

    def offset(self, species: int) -> Floats:
        modes, values = self.modes, np.empty_like(self.modes)
        if species:
            response = self.linear.response(self.lattice.symbol()).astype(np.float32)
            modes = modes * response[np.ix_(*self.lattice.indices())].ravel()
        self.back(modes, values, self.spare)
        return values.reshape(self.lattice.shape)


@jit.kernel
def _react(start: int, stop: int, values: Floats, g: float, h: float) -> None:
    for i in range(start, stop):
        w = values[np.uint64(i)]
        values[np.uint64(i)] = w * w * (g - h * w)


@jit.kernel
def _update(
    start: int, stop: int, modes: Floats, force: Floats, sigma: Floats, stride: Floats
) -> None:
    for index in range(start, stop):
        i = np.uint64(index)
        w = modes[i] + stride[i] * (sigma[i] * modes[i] + force[i])
        modes[i] = np.float32(0) if abs(w) < np.float32(1e-20) else w  # Denormals are slow.


class ReducedStepper(DiffusionStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        GridStepper.__init__(self, recipe, saved)
        model, lattice = recipe.model, self._lay_out(recipe, saved)
        assert isinstance(model, Reduced)
        self.require_memory(BYTES_A_CELL * self.space.cells)
        self.model, self.varying = model, {}
        self.linear = linear = ReducedLinear.of(model)
        self.time_steps = time_steps_of(recipe, saved.derived if saved else {})
        if saved:
            self.solver = Descent(linear, lattice, self.time_steps.dt)
            self.solver.resume(saved.array("solver_u"))
        else:
            self.begins_from_noise = recipe.start.kind == "random"
            offsets = starts.first_offsets(recipe, self.space, model, linear)
            # A start far from the steady state is stiffer than any pattern.
            excess = self.time_steps.dt / model.descending_dt(float(np.abs(offsets[0]).max()))
            if excess > 1:
                shorter = self.time_steps.dt / math.ceil(excess)
                self.time_steps = time_steps_of(recipe, {"dt": shorter})
            self.solver = Descent(linear, lattice, self.time_steps.dt)
            self._begin(offsets)
        self.dt, self.total = self.time_steps.dt, self.time_steps.steps

    def _painted(self, offsets: Floats, strokes: Sequence[Stroke]) -> Floats:
        """If the mean is held, what a stroke adds is taken evenly from everywhere."""
        assert isinstance(self.model, Reduced)
        if not self.model.conserved:
            return super()._painted(offsets, strokes)
        reach = max(float(np.abs(offsets).max()), 2 * abs(self.model.seed_height))
        offsets = super()._painted(offsets, strokes)
        offsets -= np.float32(offsets.mean(dtype=np.float64))
        # Wide strokes would else drain the rest further than the time step can follow.
        return offsets * np.float32(reach / max(float(np.abs(offsets).max()), reach))


begin = ReducedStepper
