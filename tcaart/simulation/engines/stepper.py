"""What a Simulation asks of a running model."""

from typing import Any, Self

from tcaart.numerics.arrays import Array, Field
from tcaart.recipe.schema import Recipe
from tcaart.simulation.volume import Volume


class Stepper:
    """A model under one set of values. Each family's `stepper` module names its own as `begin`."""

    done: int = 0
    """Steps taken."""

    total: int = 0
    """Steps that the recipe asks for."""

    stopped: str | None = None
    """Why it has ended early, if it has."""

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        """Begin from the recipe's start, or from where a volume of the same values ended."""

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

    def field(self) -> Field:
        """The pattern now: solid where above 0."""
        raise NotImplementedError

    def arrays(self) -> dict[str, Array]:
        """All that is needed to continue. The next step may overwrite them."""
        return {}

    def derived(self) -> dict[str, Any]:
        """Values that the recipe left open, for the report."""
        return {}

    def pinned(self) -> dict[str, Any]:
        """The keys of `[run]` that would come out otherwise for another total."""
        return {}

    def release(self) -> None:
        """Free working memory after the last step."""
