"""Why reaction-diffusion gave no pattern or blew up, and what to change.

After a blow-up, a stiff solver follows the reaction alone. That tells too long a step from a start
at which the equations themselves diverge.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import CubeStart
from tcaart.recipe.writing import inline
from tcaart.runtime.errors import warn
from tcaart.simulation.steppers import initial_condition
from tcaart.simulation.steppers.diffusion.time_steps import round_below
from tcaart.spaces.lattices import scale_of
from tcaart.spaces.regions import Constraints
from tcaart.theory.general import GeneralLinear, theory_of
from tcaart.theory.linear import Linear, jacobian, reaction_at

_MARGINAL = 1e-6  # of the reaction's rates: growth this slow is none
_LINEAR = 0.02  # the share of the reaction, at most, that is not linear in mere noise
_GONE = 0.05  # of the noise that a run began with
_RIPPLE = 0.01  # of the steady state
_COARSE, _LONG = 2.4, 1000  # times the cell that suits, and in the model's time
_SAMPLE = 4096  # cells
_MOST_STEPS = 400  # of the stiff solver, from each start
_DIVERGED = 1e6
_STIFFEST = 1000  # times the usual step's rate: beyond it lies a pole, which no step would pass
_DIVERGE = (  # Steps were halved, so none is to blame.
    "The equations diverge on this grid, or have no value. Look for a term that "
    "nothing holds back, a division by 0, or a log or sqrt of what is below 0. "
    "If peaks grow as narrow as a cell, use a finer grid, or model.bounds."
)


def settings(values: dict[str, Any]) -> str:
    """Keys and values as a recipe has them."""
    return " with ".join(f"{key} = {inline(value)}" for key, value in values.items())


def warn_if_nothing_grows(linear: Linear, lattice: Lattice, noise: float | None) -> None:
    if is_marginal(linear):
        if not noise:
            warn(_marginal(linear))
    elif "turing" not in (found := linear.instabilities()):
        if found and isinstance(linear, GeneralLinear):  # Spirals and fronts need no such thing.
            return
        outcome = "No pattern may form" if found else "The noise will only fade"
        warn(
            f"The steady state has no Turing instability. {outcome}: see `tcaart stability`, "
            "or start from a cube or a structure."
        )
    elif misfit := _misfit(linear, lattice):
        warn(misfit)


def is_marginal(linear: Linear) -> bool:
    peak = linear.fastest()
    return bool(peak and abs(linear.growth(peak**2)) <= _MARGINAL * np.abs(linear.jacobian).max())


@dataclass(frozen=True, eq=False)
class EndedRun:
    recipe: Recipe
    model: Reaction
    linear: Linear
    lattice: Lattice
    constraints: Constraints | None

    def has_only_faded(self, arrays: dict[str, Array]) -> bool:
        """Whether no wave can grow, and the noise that it began from has shrunk to a ripple."""
        recipe, amplitude = self.recipe, getattr(self.recipe.start, "amplitude", 0)
        if recipe.start.kind != "random" or recipe.run.noise or recipe.grid.pins:
            return False
        if recipe.grid.walls or self.model.is_driven:
            return False
        free = self.constraints.free if self.constraints else ...
        left = np.ptp(arrays[self.model.species[0]][free])
        if recipe.model.maps or left > amplitude:
            return False
        grows = _waves_grow(self.linear, self.lattice)
        # Where the mean swings, long waves grow with it, and may yet leave the box as one.
        if left <= _GONE * amplitude and (not grows or self.linear.instabilities() == ["hopf"]):
            return True
        if grows:
            return False
        if is_marginal(self.linear):  # Its waves last, so only their size can tell.
            return bool(left <= _RIPPLE * max(map(abs, self.linear.state)))
        # Much noise may yet have left a real pattern, which the nonlinear terms hold up.
        rows = zip(self.model.reactants, self.linear.state, strict=True)
        whole = np.broadcast_arrays(
            *(arrays[s][free].ravel() if s in arrays else x for s, x in rows)
        )
        cells = np.stack([row[:: len(row) // _SAMPLE + 1] for row in whole], dtype=float)
        mean = cells.mean(axis=1, keepdims=True)
        terms = jacobian(self.model, tuple(mean.ravel().tolist()))[..., None] * (cells - mean)
        rest = reaction_at(self.model, cells) - reaction_at(self.model, mean) - terms.sum(axis=1)
        return bool(np.abs(rest).max() <= _LINEAR * np.abs(terms).max())

    def frozen_seed(self, field: Callable[[], Array], time: float) -> list[str]:
        """A warning, if a seed has hardly spread in a long run on cells that are rather coarse."""
        start, shape = self.recipe.start, self.lattice.shape
        if not (self.model.spreads and isinstance(start, CubeStart)) or time < _LONG:
            return []
        cell, seeded = scale_of(self.recipe).cell, (start.size + 4) ** len(shape)
        if self.lattice.dx < _COARSE * cell or not 0 < np.count_nonzero(field() > 0) < 2 * seeded:
            return []
        fix = {"grid.length": float(f"{cell * shape[0]:.3g}"), "start.size": 15}
        return [
            f"The seed has hardly spread: the cells are too coarse for it. Try {settings(fix)}."
        ]

    def advice(self) -> str:
        return next(self._remedies(), self.recipe.advice(filled=False))

    def _remedies(self) -> Iterator[str]:
        """The likeliest cause first."""
        recipe, model, linear = self.recipe, self.model, self.linear
        if self.constraints and initial_condition.has_missed(recipe, self.constraints):
            size = initial_condition.size_that_reaches(recipe, self.constraints)
            yield f"{initial_condition.MISSED} Try start.size = {size}."
        if model.is_automaton:
            yield "Try another run.seed, a larger or a denser start, or a shorter run."
        if model.spreads:
            yield from self._for_a_seed()
            return
        if is_marginal(linear):
            yield _marginal(linear)
        if "turing" in linear.instabilities():
            if misfit := _misfit(linear, self.lattice):
                yield misfit
            if getattr(recipe.start, "amplitude", None) == 0:
                yield "Waves can grow, but nothing starts them. Try start.amplitude = 0.01."
            return
        if model.is_general and recipe.start.kind != "random":
            yield "The start has evened out. Try a shorter run, a larger box, or a stronger start."
        if model.is_general and not linear.instabilities():
            yield (
                "Noise only fades from this steady state. Try a seed, such as start.count = 5 with "
                "a model.seed_state, or start.values; or see `tcaart stability`."
            )
        if "steady" in type(model).model_fields:
            for state in model.model_copy(update={"steady": None}).steady_states():
                if not np.allclose(state, linear.state) and theory_of(model, state).instabilities():
                    # With little noise, the whole box would swing as one.
                    noise = float(f"{0.4 * np.abs(np.subtract(state, linear.state)).max():.1g}")
                    start = {"steady": [float(f"{x:.4g}") for x in state], "start.amplitude": noise}
                    yield (
                        "No wave grows from the steady state that it began at, and another is "
                        f"unstable. Try {settings(start)}."
                    )
        changed = self._changed_parameters()
        for fix in [*({name: value} for name, value in changed.items()), changed]:
            other = theory_of(model.model_copy(update=fix))
            if fix and "turing" in other.instabilities() and not _misfit(other, self.lattice):
                yield f"No wave grows with these values. Try {settings(fix)}."

    def _for_a_seed(self) -> Iterator[str]:
        start, scale = self.recipe.start, scale_of(self.recipe)
        if start.kind in ("random", "plane", "crossed-planes"):
            yield 'It spreads only from a large enough seed. Try start.kind = "cube".'
        wanted, side = round(scale.seed / self.lattice.dx), max(self.lattice.shape)
        if start.kind == "cube" and getattr(start, "size", 0) < 0.6 * wanted:
            length = float(f"{scale.seed / 10 * self.lattice.shape[0]:.3g}")
            fix = {"start.size": wanted} if 3 * wanted <= side else {"grid.length": length}
            yield f"The seed is too small for this diffusion. Try {settings(fix)}."
        changed = self._changed_parameters()
        if rates := {k: v for k, v in changed.items() if k not in self.model.diffusive}:
            yield (
                "No pattern lasts from this seed with these values, though one of another "
                f"start.size may. Try {settings(rates)}."
            )

    def _changed_parameters(self) -> dict[str, float]:
        """The model's own value for each parameter that has another."""
        fields = type(self.model).model_fields
        usual = {name: fields[name].default for name in self.model.parameters() if name in fields}
        return {
            name: value
            for name, value in usual.items()
            if isinstance(value, float) and value != getattr(self.model, name)
        }


