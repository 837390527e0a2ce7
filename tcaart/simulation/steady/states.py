"""The steady state near a grown pattern, with its verdict."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.operators import SLOPES
from tcaart.numerics.expressions.tree import JUMPS
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError, PatternError, warn
from tcaart.simulation.steady import newton, spectra
from tcaart.simulation.steady.rates import coordinates_in, rates_of
from tcaart.simulation.steady.spectra import Mode
from tcaart.simulation.steady.systems import System, Units
from tcaart.simulation.steppers.diffusion import shown_field
from tcaart.simulation.volume import Volume
from tcaart.spaces.grid import Grid
from tcaart.spaces.lattices import lattice_of

MODES = 5

_BYTES_A_VALUE = 1400  # for each species in each cell: most are Krylov's vectors
_FADED = 1e-3  # of the first swing
_DRIFT, _SLOW_DRIFT = 1e-3, 3e-7  # in a `System`'s units. The grid itself pushes a pattern by less.
_PINNED = 1e-3  # in the same units
_CLOSER = "Grow it for longer, or start it from a seeded structure in a box of one cell."


@dataclass(frozen=True, eq=False)
class SteadyState:
    system: System
    modes: list[Mode]
    sliding: float
    """The eigenvalue of sliding that the grid's own grain has moved furthest from 0."""

    @classmethod
    def of(cls, system: System, count: int, near: Array | None = None) -> "SteadyState":
        """Sliding is set aside, unless the grid holds the pattern so firmly that it counts."""
        if abs(sliding := spectra.sliding_rate(system)) > _PINNED:
            system = System(system.rates, system.units, system.vector, slides=False)
        return cls(system, spectra.leading_modes(system, count, near), sliding * system.rate)

    @property
    def remarks(self) -> list[str]:
        found = []
        if abs(self.sliding) > _PINNED * self.system.rate:
            found.append(
                "The grid is so coarse that it pins the pattern, and sliding counts among the "
                "eigenvalues. Use a finer one."
            )
        if newton.drift_of(self.system) > _SLOW_DRIFT:
            found.append(
                "The pattern keeps its shape, but drifts very slowly. That is its residual."
            )
        return found

    @property
    def growth(self) -> float:
        return self.modes[0].value.real

    @property
    def stability(self) -> str:
        if abs(self.growth) <= spectra.NEUTRAL * self.system.rate:
            return "marginal"
        return "unstable" if self.growth > 0 else "stable"

    @property
    def residual(self) -> float:
        """The root mean square of the rates of change, in the model's own units."""
        system = self.system
        return newton.size_of(system.rates(system.units.state(system.vector)))

    @cached_property
    def species(self) -> dict[str, Array]:
        return self.pushed(0)

    @property
    def amplitude(self) -> float:
        """Of the first species: that of a sine wave with the same variance."""
        first, free = next(iter(self.species.values())), self.system.rates.free
        return float(2**0.5 * (first if free is None else first[free]).std())

    def pushed(self, distance: float) -> dict[str, Array]:
        """The species, after a push along the leading mode of so many of their own swings."""
        system, mode = self.system, self.modes[0].vector if distance else np.ones(1)
        mode = (mode / mode[np.abs(mode).argmax()]).real
        vector = system.vector + distance * mode / newton.size_of(mode)
        return system.rates.species_of(system.units.state(vector))


