"""A model's rates of change on its grid, in double precision, by the differences that a run takes.

A state has the shape (species, *grid).
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import fft

from tcaart.numerics.arrays import Array, Mask, boxed_shape
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.compiling import Scope
from tcaart.numerics.lattice import Lattice, Waves, is_even
from tcaart.numerics.stencils.interpreting import Interpreter
from tcaart.recipe import map_values
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.reduced import Reduced
from tcaart.simulation.steppers.diffusion.solvers.evaluation import Evaluation
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem
from tcaart.simulation.steppers.stepper import resolve_maps
from tcaart.spaces.grid import Grid
from tcaart.theory.general import matrices
from tcaart.theory.linear import Linear, ReducedLinear


class Rates:
    def __init__(self, model: Reaction, space: Grid, lattice: Lattice) -> None:
        self.given, self.space, self.lattice = model, space, lattice
        self.model, self.varying = resolve_maps(model, space)
        held = space.constraints
        self.free: Mask | None = held.free if held else None
        names = coordinates_in(model) & set(PLACE)
        places = {name: map_values.on_grid(lattice.shape)(name) for name in names}
        self.placed = places | self.varying
        """What differs from cell to cell, by name."""

    @property
    def is_forced(self) -> bool:
        """Whether a map, a wall or the place shapes it, so that no uniform state is at rest."""
        return bool(self.placed) or self.space.section.is_constrained

    @cached_property
    def sliding_axes(self) -> list[int]:
        """Those along which a pattern may move, and stay steady."""
        shape, fixed = self.lattice.shape, [*self.placed.values()]
        fixed += [] if self.free is None else [self.free * 1.0]
        return [
            axis
            for axis in range(len(shape) * self.lattice.periodic)
            if not any(np.ptp(np.broadcast_to(each, shape), axis=axis).any() for each in fixed)
        ]

    def __call__(self, state: Array) -> Array:
        raise NotImplementedError

    def state_of(self, species: Mapping[str, Array]) -> Array:
        raise NotImplementedError

    def species_of(self, state: Array) -> dict[str, Array]:
        raise NotImplementedError

    def near_cell(self, state: Array, cell: tuple[int, ...], waves: Waves) -> Array:
        """The matrix of each wave, if the state were everywhere as it is in this cell."""
        raise NotImplementedError

    def jacobian_parts(self, state: Array, waves: Waves) -> tuple[Array, Array] | None:
        """A matrix for each wave and one for each cell, if the Jacobian is just their sum."""
        return None


def coordinates_in(model: Reaction) -> set[str]:
    """The names of the place and the time that its rates hold."""
    return set().union(*map(tree.names, model.rates())) - {*model.species, *model.parameters()}


def rates_of(model: Reaction, space: Grid, lattice: Lattice) -> Rates:
    return (_OfFunctional if isinstance(model, Reduced) else _OfEquations)(model, space, lattice)


class _OfEquations(Rates):
    """A state holds the species' values."""

    def __init__(self, model: Reaction, space: Grid, lattice: Lattice) -> None:
        super().__init__(model, space, lattice)
        model, self._trees = self.model, self.model.rates()
        self._rest = np.reshape(model.steady_states()[0], (-1, *[1] * len(lattice.shape)))
        origin = Linear(model.steady_states()[0], np.zeros(()), ())
        problem = Problem(
            model, origin, space.section, lattice, 1.0, None, self.varying, space.constraints
        )
        self._evaluation = own = Evaluation(problem, Scope(np.float64))
        bound = [own.bound(*each) for each in enumerate(self._trees)]
        self._stages = own.differences.stages(bound)
        self._operands = {each: own.differences.stages([each]) for each in own.bind.operands}
        own.plan_transforms()
        box = boxed_shape(lattice.shape)
        self._interpreter = Interpreter(own.scope, box, lattice.periodic, own.walls_at(0))

    def __call__(self, state: Array) -> Array:
        offsets, held = state - self._rest, self.space.constraints
        if held:
            offsets[:, ~held.free] = 0
            offsets[:, held.held_live] = (self.model.excited() - self._rest.ravel())[:, None]
        for operand, results in self._evaluation.bind.operands.items():
            (values,) = self._interpreter.run(self._operands[operand], offsets)
            self._evaluation.apply(values.reshape(self.lattice.shape), results)
        rates = np.reshape(self._interpreter.run(self._stages, offsets), state.shape)
        return rates if self.free is None else np.where(self.free, rates, 0)

    def state_of(self, species: Mapping[str, Array]) -> Array:
        return np.array([species[name] for name in self.model.species], float)

    def species_of(self, state: Array) -> dict[str, Array]:
        return dict(zip(self.model.species, state, strict=True))

    def near_cell(self, state: Array, cell: tuple[int, ...], waves: Waves) -> Array:
        model, shape = self.model, self.lattice.shape
        values = model.values_at([each[cell] for each in state])
        for name, each in self.placed.items():
            values[name] = np.broadcast_to(each, shape)[cell]
        terms = [operators.linearised(each, model.species, values) for each in self._trees]
        terms = [[t for t in row if is_even(t.chain) and np.isfinite(t.factor)] for row in terms]
        return matrices(terms, model.species, waves.symbol)

    def jacobian_parts(self, state: Array, waves: Waves) -> tuple[Array, Array] | None:
        model, zeros = self.model, dict.fromkeys(self.model.species, 0.0)
        constants = {k: v for k, v in model.parameters().items() if k not in self.varying}
        terms, rests = zip(
            *(operators.separated(each, zeros, constants, is_even) for each in self._trees),
            strict=True,
        )
        if self.space.section.is_constrained or not all(map(operators.is_local, rests)):
            return None
        values = model.parameters() | self.placed | self.species_of(state)
        local = np.empty((*state.shape[1:], len(state), len(state)))
        for column, (name, own) in enumerate(zip(model.species, state, strict=True)):
            step = 1e-5 * (np.abs(own).max() or 1)
            for row, rest in enumerate(rests):
                ahead, behind = (
                    tree.evaluate(rest, values | {name: own + by}) for by in (step, -step)
                )
                local[..., row, column] = (ahead - behind) / (2 * step)
        return matrices(terms, model.species, waves.symbol), local


