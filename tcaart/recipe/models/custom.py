"""The user's own reaction: f and g as arithmetic in u, v and the recipe's parameters."""

import itertools
from typing import TYPE_CHECKING

from tcaart.recipe.models.own import GUESSES, Own
from tcaart.recipe.models.reaction import Rate, Real, State, reaction_defaults
from tcaart.recipe.section import key

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe


class Custom(Own):
    f: str = key(..., "the reaction in u' = Du ∇²u + f")
    g: str = key(..., "the reaction in v' = Dv ∇²v + g")
    Du: Rate = key(..., "the diffusion of u")
    Dv: Rate = key(..., "the diffusion of v")
    steady: tuple[Real, Real] | None = key(None, "u and v near the steady state to start from")
    seed_state: tuple[Real, Real] | None = key(None, "u and v inside a starting cube or plane")
    show: str | None = key("u", "a species or a formula, which is solid where above its mean")

    defaults = reaction_defaults(shape=48, time=500, laplacian="7-point")

    def formulas(self) -> tuple[str, str]:
        return self.f, self.g

    def check(self, recipe: "Recipe") -> None:
        from tcaart.numerics.expressions import tree

        super().check(recipe)
        self.check_parameters(recipe, set().union(*map(tree.names, self.trees())), "f or g")

    def guess(self) -> State | None:
        return self.steady

    def guesses(self) -> list[State]:
        return list(itertools.product(GUESSES, repeat=2))

    def rank(self, state: State) -> tuple[float, ...]:
        from tcaart.recipe.models.linear_theory import Linear

        return ({("turing",): 0, (): 1}.get(tuple(Linear.of(self, state).instabilities()), 2),)

    def excited(self) -> State:
        return self.seed_state or super().excited()

    def longest_dt(self) -> float:
        from tcaart.recipe.models.linear_theory import fastest_rate

        return 0.25 / fastest_rate(self)
