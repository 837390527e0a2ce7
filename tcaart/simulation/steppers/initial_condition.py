"""The first state of a run: a drawn start as each family of models takes it, and a missed cube."""

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask, middle
from tcaart.recipe import map_values
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.starts import CubeStart, DrawnStart, ExpressionStart, ImageStart, species_of
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.stepper import resolve_maps
from tcaart.spaces.regions import Constraints
from tcaart.spaces.space import Space

_FIRST_DRAW = MOST_STEPS + 100  # a step that no run reaches
_LARGEST = 1e30  # Single precision still holds its sums.

MISSED = "The starting cube lies outside the domain."


class InitialCondition:
    """A start that is an expression, an image, text, a mesh or scattered seeds."""

    def __init__(self, recipe: Recipe, space: Space) -> None:
        start = recipe.start
        assert isinstance(start, DrawnStart)
        model, varying = resolve_maps(recipe.model, space) if start.values else (recipe.model, {})
        self.recipe, self.start, self.space, self.shape = recipe, start, space, space.shape
        self.parameters = model.parameters() | varying
        self.species = species_of(model.family, model.species)
        self.expressions = start.expressions(self.species)
        self.names = *space.variables, *start.variables, *self.parameters
        self.ink: Array = np.zeros((), np.float32)
        if not isinstance(start, ExpressionStart):
            self.ink = space.cover(start, recipe.run.seed)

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
        for name in self.expressions:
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
            return self.ink if name == "ink" else self.space.variable(name)

        path, text = self.expressions[self.species[index]]
        values = map_values.expressed(path, text, variable, self.names)
        if (largest := np.abs(values).max()) > _LARGEST:
            raise InputError(f"{path} reaches {largest:.2g}. Keep it below {_LARGEST:g}.")
        return np.broadcast_to(values, self.shape)

    def _random(self, index: int) -> Floats:
        draws = np.full(self.shape, 0.5, np.float32)
        noise.add(draws, noise.uniform(1), self.recipe.run.seed, _FIRST_DRAW + index)
        return draws


def has_missed(recipe: Recipe, constraints: Constraints) -> bool:
    start, shape = recipe.start, recipe.grid.shape
    return isinstance(start, CubeStart) and not constraints.free[middle(shape, start.size)].any()


def size_that_reaches(recipe: Recipe, constraints: Constraints) -> int:
    """The smallest cube that holds as many free cells as the recipe's was meant to."""
    start, shape, free = recipe.start, recipe.grid.shape, constraints.free
    assert isinstance(start, CubeStart)
    wanted = min(start.size ** len(shape), np.count_nonzero(free) // 4)
    sizes = range(1, max(shape) + 1)
    return next(size for size in sizes if np.count_nonzero(free[middle(shape, size)]) >= wanted)
