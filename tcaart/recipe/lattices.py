"""The lattice that a recipe's equations are solved on."""

from tcaart.numerics.lattice import Lattice
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.schema import Recipe


def lattice_of(recipe: Recipe) -> Lattice:
    grid, model = recipe.grid, recipe.model
    assert isinstance(model, Reaction) and recipe.run.laplacian
    dx = grid.length / grid.shape[0] if grid.length else model.spacing
    return Lattice(grid.shape, dx, grid.periodic, recipe.run.laplacian)
