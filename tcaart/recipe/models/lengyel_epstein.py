"""Lengyel-Epstein: the chlorite-iodide-malonic acid reaction, the first to show Turing patterns.

Starch binds the activator, and so slows all that it does by the factor σ.
"""

from typing import ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import Positive, Rate, Reaction, State, reaction_defaults


class LengyelEpstein(Reaction):
    name: Literal["lengyel-epstein"] = key("lengyel-epstein", "the CIMA reaction")
    sigma: Positive = key(50.0, "how much the activator is slowed")
    d: Rate = key(1.07, "diffusion of the inhibitor v")
    a: Positive = key(8.8, "the supply of the activator u", varies=True)
    b: Rate = key(0.09, "the inhibitor's speed", varies=True)

    reaction = "(a - u - 4 * u * v / (1 + u^2)) / sigma", "b * (u - u * v / (1 + u^2))"
    diffusive = ("sigma", "d")
    defaults = reaction_defaults(shape=40, time=3000, laplacian="7-point") | {
        "start.amplitude": 0.1
    }
    seed_height = 0.5
    labels: ClassVar[dict[str, str]] = {"a": "Supply (a)", "b": "Softness (the inhibitor's speed)"}

    def diffusion(self) -> State:
        return 1 / self.sigma, self.d

    def steady_states(self) -> list[State]:
        return [(self.a / 5, 1 + (self.a / 5) ** 2)]

    def longest_dt(self) -> float:
        v = self.steady_states()[0][1]
        return 0.5 / ((1 + 4 * v) / self.sigma + self.b)

    def range_of(self, name: str) -> tuple[float, float]:
        return (0.8 * self.a, 1.6 * self.a) if name == "a" else super().range_of(name)
