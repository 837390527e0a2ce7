"""McCabe's multi-scale Turing patterns (2010).

Each scale averages the field over a small ball and a large one. In each cell, the scale whose two
averages differ least adds its step if the small ball's is the larger, and else subtracts it. Then
the field is stretched to run from −1 to 1.
"""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from tcaart.recipe.models.base import Model
from tcaart.recipe.models.dial import Dial
from tcaart.recipe.models.young import Radius
from tcaart.recipe.section import key
from tcaart.recipe.starts import DRAWN
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe

Scale = tuple[Radius, Radius, Annotated[float, Field(ge=-1, le=1)]]


class Multiscale(Model):
    name: Literal["multiscale"] = key("multiscale", "patterns within patterns")
    scales: tuple[Scale, ...] = key(
        ((20, 40, 0.04), (10, 20, 0.03), (5, 10, 0.02), (1, 2, 0.01)),
        "each scale's small radius, large radius and step",
        min_length=1,
        max_length=12,
        validate_default=True,
    )

    family = "multiscale"
    starts = ("random", "file", *DRAWN)
    defaults: ClassVar[dict[str, Any]] = {
        "grid.shape": 100,
        "run.steps": 100,
        "run.changes": None,
        "picture.colour_by": "scale",
    }
    # The finest scale sets the number of points, so a skin has fewer scales.
    defaults_on_skin: ClassVar[dict[str, Any]] = {
        "model.scales": ((9, 18, 0.04), (4, 8, 0.03), (1.5, 3, 0.02))
    }

    def check(self, recipe: "Recipe") -> None:
        if recipe.run.until == "stable":
            raise InputError("A multi-scale pattern never settles. Set run.until = steps.")
        if recipe.grid.boundary != "periodic" and not recipe.grid.domain:
            raise InputError(
                "A multi-scale pattern grows on a torus, or in a grid.domain. Set one."
            )
        for small, large, _ in self.scales:
            if small >= large:
                raise InputError(
                    f"A scale has the radii {small:g} and {large:g}. Put the smaller first."
                )
            if (width := 2 * int(large) + 1) > min(recipe.grid.shape) and not recipe.skin:
                raise InputError(
                    f"The radius {large:g} spans {width} cells, which is wider than the box. "
                    "Use a larger grid, or smaller model.scales."
                )

    @property
    def species(self) -> tuple[str, ...]:
        return ("u",)

    def advice(self, recipe: "Recipe", filled: bool) -> str:
        return "Start from noise."

    def dials(self, recipe: "Recipe") -> list[Dial]:
        finest, widest = self._span()
        if not recipe.skin:
            return []
        return [Dial("model.scales", "Depth of detail", (finest + widest) / 3, 1.25 * widest)]

    def size_dial(self, recipe: "Recipe") -> Dial:
        most = min(recipe.grid.shape) / 3
        low = max(most / 4, min(2 * self._span()[0], most / 2), 2)
        return Dial("model.scales", "Size of the largest forms", low, most, "cells")

    def length_dial(self, recipe: "Recipe") -> Dial:
        """The noise that it starts from takes some tens of steps to fade."""
        return Dial("run.steps", "Time to grow", 25, max(recipe.run.steps or 0, 200), "steps", True)

    def derived(self, recipe: "Recipe", path: str) -> float | None:
        return self._span()[1] if path == "model.scales" else None

    def turned(self, recipe: "Recipe", path: str, value: float) -> dict[str, Any]:
        """The widest radius becomes the value, the finest stays, and the rest spread between."""
        if path != "model.scales" or value <= 0:
            return {path: value}
        finest, widest = self._span()
        scales = []
        for small, large, step in self.scales:
            share = math.log(large / finest, widest / finest) if finest < widest else 1
            factor = (value / widest) ** share
            scales.append([float(f"{small * factor:.4g}"), float(f"{large * factor:.4g}"), step])
        return {path: scales}

    def _span(self) -> tuple[float, float]:
        """The least of the large radii, and the greatest."""
        radii = [large for _, large, _ in self.scales]
        return min(radii), max(radii)
