from pathlib import Path

import pytest
import tomli_w

from tcaart.runtime import threads


@pytest.fixture(autouse=True)
def _in_this_process():
    with threads.using(1):
        yield


@pytest.fixture
def recipe():
    """Write a small recipe, planar unless told otherwise, and return its path."""

    def recipe(path, shape=(32, 32), **header):
        from tcaart import load
        from tcaart.recipe import writing

        preset = "young-spots" if len(shape) == 2 else "labyrinth-small"
        tables = writing.tables(load(preset, {"grid.shape": shape, "picture.size": 48}))
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(tomli_w.dumps(tables | header), "utf-8")
        return path

    return recipe
