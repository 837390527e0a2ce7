"""A melt of diblock copolymers: equation 10 of Shoji et al. (2007), u' = ∇² δF/δu.

F is FitzHugh-Nagumo's functional with α = 0. Waves grow for 1 − 3β² > 2 √(γ Du / Dv).
"""

from typing import ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import Positive, Real, State
from tcaart.recipe.models.reduced import Reduced, reduced_defaults
from tcaart.theory.functional import Functional


class BlockCopolymer(Reduced):
    name: Literal["block-copolymer"] = key("block-copolymer", "two blocks that cannot part")
    Du: Positive = key(5e-5, "the cost of an interface")
    Dv: Positive = key(5e-3, "the long-range repulsion is gamma / Dv")
    beta: Real = key(0.085, "the mean of u: 0 gives sheets, and waves grow up to 0.187")
    gamma: Positive = key(20.0, "lower parts the blocks more sharply")

    reaction = "u - u^3 - v", "gamma * (u - beta)"
    # The ∇² makes time run k², or about 10,000, times as fast as in the other models.
    defaults = reduced_defaults(time=0.05) | {"run.tolerance": 0.1}
    conserved = True
    spacing = 0.0051
    solid = ("u", -1)
    seed_height = -0.25
    asymmetry = "beta"
    labels: ClassVar[dict[str, str]] = {
        "beta": "From sheets to droplets",
        "gamma": "Softness (the repulsion)",
    }

    def steady_states(self) -> list[State]:
        return [(self.beta, self.beta - self.beta**3)]

    def functional(self) -> Functional:
        beta = self.beta
        return Functional(1 - 3 * beta**2, self.Du, self.gamma, self.Dv, 0.0, -3 * beta, 1.0)

    def range_of(self, name: str) -> tuple[float, float]:
        return (0, 0.2) if name == "beta" else super().range_of(name)
