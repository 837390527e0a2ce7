"""The dials of a ruffle."""

from typing import cast

from tcaart.dials.base import Dial, ModelDials
from tcaart.recipe.form import USUAL_THICKNESS
from tcaart.recipe.models.ruffle import GAPS_A_FOLD, WAVES, Ruffle
from tcaart.recipe.skin import Skin

_SPARE = 1.01  # A dial's ends are rounded.


class RuffleDials(ModelDials[Ruffle]):
    def listed(self) -> list[Dial]:
        """Each range works with any value of the others."""
        model, skin = self.model, cast(Skin, self.recipe.space)
        fold, found = model.fold, self.of_character()
        narrowest, widest = max(0.8 * fold, _SPARE * GAPS_A_FOLD * model.gap), 1.5 * fold
        if model.has_pattern:
            widest = min(widest, skin.wavelength / WAVES[0] / _SPARE)
            longest = min(1.8 * skin.wavelength, WAVES[1] * narrowest / _SPARE)
            found.insert(
                1,
                Dial(
                    "skin.wavelength",
                    "Size of the pattern",
                    _SPARE * WAVES[0] * widest,
                    longest,
                    "mm",
                ),
            )
        wall = self.recipe.form.thickest(USUAL_THICKNESS)
        return [
            *found,
            Dial("model.fold", "Width of the folds", narrowest, widest, "mm"),
            self.of_length(),
            Dial(
                "model.gap",
                "Gap between folds",
                min(wall, model.gap),
                narrowest / GAPS_A_FOLD / _SPARE,
                "mm",
            ),
        ]

    def of_character(self) -> list[Dial]:
        model = self.model
        lift = Dial(
            "model.lift", "Reach upwards", max(model.lift - 0.5, 0), min(model.lift + 0.6, 2)
        )
        if model.led_by == "edge":
            low, high = 0.45 * model.falloff, 2 * model.falloff
            return [Dial("model.falloff", "Depth of the growing edge", low, high, "mm"), lift]
        return (
            [Dial("model.fill", "Buds to pits", 0.25, 0.7), lift] if model.has_pattern else [lift]
        )

    def of_length(self) -> Dial:
        added = self.model.expansion - 1 or 1
        return Dial(
            "model.expansion", "How far it grows", 1 + 0.2 * added, 1 + 1.6 * added, "times"
        )
