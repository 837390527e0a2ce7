"""FitzHugh-Nagumo, as in Shoji, Yamada, Ueyama and Ohta, Phys. Rev. E 75, 046212 (2007).

With these defaults, patterns grow for |β| < 0.09935: sheets near 0, droplets near the limit.
"""

from typing import ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import (
    Positive,
    Rate,
    Reaction,
    Real,
    State,
    reaction_defaults,
    real_roots,
)
from tcaart.theory.functional import Energy, Functional, double_well


class FitzHughNagumo(Reaction):
    name: Literal["fitzhugh-nagumo"] = key("fitzhugh-nagumo", "an excitable medium")
    Du: Rate = key(5e-5, "diffusion of the activator u")
    Dv: Rate = key(5e-3, "diffusion of the inhibitor v")
    alpha: Rate = key(0.5, "the inhibitor's decay", varies=True)
    beta: Real = key(0.04, "asymmetry: 0 gives sheets, and 0.09 droplets", varies=True)
    gamma: Positive = key(26.0, "the inhibitor's speed", varies=True)

    reaction = "u - u^3 - v", "gamma * (u - alpha * v - beta)"
    defaults = reaction_defaults(shape=32, time=500, laplacian="27-point")
    spacing = 0.0055
    solid = ("u", -1)
    seed_height = -0.25
    asymmetry = "beta"
    labels: ClassVar[dict[str, str]] = {
        "beta": "From mazes to spots",
        "gamma": "Softness (the inhibitor's speed)",
    }

    def steady_states(self) -> list[State]:
        return [(u, u - u**3) for u in real_roots(self.alpha, 0, 1 - self.alpha, -self.beta)]

    def functional(self) -> Functional:
        """Equation 8, expanded about the steady state."""
        u, decay = self.steady_states()[0][0], self.alpha * self.gamma
        return Functional(1 - 3 * u**2, self.Du, self.gamma, self.Dv, decay, -3 * u, 1.0)

    def energy(self) -> Energy | None:
        if not (self.Dv or self.alpha):
            return None
        return double_well(self.functional(), *self.steady_states()[0])

    def longest_dt(self) -> float:
        return 0.2

    def range_of(self, name: str) -> tuple[float, float]:
        return (0, 0.12) if name == "beta" else super().range_of(name)
