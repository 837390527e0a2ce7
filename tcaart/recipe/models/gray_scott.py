"""Gray-Scott: U + 2V → 3V in a fed reactor.

The empty state (1, 0) is always stable, so a pattern needs a seed, from which it spreads.
"""

from typing import TYPE_CHECKING, Literal

from tcaart.recipe.models.reaction import Rate, Reaction, State, defaults, real_roots
from tcaart.recipe.section import key

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array


class GrayScott(Reaction):
    name: Literal["gray-scott"] = key("gray-scott", "an autocatalyst that spreads from a seed")
    Du: Rate = key(2e-4, "diffusion of the food u")
    Dv: Rate = key(1e-4, "diffusion of the autocatalyst v")
    F: Rate = key(0.03, "the feed rate")
    K: Rate = key(0.062, "the rate at which v decays")

    reaction = "-u * v^2 + F * (1 - u)", "u * v^2 - (F + K) * v"
    takes = defaults(shape=32, time=2000, laplacian="7-point")
    starts = ("cube", "random", "plane", "crossed-planes", "structure", "file")
    spacing = 0.034
    solid = ("v", 1)
    spreads = True

    def steady_states(self) -> list[State]:
        loss = self.F + self.K
        others = [(loss / v, v) for v in real_roots(loss, -self.F, self.F * loss) if v]
        return [(1.0, 0.0), *others]

    def excited(self) -> State:
        return 0.5, 0.25

    def longest_dt(self) -> float:
        return min(0.5, 0.15 / (self.F + self.K + 1e-9))

    def seeded(self, cover: "Array") -> "tuple[Array, Array]":
        return 0.85 - 0.45 * cover, 0.3 * cover
