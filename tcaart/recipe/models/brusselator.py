"""The Brusselator of Prigogine and Lefever, with the parameters of Shoji et al. (2007).

Patterns grow for B > (1 + A √(Du/Dv))², which is 3.8204 with these defaults.
"""

from typing import ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import Positive, Rate, Reaction, State, reaction_defaults


class Brusselator(Reaction):
    name: Literal["brusselator"] = key("brusselator", "an autocatalytic reaction")
    Du: Rate = key(2e-4, "diffusion of the activator u")
    Dv: Positive = key(1.6e-3, "diffusion of the substrate v")
    A: Positive = key(2.7, "the supply of u", varies=True)
    B: Rate = key(4.0, "the rate at which u becomes v; higher gives sharper patterns", varies=True)

    reaction = "A - (B + 1) * u + u^2 * v", "B * u - u^2 * v"
    defaults = reaction_defaults(shape=32, time=500, laplacian="27-point")
    spacing = 0.0065
    seed_height = 0.5
    labels: ClassVar[dict[str, str]] = {"B": "From stripes to spots (B)", "A": "Supply (A)"}

    def steady_states(self) -> list[State]:
        return [(self.A, self.B / self.A)]

    def longest_dt(self) -> float:
        # Past the threshold the peaks of u grow tall, and u² sets the fastest rate.
        excess = max(self.B / (1 + self.A * (self.Du / self.Dv) ** 0.5) ** 2 - 1, 0)
        return min(0.2, 2.5 / (max(self.A, 1) * (1 + 5.5 * excess)) ** 2)

    def range_of(self, name: str) -> tuple[float, float]:
        onset = (1 + self.A * (self.Du / self.Dv) ** 0.5) ** 2
        return (onset, 1.25 * onset) if name == "B" else super().range_of(name)
