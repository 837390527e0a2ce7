"""A ruffle: a sheet that grows unevenly, and so must buckle. Lengths are in millimetres.

Liang and Mahadevan (2009, 2011) showed that a leaf ripples and a lily opens because the edge grows
faster than the middle.
"""

import math
from typing import Any, ClassVar, Literal

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import Excludes, Idle, key
from tcaart.recipe.kinds import Length
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.overhang import vertical_flips
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start
from tcaart.runtime.errors import InputError

STEP = 1.02
"""Each step multiplies the area by this."""

EDGES_A_FOLD = 7
GAPS_A_FOLD = 2
WAVES = 1.2, 8
"""The least and the most folds in a pattern's wavelength."""


class Ruffle(Model):
    name: Literal["ruffle"] = key("ruffle", "the surface itself grows, and buckles")
    led_by: Literal["edge", "pattern"] | float = key(
        "edge", "what grows: the open edge, Young's pattern, or a map of the rate", varies=True
    )
    expansion: float = key(
        12.0,
        "it stops at so many times its first area",
        Idle("beside run.steps, which takes its place", lambda _, c: c.counts_steps),
        Excludes("run.steps"),
        ge=1,
        le=1e4,
    )
    falloff: Length = key(
        14.0,
        "mm from the edge, where growth has fallen to 1/e",
        Idle('unless model.led_by is "edge"', lambda ruffle, _: ruffle.led_by != "edge"),
    )
    fill: float = key(
        0.5,
        "the pattern's live share: less gives buds, and more gives pits",
        Idle('unless model.led_by is "pattern"', lambda ruffle, _: ruffle.led_by != "pattern"),
        ge=0.1,
        le=0.9,
    )
    fold: Length = key(15.0, "mm, the width of the finest fold")
    gap: Length = key(4.0, "mm that folds keep apart")
    lift: float = key(0.3, "how strongly what grows seeks upwards", ge=-1, le=2)
    overhang: float | None = key(
        None, "degrees from vertical: it grows so as to support itself", ge=20, le=80
    )
    opening: Length | None = key(
        None, "mm across: a shaft up its middle, that it does not grow into"
    )

    family = "ruffle"
    grows_sheet = grows_form = True
    starts = ("random",)
    pair = ("model.falloff", "skin.wavelength", "model.lift", "model.fill", "model.fold")
    defaults: ClassVar[dict[str, Any]] = {"skin.wavelength": 22.0}

    @property
    def edge(self) -> float:
        """The usual length of its mesh's edges."""
        return self.fold / EDGES_A_FOLD

    @property
    def steps(self) -> int:
        return round(math.log(self.expansion, STEP))

    @property
    def has_pattern(self) -> bool:
        return self.led_by == "pattern"

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        assert isinstance(space, Skin)
        if self.fold < GAPS_A_FOLD * self.gap:
            raise InputError(
                f"A fold of {self.fold:g} mm has no room for a gap of {self.gap:g} mm. Set model."
                f"gap to {self.fold / GAPS_A_FOLD:g} or less, or model.fold to "
                f"{GAPS_A_FOLD * self.gap:g} or more."
            )
        low, high = (folds * self.fold for folds in WAVES)
        if self.has_pattern and not low <= space.wavelength <= high:
            raise InputError(
                f"skin.wavelength = {space.wavelength:g} mm does not suit a fold of {self.fold:g} "
                f"mm. Choose from {low:g} to {high:g} mm, or another model.fold."
            )
        unfit = {f"skin.{name}": getattr(space, name) for name in ("pins", "flow")}
        unfit["a map of skin.wavelength"] = space.maps
        unfit['run.until = "stable"'] = run.until == "stable"
        for name in vertical_flips(space):
            unfit[f"the symmetry {name}, since it tells up from down"] = True
        for name, found in unfit.items():
            if found:
                raise InputError(f"A ruffle cannot take {name}. Remove it.")

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        return "Try another seed."
