"""What every model provides. A model is the `[model]` section of a recipe."""

from typing import TYPE_CHECKING, Any, ClassVar

from tcaart.recipe.section import Section

if TYPE_CHECKING:
    from tcaart.recipe.schema import Recipe


class Model(Section):
    name: str

    family: ClassVar[str]
    """The package in `tcaart.engines` whose `process` module runs it."""

    starts: ClassVar[tuple[str, ...]]
    """The kinds of start that it accepts, the default first."""

    takes: ClassVar[dict[str, Any]] = {}
    """Its defaults for keys of other sections. None accepts a key and leaves it unset."""

    def check(self, recipe: "Recipe") -> None:
        """Raise InputError if the recipe's keys, each valid alone, do not fit together."""

    def fate(self, filled: bool) -> str:
        """What became of a pattern that is all void, or all solid."""
        return "pattern filled the box" if filled else "pattern died"

    def advice(self, recipe: "Recipe", filled: bool) -> str:
        """What to change after the pattern died, or filled the box."""
        raise NotImplementedError
