"""Gray-Scott: U + 2V → 3V in a fed reactor.

The empty state (1, 0) is always stable, so a pattern needs a seed, from which it spreads.
"""

from typing import TYPE_CHECKING, ClassVar, Literal

from tcaart.recipe.keys import key
from tcaart.recipe.models.reaction import Rate, Reaction, State, reaction_defaults, real_roots
from tcaart.recipe.starts import DRAWN

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array


class GrayScott(Reaction):
    name: Literal["gray-scott"] = key("gray-scott", "an autocatalyst that spreads from a seed")
    Du: Rate = key(2e-4, "diffusion of the food u", aliases=("Da",))
    Dv: Rate = key(1e-4, "diffusion of the autocatalyst v", aliases=("Db",))
    F: Rate = key(0.03, "the feed rate", varies=True, aliases=("feed", "f"))
    K: Rate = key(0.062, "the rate at which v decays", varies=True, aliases=("kill", "k"))

    reaction = "-u * v^2 + F * (1 - u)", "u * v^2 - (F + K) * v"
    defaults = reaction_defaults(shape=32, time=2000, laplacian="7-point")
    starts = ("cube", "random", "plane", "crossed-planes", "structure", "file", *DRAWN)
    spacing = 0.034
    solid = ("v", 1)
    spreads = True
    labels: ClassVar[dict[str, str]] = {"F": "Feed (F)", "K": "From holes to spots (kill, K)"}
    pair = ("model.F", "model.K")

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

    def spreads_in_waves(self) -> bool:
        """Fronts need a stable full state, and pulses no favoured wavelength at its fold."""
        from tcaart.theory.linear import Linear

        if any(not Linear.of(self, state).instabilities() for state in self.steady_states()[1:]):
            return True
        v = self.F**0.5
        return not (v and Linear.of(self, ((self.F + self.K) / v, v)).fastest())

    def range_of(self, name: str) -> tuple[float, float]:
        """Patterns live in a thin band just past K = √F/2 − F, where the full state ends."""
        if name == "K":
            edge = max(self.F**0.5 / 2 - self.F, 0)
            return edge + 0.001, edge + min(max(0.0105 - 0.125 * self.F, 0.003), 0.007)
        return (0.85 * self.F, 1.3 * self.F) if name == "F" and self.F else super().range_of(name)
