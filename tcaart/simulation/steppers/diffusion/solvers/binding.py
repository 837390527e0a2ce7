"""A model's trees in the terms of compiled code: numbers, rows of cells, and the species' offsets.

Solvers follow each species' offset from the steady state. In single precision, the small steps of
a small wave would be lost beside the steady value itself.
"""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.compiling import Row, Scope, Time, is_constant
from tcaart.numerics.expressions.operators import MEANS, Operator
from tcaart.numerics.expressions.tree import Tree
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.runtime import memory


class Binding:
    def __init__(
        self,
        scope: Scope,
        model: Reaction,
        state: State,
        offsets: Sequence[Tree],
        varying: Mapping[str, Array],
        place: Callable[[str], Array],
        shape: Shape,
        far: Collection[str],
    ) -> None:
        """The operators that are `far` become rows, which whoever runs the code must fill."""
        self.scope, self.model, self.place, self.shape, self.far = scope, model, place, shape, far
        self.state, self.offsets = state, offsets
        self.constants = {k: v for k, v in model.parameters().items() if k not in varying}
        self.steady = {name: scope.number(x) for name, x in zip(model.species, state, strict=True)}
        self.leaves: dict[Tree, Tree] = {"t": Time()}
        self.leaves |= {name: scope.number(value) for name, value in self.constants.items()}
        self.leaves |= {name: self.row(values) for name, values in varying.items()}
        for name, offset in zip(model.species, offsets, strict=True):
            self.leaves[name] = "+", self.steady[name], offset
        self.operands: dict[Tree, dict[Operator, Row]] = {}
        """What the far operators act on, each after all that it needs, and their results."""

    def __call__(self, part: Tree) -> Tree:
        if self._depends_on_place_only(part):
            if part not in self.leaves:
                places = {name: self.place(name) for name in tree.names(part) & set(PLACE)}
                self.leaves[part] = self.row(tree.evaluate(part, places | self.constants))
            return self.leaves[part]
        if not isinstance(part, tuple):
            return self.leaves.get(part, part)
        if part[0] not in self.far:
            return part[0], *map(self, part[1:])
        return self._far(operators.operator_of(part, self.constants), self(part[1]))

    def row(self, values: Array | float = 0.0) -> Row:
        cells = memory.aligned_zeros(self.shape, self.scope.numbers.dtype.type)
        with np.errstate(over="ignore"):
            cells[:] = values
        return self.scope.row(cells)

    def clamped(self, index: int, offset: Tree) -> Tree:
        if not (ends := self.model.ranges().get(self.model.species[index])):
            return offset
        return "clamp", offset, *(self.scope.number(end - self.state[index]) for end in ends)

    def _depends_on_place_only(self, part: Tree) -> bool:
        """Whether it depends on the place, and on nothing that changes."""
        rest = tree.names(part) - self.constants.keys()
        is_placed = rest and rest <= set(PLACE) - {*self.model.species, *self.model.parameters()}
        is_plain = all(isinstance(each, tuple | str | float) for each in tree.parts(part))
        return bool(is_placed) and is_plain and operators.is_local(part)

    def _far(self, operator: Operator, operand: Tree) -> Tree:
        shift: Tree = 0.0
        if is_constant(operand):
            return operand if operator.name in MEANS else 0.0
        if isinstance(operand, tuple) and operand[0] == "+" and is_constant(operand[1]):
            _, shift, operand = operand
        results = self.operands.setdefault(operand, {})
        if operator not in results:
            results[operator] = self.row()
        return ("+", shift, results[operator]) if operator.name in MEANS else results[operator]
