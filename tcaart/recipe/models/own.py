"""What the two forms of `custom` share: any key that is not theirs is a parameter."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Literal

from pydantic import ConfigDict

from tcaart.recipe.models.reaction import Reaction, Real, State
from tcaart.recipe.section import key
from tcaart.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe

GUESSES = (0.0, 1.0, 0.3, 3.0, -1.0)
"""Where the search for a steady state begins."""

_KEPT = 64
_found: dict[object, list[State]] = {}  # The search is slow, and is asked for many times in a run.


class Own(Reaction):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    name: Literal["custom"] = key("custom", "your own equations; any other key is a parameter")

    def check_parameters(self, recipe: "Recipe", used: Collection[str], where: str) -> None:
        """Refuse one that nothing uses, which may be a misspelt key."""
        from tcaart.numerics.expressions.parsing import names_in

        values = getattr(recipe.start, "values", None) or {}
        texts = values.values() if isinstance(values, dict) else [values]
        elsewhere = " ".join(map(str, [self.show, *texts]))
        used = {*used, *names_in(elsewhere)}
        for name in self.model_extra or {}:
            if name in self.species or name not in used:
                keys = {*type(self).model_fields, *self.parameters(), "equations"} - {"maps", name}
                fix = suggest(name, sorted(keys))
                if name in type(recipe.run).model_fields:
                    fix = f"Did you mean run.{name}?"
                raise InputError(f"model.{name} is not a key, nor a parameter of {where}. {fix}")

    def guess(self) -> State | None:
        """The user's own, of the steady state."""
        raise NotImplementedError

    def guesses(self) -> list[State]:
        raise NotImplementedError

    def rank(self, state: State) -> tuple[float, ...]:
        """Runs start from the steady state with the lowest."""
        raise NotImplementedError

    def root_near(self, guess: State) -> State | None:
        from tcaart.recipe.models.linear_theory import root_near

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
            guesses = [guess] if (guess := self.guess()) else self.guesses()
            found = filter(None, (self.root_near(guess) for guess in reversed(guesses)))
            roots = [*{tuple(round(x, 6) for x in root): root for root in found}.values()][::-1]
            roots = sorted(roots, key=self.rank) if len(roots) > 1 else roots
            if len(_found) >= _KEPT:
                _found.clear()
            _found[problem] = roots
        return list(roots)
