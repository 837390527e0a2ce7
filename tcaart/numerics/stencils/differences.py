"""From trees with derivatives to stages, each of which reads only a cell's nearest neighbours.

A stage reads and writes slots. The first slots are the species; the others hold whatever else a
later stage takes a derivative of. A slope is the difference between a cell's two faces. What flows
out of one cell thus flows into the next, and dx(dx(u)) is the usual three-point difference.
A slope with a second operand is of a flux, and that operand says which faces walls have closed.
"""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tcaart.numerics.expressions.compiling import is_constant
from tcaart.numerics.expressions.operators import SLOPES, is_local, is_operator
from tcaart.numerics.expressions.tree import Tree, parts, rewritten, summed
from tcaart.runtime import simd

Offset = tuple[int, ...]
Stage = tuple[tuple[int, Tree], ...]
"""Slots, each with what is written to it."""

WIDE_WEIGHTS = (-80.0, 6.0, 3.0, 1.0)
"""Of the centre, the faces, the edges and the corners, in the 27-point Laplacian times 22."""

CLOSED_AHEAD, CLOSED_BEHIND = 2.0, -1.0
"""What each of a cell's faces adds to its code, if nothing may flow through it."""


@dataclass(frozen=True)
class Slot:
    """A leaf: a slot, at the present cell or at a neighbour."""

    index: int
    offset: Offset = (0, 0, 0)


@dataclass(frozen=True)
class Domain:
    """The cells that take part. Slots hold 0 in the others."""

    inside: Tree
    missing: Tree
    """The Laplacian's weight of a cell's neighbours beyond the wall."""

    held: Mapping[int, Tree]
    """The values that the wall holds, by slot. It lets nothing of the others through.

    One that varies is that of the wall beside the present cell.
    """


@dataclass
class Differences:
    species: int
    axes: Mapping[str, int]
    """The box's axis for each slope. Any other slope is 0."""

    per_length: Tree
    per_area: Tree
    """What makes a Laplacian of `bare_laplacian`."""

    wide: bool
    holds_values: bool
    """Whether a wall holds a species, and so decides what a formula in it is there."""

    domain: Domain | None
    kept: list[Tree] = dataclasses.field(default_factory=list)
    """What the further slots hold."""

    marker: Slot | None = None
    """One that is 1 within the walls and 0 or less beyond, if any is needed."""

    def stages(self, results: Sequence[Tree]) -> list[Stage]:
        """The last stage writes the results, to the first slots."""
        results = [self._lowered(tree) for tree in results]
        stages = [tuple(enumerate(results))]
        for level in range(max(map(self._level, results)) - 1, 0, -1):
            read = {slot.index for _, tree in stages[0] for slot in _slots(tree)}
            stages.insert(0, tuple((index, self._written(index, level)) for index in sorted(read)))
        return stages

    def bare_laplacian(self, operand: Tree) -> Tree:
        """In cells, and 22 times too large if it is wide."""
        is_mirrored_twice = self.wide and self.holds_values and self.domain  # at the box's edges
        if isinstance(operand, Slot) and not is_mirrored_twice:
            total = _twenty_seven(operand) if self.wide else _seven(operand)
            if not self.domain:
                return total
            return "+", total, ("*", self.domain.missing, self._beyond_the_wall(operand))
        weights = WIDE_WEIGHTS if self.wide else (-6.0, 1.0, 0.0, 0.0)
        offsets = [o for o in itertools.product((-1, 0, 1), repeat=3) if weights[sum(map(abs, o))]]
        return summed([("*", weights[sum(map(abs, o))], self._at(operand, o)) for o in offsets])

    def _lowered(self, tree: Tree) -> Tree:
        if is_local(tree):
            return tree
        if not is_operator(tree):
            return tree[0], *map(self._lowered, tree[1:])
        if len(tree) == 3:
            return self._closed_slope(*tree)
        name, operand = tree[0], _less_constants(tree[1])
        if is_constant(operand) or (name in SLOPES and name not in self.axes):
            return 0.0
        if name == "laplacian":
            return "*", self.per_area, self.bare_laplacian(self._readable(operand))
        ahead, behind = (self._on_face(operand, self.axes[name], side) for side in (1, -1))
        return "*", self.per_length, ("-", ahead, behind)

    def _closed_slope(self, name: str, flux: Tree, code: Tree) -> Tree:
        ahead, behind = (self._on_face(flux, self.axes[name], side) for side in (1, -1))
        ahead = "where", (">", code, 0.0), 0.0, ahead
        behind = "where", ("==", ("abs", code), -CLOSED_BEHIND), 0.0, behind
        return "*", self.per_length, ("-", ahead, behind)

    def _on_face(self, tree: Tree, axis: int, side: int, is_factor: bool = False) -> Tree:
        if is_constant(tree):
            return tree
        if not (is_local(tree) or is_operator(tree)):
            return tree[0], *(self._on_face(operand, axis, side, True) for operand in tree[1:])
        here, there = (0, 0, 0), _moved((0, 0, 0), axis, side)
        if not (is_operator(tree) and tree[0] in SLOPES):
            mean = self._mean(tree := self._readable(tree), here, there)
            if not (is_factor and self.holds_values):
                return mean
            # The slope to a wall is taken over half a cell, and so is what multiplies it.
            return "where", self._is_within(there), mean, ("*", 0.5, ("+", mean, tree))
        if tree[0] not in self.axes or is_constant(operand := _less_constants(tree[1])):
            return 0.0
        operand, other = self._readable(operand), self.axes[tree[0]]
        if other == axis:
            ahead, behind = (self._at(operand, offset) for offset in (there, here)[::side])
            return "*", self.per_length, ("-", ahead, behind)
        ahead, behind = (self._beside_face(operand, there, other, way) for way in (1, -1))
        return "*", ("*", 0.5, self.per_length), ("-", ahead, behind)

    def _beside_face(self, tree: Tree, there: Offset, axis: int, way: int) -> Tree:
        """The mean of the two cells beside a face's own. Both of those must find the same."""
        near, far = (self._at(tree, _moved(cell, axis, way)) for cell in ((0, 0, 0), there))
        if self.domain:
            is_cut_off = ">", self._is_within(there), self._is_within(_moved(there, axis, way))
            far = "where", is_cut_off, self._mirrored(tree, there), far
        return "*", 0.5, ("+", near, far)

    def _mirrored(self, tree: Tree, offset: Offset) -> Tree:
        """A readable tree as a neighbour finds it beyond the domain's wall."""

        def within(part: Tree) -> Tree:
            return Slot(part.index, offset) if isinstance(part, Slot) else part

        def on_wall(part: Tree) -> Tree:
            assert self.domain
            if not isinstance(part, Slot) or (held := self.domain.held.get(part.index)) is None:
                return within(part)
            return held if is_constant(held) else within(self._slot_for(held))

        return "-", ("*", 2.0, rewritten(tree, on_wall)), rewritten(tree, within)

    def _mean(self, tree: Tree, one: Offset, other: Offset) -> Tree:
        return "*", 0.5, ("+", self._at(tree, one), self._at(tree, other))

    def _at(self, tree: Tree, offset: Offset) -> Tree:
        """A readable tree at a neighbour. Beyond a wall, it is mirrored in its value there."""

        def there(part: Tree) -> Tree:
            if not isinstance(part, Slot):
                return part
            if not self.domain:
                return Slot(part.index, offset)
            beyond = self._beyond_the_wall(part)
            return "where", self._is_within(offset), Slot(part.index, offset), beyond

        def halfway(part: Tree) -> Tree:
            return ("*", 0.5, ("+", there(part), part)) if isinstance(part, Slot) else part

        if not any(offset):
            return tree
        if not self.holds_values or isinstance(_less_constants(tree), Slot):
            return rewritten(tree, there)
        mirrored = "-", ("*", 2.0, rewritten(tree, halfway)), tree
        return "where", self._is_within(offset), rewritten(tree, there), mirrored

    def _is_within(self, offset: Offset) -> Tree:
        self.marker = self._slot_for(1.0)
        marker = Slot(self.marker.index, offset)
        return (">", marker, 0.5) if self.domain else marker

    def _beyond_the_wall(self, slot: Slot) -> Tree:
        assert self.domain
        held = self.domain.held.get(slot.index)
        return slot if held is None else ("-", ("*", 2.0, held), slot)

    def _readable(self, tree: Tree) -> Tree:
        """The same, in slots and constants alone, which can be read at neighbours."""
        if isinstance(tree, Slot) or is_constant(tree):
            return tree
        if isinstance(tree, tuple) and tree[0] == "+" and is_constant(tree[1]):
            return "+", tree[1], self._readable(tree[2])
        if self.holds_values and is_local(tree) and _slots(tree):
            return tree[0], *map(self._readable, tree[1:])
        return self._slot_for(self._lowered(tree))

    def _slot_for(self, tree: Tree) -> Slot:
        tree = ("where", self.domain.inside, tree, 0.0) if self.domain else tree
        if tree not in self.kept:
            self.kept.append(tree)
        return Slot(self.species + self.kept.index(tree))

    def _level(self, tree: Tree) -> int:
        """The first stage that can work it out, from 1."""
        further = {slot.index - self.species for slot in _slots(tree)}
        return 1 + max((self._level(self.kept[i]) for i in further if i >= 0), default=0)

    def _written(self, index: int, level: int) -> Tree:
        """A slot is worked out as early as it can be, and handed on from there."""
        if index >= self.species and self._level(tree := self.kept[index - self.species]) == level:
            return tree
        return Slot(index)