class _OfFunctional(Rates):
    """A state holds only u, less its steady value."""

    def __init__(self, model: Reaction, space: Grid, lattice: Lattice) -> None:
        super().__init__(model, space, lattice)
        assert isinstance(model, Reduced)
        self._linear, self._functional = ReducedLinear.of(model), model.functional()
        self._k2 = (lattice.travelling_waves() if lattice.periodic else lattice.waves()).k2()
        self._mobility = model.mobility
        self._sigma = self._functional.sigma(self._k2)

    def __call__(self, state: Array) -> Array:
        f, w = self._functional, state[0]
        force = self._sigma * self._modes(w) + self._modes(w * w * (f.g - f.h * w))
        return self._cells(self._mobility(self._k2) * force)[None]

    def state_of(self, species: Mapping[str, Array]) -> Array:
        return species["u"][None].astype(float) - self._linear.state[0]

    def species_of(self, state: Array) -> dict[str, Array]:
        found = {"u": state[0] + self._linear.state[0]}
        if "v" in self.model.species:
            response = self._linear.response(self._k2) * self._modes(state[0])
            found["v"] = self._cells(response) + self._linear.state[1]
        return found

    def near_cell(self, state: Array, cell: tuple[int, ...], waves: Waves) -> Array:
        f, w, k2 = self._functional, state[0][cell], waves.k2()
        return (self._mobility(k2) * (f.sigma(k2) + w * (2 * f.g - 3 * f.h * w)))[..., None, None]

    def _modes(self, values: Array) -> Array:
        return (fft.rfftn if self.lattice.periodic else fft.dctn)(values)

    def _cells(self, modes: Array) -> Array:
        return (fft.irfftn if self.lattice.periodic else fft.idctn)(modes, s=self.lattice.shape)
