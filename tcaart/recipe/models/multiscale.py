"""McCabe's multi-scale Turing patterns (2010).

Each scale averages the field over a small ball and a large one. In each cell, the scale whose two
averages differ least adds its step if the small ball's is the larger, and else subtracts it. Then
the field is stretched to run from −1 to 1.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import key
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.young import Radius
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DRAWN, Start
from tcaart.runtime.errors import InputError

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
        "picture.colour_by": "scale",
    }
    # The finest scale sets the number of points, so a skin has fewer scales.
    defaults_on_skin: ClassVar[dict[str, Any]] = {
        "model.scales": ((9, 18, 0.04), (4, 8, 0.03), (1.5, 3, 0.02))
    }

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        if run.until == "stable":
            raise InputError("A multi-scale pattern never settles. Set run.until = steps.")
        if isinstance(space, GridSection) and not (space.periodic or space.domain):
            raise InputError(
                "A multi-scale pattern grows on a torus, or in a grid.domain. Set one."
            )
        for small, large, _ in self.scales:
            if small >= large:
                raise InputError(
                    f"A scale has the radii {small:g} and {large:g}. Put the smaller first."
                )
            if isinstance(space, GridSection) and (width := 2 * int(large) + 1) > min(space.shape):
                raise InputError(
                    f"The radius {large:g} spans {width} cells, which is wider than the box. "
                    "Use a larger grid, or smaller model.scales."
                )

    @property
    def species(self) -> tuple[str, ...]:
        return ("u",)

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        return "Start from noise."