def _slots(tree: Tree) -> set[Slot]:
    return {part for part in parts(tree) if isinstance(part, Slot)}


def _moved(offset: Offset, axis: int, by: int) -> Offset:
    return tuple(step + by * (index == axis) for index, step in enumerate(offset))


def _less_constants(operand: Tree) -> Tree:
    """A species is its steady value and its offset, and only the offset has a derivative."""
    is_shifted = isinstance(operand, tuple) and operand[0] == "+" and is_constant(operand[1])
    return operand[2] if is_shifted else operand


def _pair(slot: Slot, one: Offset, other: Offset) -> Tree:
    return "+", Slot(slot.index, one), Slot(slot.index, other)


def _sides(slot: Slot) -> Tree:
    return "+", _pair(slot, (-1, 0, 0), (1, 0, 0)), _pair(slot, (0, -1, 0), (0, 1, 0))


def _seven(slot: Slot) -> Tree:
    own = "-", _sides(slot), ("*", 6.0, slot)
    if simd.HAS_AVX512:  # There, a load across two cache lines costs more than a shuffle.
        return "line", own, slot
    return "+", own, _pair(slot, (0, 0, -1), (0, 0, 1))


def _twenty_seven(slot: Slot) -> Tree:
    """A `line` is its first tree at this cell, and its second at the two cells beside it in z."""
    centre, face, edge, _ = WIDE_WEIGHTS
    behind, ahead = (_pair(slot, (x, -1, 0), (x, 1, 0)) for x in (-1, 1))
    sides, corners = _sides(slot), ("+", behind, ahead)
    own = "-", ("+", ("*", face, sides), ("*", edge, corners)), ("*", -centre, slot)
    return "line", own, ("+", ("+", ("*", face, slot), ("*", edge, sides)), corners)
