"""A model's rates of change on a skin, where every operator is a sparse matrix."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tcaart.numerics import sparse_product
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.expressions.compiling import WIDTH, Pointwise, Row, Scope
from tcaart.numerics.expressions.operators import OPERATORS, Operator, separated
from tcaart.numerics.expressions.tree import Tree, names, summed
from tcaart.numerics.lattice import mean_weights
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.runtime import threads
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.solvers.binding import Binding
from tcaart.simulation.steppers.surface import operators
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper

_REACH = 1.0, 12.0  # spacings, of a mean


class Rates:
    def __init__(
        self, stepper: SurfaceStepper, model: Reaction, steady: State, cell: float
    ) -> None:
        """`cell` is a spacing in the model's units. The slowest species follows the flow."""
        self.stepper, self.cell, self.count = stepper, cell, len(stepper.cloud)
        self.scope = Scope()
        self.offsets = [self.scope.row() for _ in model.species]
        shape, varying, place = (self.count,), stepper.varying, stepper.space.variable
        bind = Binding(self.scope, model, steady, self.offsets, varying, place, shape, OPERATORS)
        self.bind = bind
        slowest = int(np.argmin(model.diffusion()))
        self.is_sealed = len(stepper.at_border) and model.species[slowest] in names(model.shown())
        self.trees: list[Tree] = []
        terms_by_matrix: dict[int, tuple[Any, list[tuple[Row, Row]]]] = {}
        for index, rate in enumerate(model.rates()):
            terms, rest = separated(rate, bind.steady, bind.constants)
            spread: list[Tree] = []
            for factor, _, name in terms:
                matrix, result = self._laplacian(index == slowest), bind.row()
                source = self.offsets[model.species.index(name)]
                terms_by_matrix.setdefault(id(matrix), (matrix, []))[1].append((source, result))
                spread.append(("*", self.scope.number(factor / cell**2), result))
            self.trees.append(summed([*spread, bind(rest)]))
        self.products = [
            (sparse_product.Rows(matrix), pairs) for matrix, pairs in terms_by_matrix.values()
        ]
        is_alone = len(model.species) == 1
        self.earlier = [
            self._plan(operand, results, is_alone or operand == self.offsets[slowest])
            for operand, results in bind.operands.items()
        ]
        self.chunks = self.products[0][0].chunks(WIDTH) if self.products else [(0, self.count)]

    @property
    def shortest_wave(self) -> float:
        """The greatest k² that the Laplacians have, or a little more."""
        diagonal = self._laplacian(len(self.offsets) == 1).diagonal()
        return 1.5 * float(np.abs(diagonal).max()) / self.cell**2

    def run(self, kernel: Pointwise, offsets: Sequence[Floats], time: float) -> None:
        """Run a kernel that holds `trees`, at this state."""
        scope = self.scope
        for row, values in zip(self.offsets, offsets, strict=True):
            scope.point(row, values)
        for step in self.earlier:
            step(time)
        products = [
            (matrix, [(scope[source], scope[result]) for source, result in pairs])
            for matrix, pairs in self.products
        ]

        def chunk(span: tuple[int, int]) -> None:
            for matrix, pairs in products:
                matrix.multiply_each(span, pairs)
            kernel(*span, time)

        threads.each(chunk, self.chunks)

    def _plan(
        self, operand: Tree, results: Mapping[Operator, Row], flows: bool
    ) -> Callable[[float], None]:
        scope, source = self.scope, operand if isinstance(operand, Row) else self.bind.row()
        formula = None if source is operand else Pointwise(scope, {source: operand})
        matrices = {
            row: sparse_product.Rows(self._matrix(op, flows)) for op, row in results.items()
        }

        def step(time: float) -> None:
            if formula:
                formula(0, self.count, time)
            for row, matrix in matrices.items():
                shared = *matrix.arrays, scope[source], scope[row]
                threads.over(sparse_product.multiply, matrix.chunks(), *shared)

        return step

    def _matrix(self, operator: Operator, flows: bool) -> Any:
        if operator.name == "laplacian":
            return self._laplacian(flows) / self.cell**2
        stepper, cloud, spacings = self.stepper, self.stepper.cloud, operator.radius / self.cell
        if not _REACH[0] <= spacings <= _REACH[1]:
            raise InputError(
                f"A {operator.name} of radius {operator.radius:g} spans {spacings:.3g} of the "
                f"skin's points, and may span {_REACH[0]:g} to {_REACH[1]:g}. Change it."
            )
        near = cloud.neighbours(operators.neighbours_for(spacings))
        distances = stepper.stretched(cloud, near, stepper.along if flows else None)
        radius: Array = spacings * cloud.spacing
        if operator.name == "ball":
            return near.matrix(operators.mean_over(cloud, near, distances, radius), self.count)
        weights = mean_weights("ring", np.minimum(distances / radius[:, None], 1))
        weights = weights * cloud.areas[near.numbers]
        weights[:, 0] += 1e-20  # A lone point is its own mean.
        return near.matrix(weights / weights.sum(axis=1, keepdims=True), self.count)

    def _laplacian(self, flows: bool) -> Any:
        if not flows and self.is_sealed:
            return self._sealed
        return (
            self._stretched if flows and self.stepper.along is not None else self.stepper.laplacian
        )

    @cached_property
    def _sealed(self) -> Any:
        """Only the slowest species feels a border. A held substrate would feed a stripe along it.

        These are the mixed conditions of Krause, Klika, Maini, Headon and Gaffney (2021).
        """
        cloud, held = self.stepper.cloud, self.stepper.space.held_at_border
        crosses = held[:, None] != held[cloud.near.numbers]
        return operators.laplacian(cloud, np.where(crosses, np.inf, cloud.near.distances))

    @cached_property
    def _stretched(self) -> Any:
        stepper, cloud = self.stepper, self.stepper.cloud
        return operators.laplacian(cloud, stepper.stretched(cloud, cloud.near, stepper.along))