def _waves_grow(linear: Linear, lattice: Lattice) -> bool:
    growth = linear.growth_on(lattice).ravel()[1:]
    return not is_marginal(linear) and bool((growth > 0).any())


def _misfit(linear: Linear, lattice: Lattice) -> str | None:
    """What to say if the waves that could grow do not fit the box."""
    wavelength, length = 2 * np.pi / (linear.fastest() or 1), lattice.dx * max(lattice.shape)
    if length >= 0.99 * wavelength and _waves_grow(linear, lattice):
        return None
    problem = "is too small for one wavelength" if length < wavelength else "fits no growing wave"
    return (
        f"The box, {length:.3g} long, {problem}: the fastest is {wavelength:.3g} long. "
        f"Try grid.length = {wavelength * max(lattice.shape[0] // 12, 1):.3g}."
    )


def _marginal(linear: Linear) -> str:
    enough = max(*map(abs, linear.state), 0.5) / 500
    return (
        "The steady state is marginal: waves neither grow nor fade, so a pattern needs more "
        f"noise. Try run.noise = {enough:.2g}."
    )


def after_blow_up(
    recipe: Recipe, model: Reaction, dt: float, time: float, is_adaptive: bool
) -> str:
    is_noisy = dict(recipe.start).get("amplitude")
    if is_adaptive and model.is_general and is_noisy and 0 in model.steady_states()[0]:
        return (
            "The equations diverge, perhaps because the start's noise takes a species below 0. If "
            "so, start from seeds with start.amplitude = 0, or from start.values."
        )
    if model.is_general:
        shorter_steps = "The step may be too long. Leave run.dt unset, or set run.accuracy = 0.001."
        return _DIVERGE if is_adaptive else shorter_steps
    for fix, first in _gentler_starts(recipe, model):
        rate = _stiffest(model, first, time)
        if rate is None or rate * min(dt, model.longest_dt()) > _STIFFEST:
            continue
        shorter = round_below(min(1 / rate, dt if fix else dt / 4, model.longest_dt()))
        if is_adaptive and not fix:
            return _DIVERGE
        if not fix:
            return (
                "Either the step is too long, or the pattern itself diverges. "
                f"Try run.dt = {shorter:g}."
            )
        fix |= {"run.dt": shorter} if shorter < dt and not is_adaptive else {}
        return f"The equations themselves diverge from this start. Try {settings(fix)}."
    return "The equations themselves diverge, at any step. Look for a term that nothing holds back."


