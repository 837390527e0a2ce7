"""The dials of Young's automaton, which lives only while its ball and its shell about balance."""

import math
from typing import Any

from tcaart.dials.base import Dial, ModelDials
from tcaart.numerics.convolution.stencil import ball_size
from tcaart.recipe.models.young import Young, radii_holding

_WIDE_SHELL = 0.65  # ri / ro, below which the inhibition leads from stripes to spots
_DEVIATIONS = 2.5  # of the first sums: a mean this far from 0 still leaves cells on both sides


class YoungDials(ModelDials[Young]):
    def of_character(self) -> list[Dial]:
        if not self.model.holds_fill and self._is_weighed():
            return [self._inhibition()]
        fill = Dial("model.fill", "From spots through mazes to holes", 0.2, 0.8)
        if self.is_pierced:
            fill = Dial("model.fill", "From slots to round holes", 0.55, 0.85)
        return [fill]

    def _inhibition(self) -> Dial:
        ball, shell = self._cells()
        even, (low, high) = ball / shell, self._inhibition_range(ball, shell)
        low, high = max(0.8 * even, low), min(2.2 * even, high)
        return Dial("model.inhibition", "From mazes to spots", low, high)

    def _inhibition_range(self, ball: float, shell: float) -> tuple[float, float]:
        """Within which a random start leaves cells on both sides after one step."""
        density, even = getattr(self.recipe.start, "density", None), ball / shell
        if not density or density >= 1:
            return 0, math.inf
        slack = _DEVIATIONS * math.sqrt((1 - density) / density * ball * (1 + even)) / shell
        return even - slack, even + slack

    def of_size(self) -> Dial | None:
        model, recipe = self.model, self.recipe
        if model.maps.keys() & {"ri", "ro"}:
            return None
        shape = recipe.grid.shape
        ri, ro = model.radii(len(shape))
        # At most, the kernel spans two fifths of the box; at least, its narrow way a few cells.
        most = min(0.2 * side / outer for side, outer in zip(shape, ro, strict=True))
        least = (3 if len(shape) == 3 else 2) / min(ri)
        most = min(most, 2 if self._is_weighed() else 3)  # A large ball forgives less.
        low, high = max(least, 0.25 * most) * max(ri), most * max(ri)
        return Dial("model.ri", "Size of the pattern", min(low, 0.75 * max(ri)), high, "cells")

    def derived(self, path: str) -> float | None:
        """Of several radii, the longest; of a fill that is not held, the one that balances."""
        model = self.model
        if path in ("model.ri", "model.ro"):
            return max(getattr(model, path.removeprefix("model.")))
        if path != "model.fill":
            return None
        if model.overhang:
            return 0.5
        ball, shell = self._cells()
        return round(min(max(ball / (ball + model.inhibition * shell), 0.01), 0.99), 2)

    def turned(self, path: str, value: float) -> dict[str, Any]:
        model = self.model
        if path == "model.fill" and not model.holds_fill:  # It takes the place of the balance.
            idle = filter(model.is_set, ("threshold", "tie"))
            return {path: value} | dict.fromkeys(f"model.{name}" for name in ("inhibition", *idle))
        if path not in ("model.ri", "model.ro") or model.maps.keys() & {"ri", "ro"}:
            return {path: value}
        return self._with_radius(path, value)

    def _with_radius(self, path: str, value: float) -> dict[str, Any]:
        model, shape = self.model, self.recipe.grid.shape
        ri, ro = model.radii(len(shape))
        if not 0 < value < max(shape):  # The recipe will refuse it, and should blame the grid.
            return {"model.ro": abs(value) * max(ro) / max(ri) or model.ro, path: value}
        if path == "model.ro":
            return {path: _like(model.ro, _scaled(ro, value / max(ro)))}
        inner, outer = (_scaled(radii, value / max(ri)) for radii in (ri, ro))
        changes: dict[str, Any] = {path: _like(model.ri, inner) if len(set(ri)) > 1 else value}
        growth = ball_size(inner) / ball_size(ri)
        if not model.holds_fill and inner != ri:
            # Radii in proportion are not enough, since balls of whole cells grow by jumps.
            cells = ball_size(ro) * growth
            exact = radii_holding(cells, inner, outer, shape)
            if exact and abs(ball_size(tuple(exact)) - cells) < abs(ball_size(outer) - cells):
                outer = outer if tuple(exact) == inner else tuple(exact)
            if not self._is_weighed():  # A thin shell feels even one layer of cells.
                shell = max(ball_size(outer) - ball_size(inner), 1)
                weight = model.inhibition * growth * self._cells()[1] / shell
                changes["model.inhibition"] = float(f"{weight:.4g}")
            if model.threshold and "threshold" not in model.maps:
                changes["model.threshold"] = float(f"{model.threshold * growth:.4g}")
        return changes | {"model.ro": _like(model.ro, outer)}

    def _is_weighed(self) -> bool:
        """Whether the inhibition sets the character. With a thin shell it can only kill."""
        model, recipe = self.model, self.recipe
        ri, ro = model.radii(recipe.axes)
        is_mapped = bool(model.maps.keys() & {"inhibition", "threshold"})
        return is_mapped or math.prod(ri) < math.prod(_WIDE_SHELL * r for r in ro)

    def _cells(self) -> tuple[float, float]:
        """In the ball, and in the shell."""
        ri, ro = self.model.radii(self.recipe.axes)
        return ball_size(ri), max(ball_size(ro) - ball_size(ri), 1)


def _scaled(radii: tuple[float, ...], factor: float) -> tuple[float, ...]:
    return radii if factor == 1 else tuple(float(f"{radius * factor:.4g}") for radius in radii)


def _like(given: float | tuple[float, ...], radii: tuple[float, ...]) -> float | list[float]:
    return list(radii) if isinstance(given, tuple) else max(radii)
