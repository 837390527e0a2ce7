"""What the reduced models share: one field that runs down a Lyapunov functional.

With w the offset of u from its steady value, and σ and M multiplying each wave,

    w' = M (σ w + g w² − h w³) = −M δF/δw,    F = ∫ [−w σ w / 2 − g w³ / 3 + h w⁴ / 4].
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from tcaart.errors import InputError
from tcaart.models.reaction import Reaction, defaults

if TYPE_CHECKING:
    from tcaart.arrays import Array
    from tcaart.recipe.schema import Recipe


@dataclass(frozen=True)
class Functional:
    """F, with σ = gain − Du k² − coupling / (Dv k² + decay). Each value may be an array."""

    gain: Any
    Du: Any
    coupling: Any
    Dv: Any
    decay: Any
    g: Any
    h: Any

    def sigma(self, k2: "Array") -> "Array":
        """Where the inhibition is infinite the wave is absent, and that term is left out."""
        screen = self.Dv * k2 + self.decay
        return self.gain - self.Du * k2 - self.coupling * (screen > 0) / (screen + (screen == 0))

    def peak(self) -> Any:
        """The k² at which σ is largest. It is not above 0 if σ only falls."""
        return ((self.coupling * self.Dv / self.Du) ** 0.5 - self.decay) / self.Dv

    def stiffness(self, reach: float) -> float:
        """The steepest fall of g w² − h w³, within the local wells and for |w| up to `reach`."""
        centre = self.g / (3 * self.h)
        wells = math.sqrt(max(self.gain + self.g * centre, 0) / self.h)
        return 3 * self.h * max(1.2 * wells, abs(centre) + reach) ** 2 - self.g * centre


def reduced_defaults(time: float) -> dict[str, Any]:
    return defaults(shape=32, time=time, laplacian="exact") | {"run.solver": "spectral"}


class Reduced(Reaction):
    """`reaction` is that of the two species it came from, which gives the starts and v."""

    family = "reduced"

    conserved: ClassVar[bool] = False
    """Whether the mean of u is fixed. Such a model has no v."""

    def functional(self) -> Functional:
        raise NotImplementedError

    def mobility(self, k2: "Array") -> "Array":
        return k2 if self.conserved else 0 * k2 + 1

    def growth(self, k2: "Array") -> "Array":
        return self.mobility(k2) * self.functional().sigma(k2)

    def fastest(self) -> float | None:
        """The wave number of the dispersion relation's peak, if it has one beside k = 0."""
        f = self.functional()
        k2 = f.gain / (2 * f.Du) if self.conserved else f.peak()
        return math.sqrt(k2) if k2 > 0 else None

    def descending_dt(self, reach: float) -> float:
        """A step at which exponential Euler cannot raise F, while |w| stays within `reach`.

        F falls if |σ| coth(M |σ| dt / 2) exceeds the stiffness for every wave.
        """
        import numpy as np

        f = self.functional()
        stiffness = f.stiffness(reach)
        k2 = np.linspace(0, (abs(f.gain) + stiffness) / f.Du, 257)[1:]
        share = np.clip(np.abs(f.sigma(k2)) / stiffness, 1e-9, 1 - 1e-9)
        return float((1.8 * np.arctanh(share) / (share * stiffness * self.mobility(k2))).min())

    def longest_dt(self) -> float:
        return self.descending_dt(4 * abs(self.seed_height))

    def check(self, recipe: "Recipe") -> None:
        if recipe.grid.domain or recipe.grid.pins:
            raise InputError(
                f"{self.name} acts at a distance, and has no domain or pins. Remove them."
            )
        if recipe.run.solver == "euler":
            raise InputError(f"{self.name} acts at a distance, and needs run.solver = spectral.")
