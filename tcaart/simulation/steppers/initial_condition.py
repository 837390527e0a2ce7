"""A drawn start on a grid's cells or a skin's points, as each family of models takes it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask, Shape, middle
from tcaart.recipe import map_values
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.starts import CubeStart, DrawnStart, ExpressionStart, ImageStart, species_of
from tcaart.runtime.errors import InputError
from tcaart.simulation.constraints import covers
from tcaart.simulation.constraints.maps import resolved
from tcaart.simulation.constraints.region import Region

_FIRST_DRAW = MOST_STEPS + 100  # a step that no run reaches
_LARGEST = 1e30  # Single precision still holds its sums.

MISSED = "The starting cube lies outside the domain."


@dataclass(frozen=True, eq=False)
class InitialCondition:
    recipe: Recipe
    start: DrawnStart
    shape: Shape
    place: map_values.Place
    parameters: Mapping[str, float | Array]
    """One that varies in space has its value at each place."""

    ink: Array
    """The cover, from 0 to 1. An expression start has none, and leaves it 0."""

    @classmethod
    def on_grid(cls, recipe: Recipe) -> "InitialCondition":
        start, grid = recipe.start, recipe.grid
        assert isinstance(start, DrawnStart)
        model, varying = resolved(recipe.model, recipe) if start.values else (recipe.model, {})
        ink = np.zeros((), np.float32)
        if not isinstance(start, ExpressionStart):
            ink = covers.on_grid(start, grid, recipe.run.seed)
        place = map_values.on_grid(grid.shape)
        return cls(recipe, start, grid.shape, place, model.parameters() | varying, ink)

    def alive(self) -> Mask:
        """For the automaton. A grey cell lives by chance, as often as it is dark."""
        if self.start.values:
            return self._given(0) > 0
        return self.ink > (self._random(0) if isinstance(self.start, ImageStart) else 0.5)

    def level(self) -> Array:
        """For the multi-scale model, whose values run from −1 to 1."""
        return self._given(0) if self.start.values else 2 * self.ink - 1

    def offsets(self, model: Reaction, steady: tuple[float, ...]) -> Floats:
        """For reaction-diffusion: of each species from the steady state."""
        offsets = np.zeros((len(steady), *self.shape), np.float32)
        if not self.start.values:
            for offset, excited, usual in zip(offsets, model.excited(), steady, strict=True):
                offset[:] = self.ink * (excited - usual)
        for name in self.start.expressions(self.recipe):
            index = model.species.index(name)
            offsets[index] = self._given(index) - steady[index]
        return offsets

    def _given(self, index: int) -> Array:
        """The value of one species' expression at each place."""

        def variable(name: str) -> Array:
            if name in self.parameters:
                return np.array(self.parameters[name], ndmin=len(self.shape))
            if name == "random":
                return self._random(index)
            return self.ink if name == "ink" else self.place(name)

        path, text = self.start.expressions(self.recipe)[species_of(self.recipe)[index]]
        values = map_values.expressed(path, text, variable, self.start.names(self.recipe))
        if (largest := np.abs(values).max()) > _LARGEST:
            raise InputError(f"{path} reaches {largest:.2g}. Keep it below {_LARGEST:g}.")
        return np.broadcast_to(values, self.shape)

    def _random(self, index: int) -> Floats:
        draws = np.full(self.shape, 0.5, np.float32)
        noise.add(draws, noise.uniform(1), self.recipe.run.seed, _FIRST_DRAW + index)
        return draws


def has_missed(recipe: Recipe, region: Region) -> bool:
    start, shape = recipe.start, recipe.grid.shape
    return isinstance(start, CubeStart) and not region.free[middle(shape, start.size)].any()


def size_that_reaches(recipe: Recipe, region: Region) -> int:
    """The smallest cube that holds as many free cells as the recipe's was meant to."""
    start, shape, free = recipe.start, recipe.grid.shape, region.free
    assert isinstance(start, CubeStart)
    wanted = min(start.size ** len(shape), np.count_nonzero(free) // 4)
    sizes = range(1, max(shape) + 1)
    return next(size for size in sizes if np.count_nonzero(free[middle(shape, size)]) >= wanted)
