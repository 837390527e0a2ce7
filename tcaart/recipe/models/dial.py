"""A number worth turning, with the range in which it gives patterns."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe


@dataclass(frozen=True)
class Dial:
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


def is_pierced(recipe: "Recipe") -> bool:
    """Whether the pattern must hold itself together: it may have holes, but islands fall out."""
    return recipe.finish == "lace" or recipe.form.panel == "pierced"
