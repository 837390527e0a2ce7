"""The dials on a skin, where `skin.wavelength` sets the size of every model's pattern."""

import dataclasses
import math
from typing import Any, cast

import numpy as np

from tcaart.dials.base import Dial, M, ModelDials
from tcaart.dials.multiscale import MultiscaleDials
from tcaart.dials.reaction import ReactionDials
from tcaart.dials.young import YoungDials
from tcaart.recipe.models.multiscale import Multiscale
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.young import Young
from tcaart.recipe.skin import Skin

_OTHER_FLOW = {"z": "spiral", "spiral": "z"}
_WIDE = 0.5  # of the ranges: the reach from which a variation may look like another design
_MOST_STRETCH = 1.25  # of lace that supports itself
_LEAST_FILL, _FILL_A_STRETCH = 0.73, 0.35  # with which its holes do not run together
_MOST_FILL = 0.82  # beyond which they are uneven


class SkinDials(ModelDials[M]):
    @property
    def skin(self) -> Skin:
        return cast(Skin, self.recipe.space)

    def listed(self) -> list[Dial]:
        own, most = self.of_character(), _MOST_STRETCH if self.is_standing_lace else 2
        flow = Dial("skin.stretch", "How closely it follows the flow", 1, most)
        flows = [flow] if self.skin.flow else []
        return [self.of_size(), *own[:1], *flows, *own[1:2], self.of_length(), *own[2:]]

    def of_size(self) -> Dial:
        """Time and memory rise fast as it shrinks, and a few waves must fit the surface."""
        skin = self.skin
        side = max(skin.size) if isinstance(skin.size, tuple) else skin.size or skin.height
        finer, coarser = (0.85, 1.8) if self.is_standing_lace else (0.7, 2)
        high = min(coarser * skin.wavelength, side / 3 if side else math.inf)
        low = max(finer * skin.wavelength, 0.01)
        return Dial("skin.wavelength", "Size of the pattern", low, high, "mm")

    @property
    def is_standing_lace(self) -> bool:
        """Its holes must stay short: `form.overhang` trims away the wall above a leaning slot."""
        return self.recipe.finish == "lace" and bool(self.recipe.form.overhang)

    @property
    def far_reach(self) -> float:
        """Such lace has narrow ranges, and may use the whole of each."""
        return 1 if self.is_standing_lace else super().far_reach

    def of_layout(self, reach: float) -> list[Dial]:
        skin, form = self.skin, self.recipe.form
        is_graded = bool(self.scaled_range("skin.wavelength"))
        may_turn = reach >= _WIDE and skin.shape == "cylinder" and skin.flow in _OTHER_FLOW
        must_fit = form.add or form.subtract or form.bore or form.bulb
        has_belly = reach >= _WIDE and len(skin.profile or ()) > 3 and not must_fit
        return [
            *[Dial("grading", "From graded to even, and a little past", -0.3, 1.4)] * is_graded,
            *[Dial("flow", "Upright or spiral", -1, 1)] * may_turn,
            *[Dial("belly", "Lower or higher", -0.2, 0.6)] * has_belly,
        ]

    def varied(self, changes: dict[str, Any], layout: dict[str, float]) -> dict[str, Any]:
        changes = dict(changes)
        if "grading" in layout and (ends := changes.get("skin.wavelength.range")):
            mean, keep = sum(ends) / 2, 1 - layout["grading"]
            graded = (max(mean + keep * (end - mean), 0.8 * min(ends)) for end in ends)
            changes["skin.wavelength.range"] = [float(f"{end:.3g}") for end in graded]
        if layout.get("flow", 0) > 0:
            changes["skin.flow"] = _OTHER_FLOW[str(self.skin.flow)]
        if "belly" in layout and self.skin.profile:
            changes["skin.profile"] = _raised(self.skin.profile, layout["belly"])
        return changes


class ReactionOnSkin(SkinDials[Reaction], ReactionDials):
    def derived(self, path: str) -> float | None:
        return None if path == "grid.length" else super().derived(path)


class MultiscaleOnSkin(SkinDials[Multiscale], MultiscaleDials):
    def of_character(self) -> list[Dial]:
        finest, widest = self._span()
        return [Dial("model.scales", "Depth of detail", (finest + widest) / 3, 1.25 * widest)]


class YoungOnSkin(SkinDials[Young], YoungDials):
    def of_character(self) -> list[Dial]:
        found, model = super().of_character(), self.model
        if self._needs_holes() and found[0].path == "model.fill":
            found[0] = dataclasses.replace(found[0], low=_LEAST_FILL, high=_MOST_FILL)
        if found[0].path != "model.fill" or self.skin.flow or not (self.skin.maps or model.maps):
            return found
        (ro,) = model.radii(1)[1]
        return [*found, Dial("model.ri", "Reach of the activator", 0.15 * ro, 0.8 * ro)]

    def varied(self, changes: dict[str, Any], layout: dict[str, float]) -> dict[str, Any]:
        """The further its holes are drawn out, the more fill it takes to keep them apart."""
        changes = super().varied(changes, layout)
        if self._needs_holes() and {"model.fill", "skin.stretch"} <= changes.keys():
            stretch = min(changes["skin.stretch"], _MOST_STRETCH)
            least = round(_LEAST_FILL + _FILL_A_STRETCH * (stretch - 1), 3)
            changes["model.fill"] = max(changes["model.fill"], least)
        return changes

    def _needs_holes(self) -> bool:
        return self.is_standing_lace and self.recipe.form.part == "live"

    def derived(self, path: str) -> float | None:
        return 0.5 if path == "model.fill" and not self._is_weighed() else super().derived(path)

    def _with_radius(self, path: str, value: float) -> dict[str, Any]:
        return {path: value}

    def _inhibition_range(self, ball: float, shell: float) -> tuple[float, float]:
        return 0, math.inf

    def _is_weighed(self) -> bool:
        model = self.model
        return bool(model.inhibition != 1 or model.threshold or model.maps.keys() - {"fill"})

    def _cells(self) -> tuple[float, float]:
        ri, ro = self.model.radii(self.recipe.axes)
        return ri[0] ** 2, ro[0] ** 2 - ri[0] ** 2


def _raised(profile: tuple[float, ...], amount: float) -> list[float]:
    """The same widths, with those between its foot and its mouth moved up."""
    from scipy.interpolate import CubicSpline

    heights = np.linspace(0, 1, len(profile))
    spline = CubicSpline(heights, profile, bc_type="natural")
    widths = spline(heights - amount * np.sin(np.pi * heights) / np.pi)
    return widths.clip(min(profile), 1).round(3).tolist()
