"""The dials of the multi-scale model."""

import math
from typing import Any

from tcaart.dials.base import Dial, ModelDials
from tcaart.recipe.models.multiscale import Multiscale


class MultiscaleDials(ModelDials[Multiscale]):
    def of_character(self) -> list[Dial]:
        return []

    def of_size(self) -> Dial:
        most = min(self.recipe.grid.shape) / 3
        low = max(most / 4, min(2 * self._span()[0], most / 2), 2)
        return Dial("model.scales", "Size of the largest forms", low, most, "cells")

    def of_length(self) -> Dial:
        """The noise that it starts from takes some tens of steps to fade."""
        return Dial(
            "run.steps", "Time to grow", 25, max(self.recipe.run.steps or 0, 200), "steps", True
        )

    def derived(self, path: str) -> float | None:
        return self._span()[1] if path == "model.scales" else None

    def turned(self, path: str, value: float) -> dict[str, Any]:
        """The widest radius becomes the value, the finest stays, and the rest spread between."""
        if path != "model.scales" or value <= 0:
            return {path: value}
        finest, widest = self._span()
        scales = []
        for small, large, step in self.model.scales:
            share = math.log(large / finest, widest / finest) if finest < widest else 1
            factor = (value / widest) ** share
            scales.append([float(f"{small * factor:.4g}"), float(f"{large * factor:.4g}"), step])
        return {path: scales}

    def _span(self) -> tuple[float, float]:
        """The least of the large radii, and the greatest."""
        radii = [large for _, large, _ in self.model.scales]
        return min(radii), max(radii)
