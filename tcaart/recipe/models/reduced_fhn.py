"""FitzHugh-Nagumo with an inhibitor that follows at once: equation 7 of Shoji et al. (2007).

It has the steady patterns of the full model, and reaches them by running down a functional.
"""

from typing import Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.fitzhugh_nagumo import FitzHughNagumo
from tcaart.recipe.models.reaction import Positive, Real, State
from tcaart.recipe.models.reduced import Reduced, reduced_defaults
from tcaart.theory.functional import Functional


class FhnReduced(Reduced):
    name: Literal["fhn-reduced"] = key("fhn-reduced", "FitzHugh-Nagumo with v eliminated")
    Du: Positive = key(5e-5, "diffusion of the activator u")
    Dv: Positive = key(5e-3, "diffusion of the inhibitor v")
    alpha: Positive = key(0.5, "the inhibitor's decay")
    beta: Real = key(0.04, "asymmetry: 0 gives sheets, and 0.09 droplets")
    gamma: Positive = key(26.0, "the inhibitor's strength")

    reaction = FitzHughNagumo.reaction
    defaults = reduced_defaults(time=500)
    spacing = FitzHughNagumo.spacing
    solid = FitzHughNagumo.solid
    seed_height = FitzHughNagumo.seed_height
    asymmetry = "beta"
    labels = FitzHughNagumo.labels

    def full(self) -> FitzHughNagumo:
        return FitzHughNagumo.model_validate(self.parameters())

    def steady_states(self) -> list[State]:
        return self.full().steady_states()[:1]

    def functional(self) -> Functional:
        return self.full().functional()

    def range_of(self, name: str) -> tuple[float, float]:
        return self.full().range_of(name)
