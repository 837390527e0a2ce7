"""A dial, and the dials that a model has unless its family knows better."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class Dial:
    """A number worth turning, with the range in which it gives patterns."""

    path: str
    """Its key, as `section.key`."""

    label: str
    low: float
    high: float
    unit: str = ""
    whole: bool = False

    def rounded(self, value: float) -> float:
        """To three figures, or to a whole number."""
        return round(value) if self.whole else float(f"{value:.3g}")

    def holding(self, value: float) -> "Dial":
        """With round ends, and wide enough for this value."""
        low, high = min(self.rounded(self.low), value), max(self.rounded(self.high), value)
        return dataclasses.replace(self, low=low, high=high)


@dataclass(frozen=True)
class ModelDials(Generic[M]):
    model: M
    recipe: Recipe
    before_size: ClassVar[int] = 0  # parameters that are more telling than the size

    def listed(self) -> list[Dial]:
        """All of them, the most telling first."""
        own, sizes = self.of_character(), [dial for dial in [self.of_size()] if dial]
        if self.recipe.form.wavelength:  # The form scales the pattern, whatever size it grew at.
            layouts = [dataclasses.replace(dial, label="Layout") for dial in sizes]
            return [*own[:2], *layouts, self.of_length(), *own[2:]]
        first = self.before_size
        return [*own[:first], *sizes, *own[first:3], self.of_length(), *own[3:]]

    def of_character(self) -> list[Dial]:
        """The parameters that set the pattern's character, the most telling first."""
        model, values = self.model, dict(self.model)
        numbers = [name for name, value in values.items() if type(value) in (int, float)]
        return [
            Dial(
                f"model.{name}",
                model.labels.get(name, name),
                *model.range_of(name),
                whole=isinstance(values[name], int),
            )
            for name in model.labels or numbers
            if name not in model.maps
        ]

    def of_size(self) -> Dial | None:
        """What sets the size of the pattern."""
        return None

    def of_length(self) -> Dial:
        """How long it runs."""
        if (time := self.recipe.run.time) is not None:
            time = time or self.model.defaults["run.time"]
            return Dial("run.time", "Time to grow", 0.3 * time, 2 * time)
        steps = max(self.recipe.run.steps or 0, 10)
        return Dial("run.steps", "Time to grow", max(steps // 10, 2), 2 * steps, "steps", True)

    def derived(self, path: str) -> float | None:
        """The number that stands for a key which the recipe leaves open, or gives as a list."""
        return None

    def scaled_range(self, path: str) -> tuple[float, float] | None:
        """The range of a map that is still a dial, which scales both of its ends."""
        section, _, name = path.partition(".")
        table = {"skin": self.recipe.skin, "form": self.recipe.form}.get(section)
        return table.maps[name].range if table and name in table.maps else None

    def turned(self, path: str, value: float) -> dict[str, Any]:
        """The overrides that turn a dial."""
        return {path: value}

    def of_layout(self, reach: float) -> list[Dial]:
        """Those that only variations turn, by this share of their ranges: 1 for far ones.

        They are no keys, and stand at 0 in the piece itself.
        """
        return []

    def varied(self, changes: dict[str, Any], layout: dict[str, float]) -> dict[str, Any]:
        """A variation's overrides, with its values `of_layout`, and made to suit each other."""
        return changes

    @property
    def far_reach(self) -> float:
        """The share of its range by which a far variation moves each of the lesser dials."""
        return 0.24

    @property
    def is_pierced(self) -> bool:
        """Whether the pattern must hold together: it may have holes, but islands fall out."""
        return self.recipe.finish == "lace" or self.recipe.form.panel == "pierced"
