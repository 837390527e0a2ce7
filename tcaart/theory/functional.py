"""Lyapunov functionals of one field w, the offset of u from its steady value:

F = ∫ [−w σ w / 2 − g w³ / 3 + h w⁴ / 4].
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array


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


@dataclass(frozen=True)
class Energy:
    """A functional, and the uniform state that it is expanded about."""

    functional: Functional
    steady: float
    """u in the uniform state."""

    uniform: float = 0.0
    """That state's own energy, for each unit of volume."""

    force: float = 0.0
    """What pulls on a mean that is held: it adds −force × w."""


def double_well(functional: Functional, u: float, v: float) -> Energy:
    """For u⁴/4 − u²/2 with an inhibitor, about the steady state (u, v)."""
    uniform = u**4 / 4 - u**2 / 2 + functional.decay / functional.coupling * v**2 / 2
    return Energy(functional, u, uniform, force=0.0 if functional.decay else v)
