"""The dials on a skin, where `skin.wavelength` sets the size of every model's pattern."""

import math
from typing import Any, cast

from tcaart.dials.base import Dial, M, ModelDials
from tcaart.dials.multiscale import MultiscaleDials
from tcaart.dials.reaction import ReactionDials
from tcaart.dials.young import YoungDials
from tcaart.recipe.models.multiscale import Multiscale
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.young import Young
from tcaart.recipe.skin import Skin


class SkinDials(ModelDials[M]):
    @property
    def skin(self) -> Skin:
        return cast(Skin, self.recipe.space)

    def listed(self) -> list[Dial]:
        own, flow = (
            self.of_character(),
            Dial("skin.stretch", "How closely it follows the flow", 1, 2),
        )
        flows = [flow] if self.skin.flow else []
        return [self.of_size(), *own[:1], *flows, *own[1:2], self.of_length(), *own[2:]]

    def of_size(self) -> Dial:
        """Time and memory rise fast as it shrinks, and a few waves must fit the surface."""
        skin = self.skin
        side = max(skin.size) if isinstance(skin.size, tuple) else skin.size or skin.height
        high = min(2 * skin.wavelength, side / 3 if side else math.inf)
        low = max(0.7 * skin.wavelength, 0.01)
        return Dial("skin.wavelength", "Size of the pattern", low, high, "mm")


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
        if found[0].path != "model.fill" or self.skin.flow or not (self.skin.maps or model.maps):
            return found
        (ro,) = model.radii(1)[1]
        return [*found, Dial("model.ri", "Reach of the activator", 0.15 * ro, 0.8 * ro)]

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
