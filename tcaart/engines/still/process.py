"""A run of no steps, whose field is the file's."""

from pathlib import Path

import numpy as np

from tcaart import archives
from tcaart.arrays import Field
from tcaart.engines.process import Process
from tcaart.recipe.schema import Recipe
from tcaart.recipe.starts import FileStart
from tcaart.volume import Volume


class StillProcess(Process):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        assert isinstance(recipe.start, FileStart)
        path, shape = Path(recipe.start.file), recipe.grid.shape
        self.values = saved.field if saved else archives.read_start(path, shape, "field")

    def field(self) -> Field:
        return np.ascontiguousarray(self.values, np.float32)


begin = StillProcess
