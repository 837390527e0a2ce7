"""A model near a steady state: small waves obey w' = (J − k² D) w, with J the Jacobian."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions import tree
from tcaart.numerics.lattice import Lattice
from tcaart.theory.functional import Functional

State = tuple[float, ...]
"""A value for each species."""


class System(Protocol):
    """What the theory asks of a model. `recipe.models.reaction.Reaction` explains each."""

    @property
    def species(self) -> tuple[str, ...]: ...
    @property
    def reactants(self) -> tuple[str, ...]: ...
    @property
    def is_general(self) -> bool: ...
    def trees(self) -> list[tree.Tree]: ...
    def rates(self) -> list[tree.Tree]: ...
    def values_at(self, state: Any) -> dict[str, Any]: ...
    def diffusion(self) -> State: ...
    def steady_states(self) -> list[State]: ...
    def excited(self) -> State: ...


def jacobian(model: System, state: State, trees: list[tree.Tree] | None = None) -> Array:
    values, names, trees = model.values_at(state), model.reactants, trees or model.trees()
    return np.array([[tree.slope(each, name, values) for name in names] for each in trees])


def reaction_at(model: System, state: Array, trees: list[tree.Tree] | None = None) -> Array:
    """Of one state, or of rows of them. A loop saves time by giving the model's `trees`."""
    values = model.values_at(state)
    return np.array([tree.evaluate(each, values) + 0 * state[0] for each in trees or model.trees()])


def fastest_rate(model: System) -> float:
    """How fast the reaction goes, at its steady state or in a seed. It is at least 0.05."""
    states = model.steady_states()[0], model.excited()
    rates = (abs(jacobian(model, state)).sum(axis=1).max() for state in states)
    return float(max(0.05, *(rate for rate in rates if rate < 1e30), 0))


def root_near(model: System, guess: State) -> State | None:
    """A steady state, by Newton's method."""
    state, far = np.array(guess, float), 1e9 * max(*map(abs, guess), 1)
    trees = model.trees()
    for _ in range(60):
        change = reaction_at(model, state, trees)
        slopes = jacobian(model, tuple(state.tolist()), trees)
        if not np.isfinite([*change, *slopes.flat]).all():
            return None
        if np.abs(change).max() <= 1e-13 * max(np.abs(slopes).max(), 1):
            root = tuple(round(value, 12) + 0.0 for value in state.tolist())
            return root if np.abs(state).max() <= far else None  # So far out, it is only rounding.
        if not (step := np.linalg.lstsq(slopes, change)[0]).any():
            return None
        state -= step
    return None


@dataclass(frozen=True, eq=False)
class Linear:
    state: State
    jacobian: Array
    diffusion: State

    @classmethod
    def of(cls, model: System, state: State | None = None) -> "Linear":
        state = state or model.steady_states()[0]
        return cls(state, jacobian(model, state), model.diffusion())

    def rates(self, k2: Array | float) -> Array:
        """Both eigenvalues for each k², along a new first axis, the faster growing first."""
        (fu, fv), (gu, gv) = self.jacobian
        a, d = fu - self.diffusion[0] * k2, gv - self.diffusion[1] * k2
        root = np.sqrt((a - d) ** 2 / 4 + fv * gu + 0j)
        return np.stack([(a + d) / 2 + root, (a + d) / 2 - root])

    def growth(self, k2: Array | float) -> Array:
        return self.rates(k2)[0].real

    def growth_on(self, lattice: Lattice) -> Array:
        """Of each of its modes."""
        return self.growth(lattice.symbol())

    def rates_on(self, lattice: Lattice) -> Array:
        """Eigenvalues from its longest wave to its shortest."""
        return self.rates(np.linspace(0, lattice.symbol().max(), 65))

    def fastest(self) -> float | None:
        """The wave number of the dispersion relation's peak, if it has one beside k = 0."""
        (fu, fv), (gu, gv) = self.jacobian
        du, dv = self.diffusion
        if du == dv or min(du, dv) <= 0 or fv * gu >= 0:
            return None
        # Where dλ/dk² = 0, the difference of the diagonal's entries is fixed.
        k2 = ((du + dv) * np.sqrt(-fv * gu / (du * dv)) - np.sign(dv - du) * (fu - gv)) / abs(
            dv - du
        )
        return float(np.sqrt(k2)) if k2 > 0 else None

    def instabilities(self) -> list[str]:
        """Any of "turing" (waves grow), "hopf" (the mean swings) and "uniform" (it runs off)."""
        uniform, peak = self.rates(0.0)[0], self.fastest()
        found = []
        if peak and self.growth(peak**2) > 0:
            found.append("turing")
        if uniform.real > 1e-9 * np.abs(self.jacobian).max():
            found.append("hopf" if uniform.imag else "uniform")
        return found


@runtime_checkable
class ReducedSystem(Protocol):
    """A model of one field, which knows its own dispersion relation."""

    @property
    def conserved(self) -> bool: ...
    def functional(self) -> Functional: ...
    def mobility(self, k2: Array) -> Array: ...
    def growth(self, k2: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class ReducedLinear(Linear):
    """Of a reduced model, where each wave has one rate and not two."""

    model: ReducedSystem

    @classmethod
    def of(cls, model: System, state: State | None = None) -> "ReducedLinear":
        assert isinstance(model, ReducedSystem)
        return cls(**vars(Linear.of(model, state)), model=model)

    def rates(self, k2: Array | float) -> Array:
        return np.stack([self.model.growth(np.asarray(k2, float))])

    def fastest(self) -> float | None:
        f = self.model.functional()
        k2 = f.gain / (2 * f.Du) if self.model.conserved else f.peak()
        return float(np.sqrt(k2)) if k2 > 0 else None

    def response(self, k2: Array) -> Array:
        """The wave of v that is at rest beside a unit wave of u."""
        return self.jacobian[1, 0] / (self.diffusion[1] * k2 - self.jacobian[1, 1])
