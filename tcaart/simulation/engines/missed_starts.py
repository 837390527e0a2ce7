"""A starting cube in the middle of the box, where a hollow domain has no cells."""

import numpy as np

from tcaart.numerics.arrays import middle
from tcaart.recipe.schema import Recipe
from tcaart.recipe.starts import CubeStart
from tcaart.simulation.constraints.region import Region

MISSED = "The starting cube lies outside the domain."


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
