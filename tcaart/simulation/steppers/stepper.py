"""What a Simulation asks of a running model."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, Self, TypeVar, cast

from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.building import validate
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Diagnosis, Volume
from tcaart.spaces.grid import Grid
from tcaart.spaces.space import Space

M = TypeVar("M", bound=Model)


class Stepper:
    """A model under one set of values. Each family's module names its own as `begin`."""

    space: Space
    done: int = 0
    """Steps taken."""

    total: int = 0
    """Steps that the recipe asks for."""

    stopped: str | None = None
    """Why it has ended early, if it has."""

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        """Begin from the recipe's start, or from where a volume of the same values ended."""
        self.recipe = recipe
        self.done, self.total = saved.steps if saved else 0, recipe.run.steps or 0

    @classmethod
    def is_better_begun_again(cls, saved: Volume, recipe: Recipe) -> bool:
        """Whether a longer run is had sooner, or only, from the start than from a saved volume."""
        return False

    @classmethod
    def continued(cls, saved: Volume, recipe: Recipe) -> Recipe:
        """A longer run's recipe, with what it must name to grow the saved pattern again."""
        return recipe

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

    def diagnosis(self, field: Floats, arrays: dict[str, Array]) -> Diagnosis | None:
        """Why the present pattern is none at all, where only the stepper can tell."""
        return None

    def remarks(self) -> list[str]:
        """Warnings about the finished pattern."""
        return []

    def pinned(self) -> dict[str, Any]:
        """The keys of `[run]` that would come out otherwise for another total."""
        return {}

    def release(self) -> None:
        """Free working memory after the last step."""


class GridStepper(Stepper):
    space: Grid

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.space = cast(Grid, saved.space) if saved else Grid(recipe.grid)

    def require_memory(self, needed: float, fix: str = "Use a smaller grid.") -> None:
        memory.require(needed, f"A grid of {self.space.cells:,} cells", fix)


def stepper_of(recipe: Recipe) -> type[Stepper]:
    family, space = recipe.model.family, recipe.space
    if recipe.model.grows_sheet:
        module = f"{family}.stepper"
    elif not isinstance(space, GridSection):
        module = f"surface.{family}"
    elif space.halftone:
        module = "young.halftone"
    else:
        is_package = family in ("young", "diffusion", "accretion")
        module = f"{family}.stepper" if is_package else family
    return import_module(f"tcaart.simulation.steppers.{module}").begin


def resolve_maps(model: M, space: Space) -> tuple[M, dict[str, Array]]:
    """The model with each map's mean, and the values of the maps that are not constant."""
    varying, means = {}, {}
    for name, spec in model.maps.items():
        values = space.map_values(f"model.{name}", spec, model.key_named(name).levels)
        low, high = float(values.min()), float(values.max())
        for extreme in (low, high):
            try:
                validate(type(model), {**dict(model), name: extreme, "maps": {}}, "model.")
            except InputError as error:
                raise InputError(f"Somewhere in its map, {error}") from None
        means[name] = low if low == high else float(values.mean())
        if low < high:
            varying[name] = values
    return model.model_copy(update=means | {"maps": {}}), varying
