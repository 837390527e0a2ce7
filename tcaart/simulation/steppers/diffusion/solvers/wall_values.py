"""The expressions of `grid.walls`, worked out in the cells beside each wall."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Mask, boxed_shape
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.tree import Tree
from tcaart.numerics.stencils.wall_tables import VaryingWall
from tcaart.recipe import map_values
from tcaart.recipe.grid import LARGEST_LEVEL
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem


class WallValues:
    def __init__(self, problem: Problem, axes: tuple[int, ...]) -> None:
        """`axes` has the box's axis for each of the grid's."""
        self.problem, grid, model = problem, problem.grid, problem.model
        self.trees = model.wall_trees(grid)
        self.numbers = np.full((len(model.species), 6), np.nan)
        """Each species' offset at the box's walls: NaN if it has none, and 0 if it is `varying`."""
        self.varying: list[VaryingWall] = []
        self.timed_in_domain: list[Callable[[Array], Array]] = []
        for slot, name in enumerate(model.species):
            for axis, end in np.ndindex(len(axes), 2):
                side, path = 2 * axes[axis] + end, grid.wall_key(name, f"{'xyz'[axis]}{end}")
                if isinstance(value := grid.held_at(name, f"{'xyz'[axis]}{end}"), str):
                    self.numbers[slot, side] = 0
                    self.varying.append(self._on_face(path, slot, side, axis))
                elif value is not None:
                    self.numbers[slot, side] = value - problem.linear.state[slot]

    def in_domain(self, species: str, beside: Mask) -> Tree:
        """The expression of a domain's wall, which must have a value in the cells beside it."""
        path, shape = f"grid.walls.{species}", self.problem.grid.shape
        known = self._known(path, lambda values: np.broadcast_to(values, shape)[beside])
        values_at = partial(_checked, path, self.trees[path], known, 1)
        if "t" in tree.names(self.trees[path]):
            self.timed_in_domain.append(values_at)
        else:
            values_at(np.zeros(1))
        return self.trees[path]

    def check_domain(self, times: Array) -> None:
        """Compiled code works out a domain's wall, and cannot say where it has no value."""
        for values_at in self.timed_in_domain:
            for time in np.unique(np.r_[times.ravel(), times.ravel().astype(np.float32)]):
                values_at(np.array([time]))

    def _on_face(self, path: str, slot: int, side: int, axis: int) -> VaryingWall:
        def on_face(values: Array) -> Array:
            face = values.take([-(side % 2)], axis)
            return face.reshape(boxed_shape(face.shape))

        expression, known = self.trees[path], self._known(path, on_face)
        constraints, steady = self.problem.constraints, self.problem.linear.state[slot]
        inside = on_face(constraints.inside) if constraints else None

        def values_at(times: Array) -> Array:
            return _checked(path, expression, known, 3, times, inside) - steady

        return VaryingWall(slot, side, "t" in tree.names(expression), values_at)

    def _known(self, path: str, in_cells: Callable[[Array], Array]) -> dict[str, Any]:
        """What the names in an expression stand for, but for the time."""
        problem, known = self.problem, dict[str, Any](self.problem.model.parameters())
        place = map_values.on_grid(problem.grid.shape)
        for name in tree.names(self.trees[path]) - {"t"}:
            if name in problem.varying:
                known[name] = in_cells(problem.varying[name])
            elif name not in known:
                known[name] = in_cells(place(name))
        return known


def _checked(
    path: str,
    expression: Tree,
    known: dict[str, Any],
    axes: int,
    times: Array,
    inside: Mask | None = None,
) -> Array:
    """The values, with time before the cells' `axes`. Only the cells `inside` need to have one."""
    values = np.asarray(tree.evaluate(expression, known | {"t": times.reshape(-1, *[1] * axes)}))
    values = values.reshape((1,) * (1 + axes - values.ndim) + values.shape)
    if (is_valid := np.abs(values) <= LARGEST_LEVEL).all():
        return values
    if inside is not None and (is_valid | ~inside).all():
        return np.where(is_valid, values, 0)
    is_wrong = (~is_valid if inside is None else ~is_valid & inside).reshape(len(values), -1)
    first = times[: len(values)][is_wrong.any(axis=1)].min()
    when = f" at t = {first:g}" if "t" in tree.names(expression) else ""
    raise InputError(
        f"{path} is NaN, infinite or beyond ±{LARGEST_LEVEL:g} on its wall{when}. Look for a "
        "division by 0, or a log or sqrt of a value that is too small."
    )
