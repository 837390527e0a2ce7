"""The user's own reaction: f and g as arithmetic in u, v and the recipe's parameters."""

import itertools
from typing import TYPE_CHECKING, Literal

from pydantic import ConfigDict

from tcaart.machine.errors import InputError, suggest
from tcaart.recipe.models.reaction import Rate, Reaction, Real, State, defaults
from tcaart.recipe.section import key

if TYPE_CHECKING:
    from tcaart.recipe.schema import Recipe

_GUESSES = (0.0, 1.0, 0.3, 3.0, -1.0)


class Custom(Reaction):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    name: Literal["custom"] = key("custom", "your own equations; any other key is a parameter")
    f: str = key(..., "the reaction in u' = Du ∇²u + f")
    g: str = key(..., "the reaction in v' = Dv ∇²v + g")
    Du: Rate = key(..., "the diffusion of u")
    Dv: Rate = key(..., "the diffusion of v")
    steady: tuple[Real, Real] | None = key(None, "u and v near the steady state to start from")
    seed_state: tuple[Real, Real] | None = key(None, "u and v inside a starting cube or plane")
    show: Literal["u", "v", "-u", "-v"] = key("u", "what is solid where it is above its mean")

    takes = defaults(shape=48, time=500, laplacian="7-point")

    @property
    def solid(self) -> tuple[str, int]:  # type: ignore[override]
        return self.show[-1], -1 if self.show[0] == "-" else 1

    def equations(self) -> tuple[str, str]:
        return self.f, self.g

    def check(self, recipe: "Recipe") -> None:
        from tcaart.numerics.expressions import tree

        super().check(recipe)
        used = set().union(*map(tree.names, self.trees()))
        for name in self.model_extra or {}:
            if name in ("u", "v") or name not in used:
                fix = suggest(name, [field for field in type(self).model_fields if field != "maps"])
                raise InputError(f"model.{name} is not a key, nor a parameter of f or g. {fix}")

    def steady_states(self) -> list[State]:
        """By Newton's method from a few guesses. One that grows patterns comes first."""
        from tcaart.recipe.models.linear_theory import Linear, root_near

        guesses = [self.steady] if self.steady else itertools.product(_GUESSES, repeat=2)
        found = [root for guess in guesses if (root := root_near(self, (guess[0], guess[1])))]
        states = list({(round(u, 6), round(v, 6)): (u, v) for u, v in reversed(found)}.values())[
            ::-1
        ]
        if not states:
            raise InputError(
                "No steady state was found: f and g are NaN or infinite, or never both 0. "
                "Check them, or give a guess as model.steady = [u, v]."
            )
        rank = {("turing",): 0, (): 1}
        return sorted(states, key=lambda s: rank.get(tuple(Linear.of(self, s).instabilities()), 2))

    def excited(self) -> State:
        return self.seed_state or super().excited()

    def longest_dt(self) -> float:
        from tcaart.recipe.models.linear_theory import fastest_rate

        return 0.25 / fastest_rate(self)