def as_volume(system: System, species: dict[str, Array], grown: Volume) -> Volume:
    """To be measured or drawn. It cannot be grown further."""
    rates, arrays = system.rates, {name: each.astype(np.float32) for name, each in species.items()}
    rows, zeros = list(arrays.values()), (0.0,) * len(arrays)
    field = shown_field.field_of(rates.model, zeros, rows.__getitem__, rates.varying, rates.free)
    if held := rates.space.constraints:
        field = np.where(held.inside, field, -np.abs(field).max())
    length = rates.lattice.dx * rates.lattice.shape[0]
    derived = {name: grown.derived[name] for name in grown.derived.keys() - {"fate", "advice"}}
    recipe = grown.last_recipe().with_run(changes=None).model_copy(update={"model": rates.given})
    return dataclasses.replace(
        grown, field=field, model_arrays=arrays, recipe=recipe, derived=derived | {"length": length}
    )


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, what has no steady states to follow."""
    model = recipe.model
    if not isinstance(model, Reaction):
        what = "The automaton, young," if model.name == "young" else f"The model {model.name}"
        raise InputError(
            f"{what} has no rates of change, and so no eigenvalues. --pattern is for "
            "reaction-diffusion: try fhn-double-gyroid."
        )
    if recipe.skin:
        raise InputError("--pattern is for a grid, and this is a skin. Grow it on a [grid].")
    if model.has(*JUMPS) and any(_jumps_with(rate, model) for rate in model.rates()):
        raise InputError("--pattern needs smooth equations, and these jump. Use tanh for a step.")
    if "t" in coordinates_in(model) or recipe.grid.walls_hold_time:
        raise InputError("What depends on the time t has no steady state. Remove t, or --pattern.")
    if taken := [name for name in model.species if f"mode_{name}" in model.species]:
        raise InputError(f"--pattern saves a mode as mode_{taken[0]}. Rename that species.")
    needed = _BYTES_A_VALUE * len(model.species) * recipe.grid.cells
    memory.require(needed, "Newton's method on this grid", "Use a smaller one.")


def _jumps_with(rate: tree.Tree, model: Reaction) -> bool:
    jumps = (part for part in tree.parts(rate) if isinstance(part, tuple) and part[0] in JUMPS)
    return any(not tree.names(jump).isdisjoint(model.species) for jump in jumps)


def steady_state_near(volume: Volume, count: int = MODES) -> SteadyState:
    """A run that began uniform, and so stayed, gives the uniform state."""
    recipe = volume.last_recipe()
    assert isinstance(recipe.model, Reaction) and isinstance(volume.space, Grid)
    is_uniform = recipe.start.kind == "random" and not getattr(recipe.start, "amplitude", 1)
    if not is_uniform and (failure := volume.failure()):
        raise PatternError(f"There is no pattern to find a steady state near. {failure}")
    rates = rates_of(recipe.model, volume.space, lattice_of(recipe, volume.derived))
    state = rates.state_of(volume.species())
    units = Units(state, rates.free)
    first = System(rates, units, units.vector(state))
    if (vector := newton.steady_near(first)) is None:
        warn("The pattern was still changing, so it was followed until it settled.")
        vector = newton.settled(first)
    if vector is None:
        raise PatternError(
            f"Newton's method found no steady state near this pattern, which may move. {_CLOSER}"
        )
    system = System(rates, units, vector)
    if not is_uniform and swing_of(system) < _FADED * swing_of(first):
        raise PatternError(
            f"No steady pattern is near: Newton's method led to the uniform state. {_CLOSER}"
        )
    if fault := fault_of(system := newton.pinned(system)):
        raise PatternError(fault)
    return SteadyState.of(system, count)


def deviation_of(system: System) -> Array:
    """Its vector, less each species' mean, in the cells that are free."""
    cells = system.vector.reshape(len(system.units.swings), -1)
    cells = cells if system.rates.free is None else cells[:, system.rates.free.ravel()]
    return (cells - cells.mean(axis=1, keepdims=True)).ravel()


def swing_of(system: System) -> float:
    return float(deviation_of(system).std())


def fault_of(system: System) -> str | None:
    """Why a root of the gauged equations is no steady state, if it is not."""
    if newton.drift_of(system) > _DRIFT:
        fix = "Remove the current" if system.rates.model.has(*SLOPES) else "Try a finer grid"
        return f"The pattern keeps its shape but travels, so it is not steady. {fix}."
    species = system.rates.species_of(system.units.state(system.vector))
    for name, (low, high) in system.rates.model.ranges().items():
        if not low - 1e-6 <= species[name].min() <= species[name].max() <= high + 1e-6:
            return f"The steady state lies beyond model.bounds.{name}. Remove the bounds."
    return None
