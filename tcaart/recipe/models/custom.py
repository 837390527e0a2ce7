"""The user's own reaction: f and g as arithmetic in u, v and the recipe's parameters."""

import itertools
from collections.abc import Collection
from typing import Literal

from pydantic import ConfigDict

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import Idle, Key, key
from tcaart.recipe.kinds import Formula
from tcaart.recipe.models.reaction import Rate, Reaction, Real, State, reaction_defaults
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start
from tcaart.runtime.errors import InputError, suggest

WITHOUT_A_SEED = Idle(
    "without a starting cube or plane, a pin or paint", lambda _, c: not c.is_seeded
)

_GUESSES = (0.0, 1.0, 0.3, 3.0, -1.0)
"""Where the search for a steady state begins."""

_KEPT = 64
_found: dict[object, list[State]] = {}  # The search is slow, and is asked for many times in a run.


class CustomModel(Reaction):
    """What both forms share: any key that is not theirs is a parameter."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    name: Literal["custom"] = key("custom", "your own equations; any other key is a parameter")

    defaults = reaction_defaults(shape=48, time=500, laplacian="7-point")

    @classmethod
    def key_named(cls, name: str) -> Key:
        return cls.declared().get(name) or Key(varies=name not in (*cls.diffusive, "maps"))

    def longest_dt(self) -> float:
        from tcaart.theory.linear import fastest_rate

        return 0.25 / fastest_rate(self)

    def check_parameters(
        self, space: GridSection | Skin, start: Start, used: Collection[str], where: str
    ) -> None:
        """Refuse one that nothing uses, which may be a misspelt key."""
        from tcaart.numerics.expressions.parsing import names_in
        from tcaart.numerics.expressions.tree import names

        used = {*used, *names_in(" ".join([self.show or "", *start.formulas()]))}
        used = used.union(*map(names, self.wall_trees(space).values()))
        for name in self.model_extra or {}:
            if name in self.species or name not in used:
                keys = {*type(self).model_fields, *self.parameters(), "equations"} - {"maps", name}
                fix = suggest(name, sorted(keys))
                if name in Run.model_fields:
                    fix = f"Did you mean run.{name}?"
                raise InputError(f"model.{name} is not a key, nor a parameter of {where}. {fix}")

    def given_state(self, name: str, usual: State) -> State | None:
        """`steady` or `seed_state`. A species that its table leaves out has the `usual` value."""
        if isinstance(values := getattr(self, name), dict):
            return tuple(values.get(*pair) for pair in zip(self.species, usual, strict=False))
        return values

    def guess(self) -> State | None:
        """The user's own, of the steady state."""
        return self.given_state("steady", (0.0,) * len(self.species))

    def _guesses(self) -> list[State]:
        if guess := self.guess():
            return [guess]
        if (count := len(self.species)) <= 2:
            return list(itertools.product(_GUESSES, repeat=count))
        alone = [tuple(float(i == j) for j in range(count)) for i in range(count)]
        return [*((guess,) * count for guess in _GUESSES), *alone]

    def rank(self, state: State) -> tuple[float, ...]:
        """Runs start from the steady state with the lowest."""
        raise NotImplementedError

    def root_near(self, guess: State) -> State | None:
        from tcaart.theory.linear import root_near

        return root_near(self, guess)

    def steady_states(self) -> list[State]:
        return self._roots() or [self.guess() or (0.0,) * len(self.species)]

    @property
    def has_steady_state(self) -> bool:
        return bool(self._roots())

    def _roots(self) -> list[State]:
        """By Newton's method. Of guesses that meet, the last one's place counts."""
        problem: tuple[object, ...] = *self.species, *self.rates(), *self.parameters().items()
        problem += self.guess(), self.is_automaton
        if (roots := _found.get(problem)) is None:
            found = filter(None, map(self.root_near, reversed(self._guesses())))
            roots = [*{tuple(round(x, 6) for x in root): root for root in found}.values()][::-1]
            roots = sorted(roots, key=self.rank) if len(roots) > 1 else roots
            if len(_found) >= _KEPT:
                _found.clear()
            _found[problem] = roots
        return list(roots)


class Custom(CustomModel):
    f: Formula = key(..., "the reaction in u' = Du ∇²u + f")
    g: Formula = key(..., "the reaction in v' = Dv ∇²v + g")
    Du: Rate = key(..., "the diffusion of u")
    Dv: Rate = key(..., "the diffusion of v")
    steady: tuple[Real, Real] | None = key(None, "u and v near the steady state to start from")
    seed_state: tuple[Real, Real] | None = key(
        None, "u and v inside a starting cube or plane", WITHOUT_A_SEED
    )
    show: str | None = key("u", "a species or a formula, which is solid where above its mean")

    def formulas(self) -> tuple[str, str]:
        return self.f, self.g

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        from tcaart.numerics.expressions import tree

        super().check_with(space, start, run)
        used = set().union(*map(tree.names, self.trees()))
        self.check_parameters(space, start, used, "f or g")

    def rank(self, state: State) -> tuple[float, ...]:
        from tcaart.theory.linear import Linear

        return ({("turing",): 0, (): 1}.get(tuple(Linear.of(self, state).instabilities()), 2),)

    def excited(self) -> State:
        return self.seed_state or super().excited()
