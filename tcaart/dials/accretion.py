"""The dials of accretion. It runs until its room is full, so its length is none of them."""

from tcaart.dials.base import Dial, ModelDials
from tcaart.recipe.models.accretion import Accretion


class AccretionDials(ModelDials[Accretion]):
    def listed(self) -> list[Dial]:
        """Each range works with any value of the others."""
        model = self.model
        finest = max(0.8 * model.ro, 4 * model.ri, 5)
        flatness = [Dial("model.flatness", "Branches to plates", 0, 1)] * (self.recipe.axes == 3)
        return [
            Dial("model.crowding", "Fingers to lobes", 0.12, 0.25),
            *flatness,
            Dial("model.ro", "Spacing", finest, min(max(1.5 * model.ro, finest), 48), "cells"),
            Dial("model.lift", "Reach upwards", 0, 0.8),
            Dial("model.taper", "Taper", 0, 0.6),
        ]
