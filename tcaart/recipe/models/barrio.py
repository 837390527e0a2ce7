"""The generic Turing model of Barrio et al., with the parameters of Leppänen et al.

It is a Taylor expansion about a steady state. The cubic term r1 favours stripes and sheets, and
the quadratic term r2 spots and droplets.
"""

from typing import ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import Rate, Reaction, Real, State, reaction_defaults, real_roots


class Barrio(Reaction):
    name: Literal["barrio"] = key("barrio", "a generic Turing model")
    D: Rate = key(0.516, "Du over Dv")
    delta: Rate = key(2.0, "Dv, which sets the pattern's scale")
    alpha: Real = key(0.899, "u's effect on itself", varies=True)
    beta: Real = key(-0.91, "v's effect on itself", varies=True)
    gamma: Real | None = key(None, "u's effect on v; unset, it is -alpha", varies=True)
    r1: Real = key(3.5, "the cubic term, for stripes and sheets", varies=True)
    r2: Real = key(0.0, "the quadratic term, for spots and droplets", varies=True)

    reaction = (
        "alpha * u * (1 - r1 * v^2) + v * (1 - r2 * u)",
        "v * (beta + alpha * r1 * u * v) + u * (gamma + r2 * v)",
    )
    diffusive = ("D", "delta")
    defaults = reaction_defaults(shape=50, time=1000, laplacian="7-point") | {
        "start.amplitude": 0.1
    }
    asymmetry = "r2"
    labels: ClassVar[dict[str, str]] = {"r2": "From stripes to spots", "r1": "Pull towards stripes"}

    def parameters(self) -> dict[str, float]:
        return {"gamma": -self.alpha} | super().parameters()

    def diffusion(self) -> State:
        return self.D * self.delta, self.delta

    def steady_states(self) -> list[State]:
        """f + g = 0 puts them on the line v = −Ku. With γ = −α, only the origin is left."""
        alpha, gamma = self.alpha, self.parameters()["gamma"]
        if self.beta == -1:
            return [(0.0, 0.0)]
        k = (alpha + gamma) / (1 + self.beta)
        others = real_roots(-alpha * self.r1 * k**2, self.r2 * k, alpha - k)
        return [(0.0, 0.0), *((u, -k * u) for u in others if u)]

    def longest_dt(self) -> float:
        return 0.25

    def range_of(self, name: str) -> tuple[float, float]:
        if name == "r1":
            return max(self.r1 / 4, 0.02), max(1.5 * self.r1, 1)
        # Spots take over once r2² is a small share of r1.
        return (
            (0, max(0.25 * abs(self.r1) ** 0.5, 0.25)) if name == "r2" else super().range_of(name)
        )