def _gentler_starts(recipe: Recipe, model: Reaction) -> Iterator[tuple[dict[str, Any], Array]]:
    """The recipe's own start and then gentler ones, each with the extremes of its first cells."""
    amplitude = getattr(recipe.start, "amplitude", None) or 0
    corners = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    steady, seeded = np.array(model.steady_states()[0]), np.array(model.excited())
    centres = [steady] if recipe.start.kind == "random" else [steady, seeded]
    yield {}, np.concatenate([centre + amplitude * corners for centre in centres])
    if amplitude:
        seed = {"start.kind": "cube"} if recipe.start.kind == "random" else {}
        gentle = float(f"{amplitude / 100:.2g}")
        yield {"start.amplitude": gentle}, np.concatenate([c + gentle * corners for c in centres])
        yield seed | {"start.amplitude": 0}, np.array([steady, seeded])


def _stiffest(model: Reaction, first: Array, time: float) -> float | None:
    """The fastest rate met on the way from these states, or None if one of them diverges."""
    from scipy.integrate import LSODA

    fastest = 1e-30
    for state in np.unique(first, axis=0):
        solver = LSODA(lambda _, y: reaction_at(model, y), 0, state, time, rtol=1e-4, atol=1e-8)
        for step in range(_MOST_STEPS):
            if solver.status != "running":
                break
            with warnings.catch_warnings(action="ignore"):
                solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < _DIVERGED:
                return None
            if step % 4 == 0:
                slopes = jacobian(model, (solver.y[0], solver.y[1]))
                if not np.isfinite(slopes).all():
                    return None
                fastest = max(fastest, np.abs(np.linalg.eigvals(slopes)).max())
    return float(fastest)
