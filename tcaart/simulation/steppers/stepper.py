"""What a Simulation asks of a running model."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, Self

from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.changes import Stroke
from tcaart.recipe.recipe import Recipe
from tcaart.simulation.volume import Trouble, Volume


class Stepper:
    """A model under one set of values. Each family's `stepper` module names its own as `begin`."""

    done: int = 0
    """Steps taken."""

    total: int = 0
    """Steps that the recipe asks for."""

    stopped: str | None = None
    """Why it has ended early, if it has."""

    has_sketch = False
    """Whether it grows another, coarser pattern in a sketch."""

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        """Begin from the recipe's start, or from where a volume of the same values ended."""

    @staticmethod
    def is_better_begun_again(saved: Volume, recipe: Recipe) -> bool:
        """Whether a longer run is had sooner from the start than from a saved volume."""
        return False

    def remark_on_start(self) -> None:
        """Warn if nothing will grow from the start, left to itself."""

    def advance(self, limit: int) -> None:
        """Take a step, or a short burst of them, without passing step `limit`.

        No result may depend on where a run is cut into bursts.
        """
        raise NotImplementedError

    def check_change(self, recipe: Recipe) -> None:
        """Refuse values that this run could not go on with."""

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        """Another, which goes on from the present volume under other values."""
        self.check_change(recipe)
        return type(self)(recipe, now)

    def paint(self, strokes: Sequence[Stroke]) -> None:
        """Lay these in turn, wherever the pattern is free. A step follows at once."""
        raise NotImplementedError

    def field(self) -> Floats:
        """The pattern now: solid where above 0."""
        raise NotImplementedError

    def arrays(self) -> dict[str, Array]:
        """All that is needed to continue. The next step may overwrite them."""
        return {}

    def derived(self) -> dict[str, Any]:
        """Values that the recipe left open, for the report."""
        return {}

    def trouble(self, field: Floats, arrays: dict[str, Array]) -> Trouble | None:
        """Whether this, the present pattern, is none at all, where only the engine can tell why."""
        return None

    def remarks(self) -> list[str]:
        """Warnings about the finished pattern."""
        return []

    def pinned(self) -> dict[str, Any]:
        """The keys of `[run]` that would come out otherwise for another total."""
        return {}

    def release(self) -> None:
        """Free working memory after the last step."""


def stepper_of(recipe: Recipe) -> type[Stepper]:
    family = recipe.model.family
    module = f"surface.{family}" if recipe.skin else family
    module += ".stepper" * (module in ("young", "diffusion"))
    module = "young.halftone" if recipe.grid.halftone else module
    return import_module(f"tcaart.simulation.steppers.{module}").begin
