"""Stages worked out by NumPy, in the precision of their scope. Newton's method needs double."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Shape, along
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.compiling import Number, Row, Scope, Time
from tcaart.numerics.expressions.tree import Tree
from tcaart.numerics.stencils.differences import Slot, Stage
from tcaart.numerics.stencils.wall_tables import with_margins


class Interpreter:
    def __init__(
        self, scope: Scope, box: Shape, periodic: bool, held: Sequence[Sequence[Any]]
    ) -> None:
        """`held` has each slot's value at the six walls, x0 to z1, and NaN where none is."""
        self._scope, self._box, self._periodic, self._held = scope, box, periodic, held

    def run(self, stages: Sequence[Stage], first: Array) -> list[Array]:
        """From the first slots' values, those that the last stage writes."""
        slots = dict(enumerate(first.reshape(-1, *self._box)))
        with np.errstate(all="ignore"):
            for stage in stages:
                padded = {index: self._padded(index, values) for index, values in slots.items()}
                slots = {
                    index: np.broadcast_to(self._value(formula, padded), self._box)
                    for index, formula in stage
                }
        return list(slots.values())

    def _padded(self, index: int, values: Array) -> Array:
        """With a cell beyond each wall."""
        padded, walls = np.zeros(np.add(self._box, 2)), self._held[index]
        is_held = [not np.isnan(wall).all() for wall in walls]
        padded[1:-1, 1:-1, 1:-1] = values
        for axis in (2, 1, 0):
            for end, (beyond, within, opposite) in enumerate([(0, 1, -2), (-1, -2, 1)]):
                own = slice(opposite if self._periodic else within, None)
                near, held = padded[along(axis, own)][along(axis, slice(1))], walls[2 * axis + end]
                if np.ndim(held):
                    held = with_margins(held, 2 * axis + end, is_held)
                    held = np.pad(
                        held, [(int(a < axis and n > 1),) * 2 for a, n in enumerate(held.shape)]
                    )
                found = 2 * held - near if is_held[2 * axis + end] else near
                padded[along(axis, beyond)] = found[along(axis, 0)]
        return padded

    def _value(self, part: Tree, slots: dict[int, Array], margin: int = 0) -> Any:
        """`margin` is a number of cells more at both ends of z."""
        match part:
            case Slot(index, offset):
                x, y, z = (
                    slice(1 + by, 1 + by + n) for by, n in zip(offset, self._box, strict=True)
                )
                return slots[index][x, y, z.start - margin : z.stop + margin]
            case Number(index):
                return self._scope.numbers[index]
            case Row():
                return self._scope[part].reshape(self._box)
            case Time():
                return 0.0
            case ("line", own, side):
                beside = self._value(side, slots, 1)
                return self._value(own, slots) + beside[..., :-2] + beside[..., 2:]
            case ("^", base, 3.0 | 4.0 as power):  # NumPy's own is slow, but for a square.
                value = self._value(base, slots, margin)
                return value * value * (value if power == 3 else value * value)
            case (name, *operands):
                return tree.applied(name, [self._value(each, slots, margin) for each in operands])
        return part
