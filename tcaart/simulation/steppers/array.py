"""A run of no steps, whose field is the file's."""

from pathlib import Path

import numpy as np

from tcaart.numerics.arrays import Floats
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import FileStart
from tcaart.runtime.errors import InputError
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers.stepper import GridStepper
from tcaart.simulation.volume import Volume


class ArrayStepper(GridStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        assert isinstance(recipe.start, FileStart)
        path, shape = Path(recipe.start.file), recipe.grid.shape
        self.values = saved.field if saved else numpy_files.read_start(path, shape, "field")

    def advance(self, limit: int) -> None:
        raise InputError("An array does not grow. Give it to a model, as start.file.")

    def field(self) -> Floats:
        return np.ascontiguousarray(self.values, np.float32)


begin = ArrayStepper
