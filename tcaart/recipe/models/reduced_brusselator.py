"""The Brusselator near its Turing threshold, as one field. docs/phases.md derives it."""

from typing import TYPE_CHECKING, ClassVar, Literal

from tcaart.recipe.keys import Refused, key
from tcaart.recipe.models.brusselator import Brusselator
from tcaart.recipe.models.reaction import Positive, Rate, State
from tcaart.recipe.models.reduced import Reduced, reduced_defaults
from tcaart.theory.functional import Energy, Functional

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array

_TOO_SLOW = Refused(
    "The reduction needs Dv above Du. Raise Dv, or use brusselator.", lambda m, _: m.Du >= m.Dv
)


class BrusselatorReduced(Reduced):
    name: Literal["brusselator-reduced"] = key(
        "brusselator-reduced", "the Brusselator near its threshold"
    )
    Du: Positive = key(2e-4, "diffusion of the activator u", _TOO_SLOW)
    Dv: Positive = key(1.6e-3, "diffusion of the substrate v", _TOO_SLOW)
    A: Positive = key(2.7, "the supply of u")
    B: Rate = key(4.0, "the rate at which u becomes v; patterns grow above 3.82")

    reaction = Brusselator.reaction
    defaults = reduced_defaults(time=500)
    spacing = Brusselator.spacing
    seed_height = Brusselator.seed_height
    labels: ClassVar[dict[str, str]] = Brusselator.labels | {"B": "From stripes to mazes (B)"}

    def steady_states(self) -> list[State]:
        return [(self.A, self.B / self.A)]

    def functional(self) -> Functional:
        a, b = self.A, self.B
        xi = a * (self.Du / self.Dv) ** 0.5
        g = b / (a * (1 + xi)) - 2 * xi / a
        h = (10 * xi**2 - 21 * xi + 20) / (9 * a**2)  # Stripes get the full model's height.
        return Functional(b - 1, self.Du, a**2 * b, self.Dv, a**2, g, h)

    def energy(self) -> Energy:
        return Energy(self.functional(), self.A)

    def mobility(self, k2: "Array") -> "Array":
        return 0 * k2 + 1 / (1 - self.Du / self.Dv)
