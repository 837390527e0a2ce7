"""What every model provides. A model is the `[model]` section of a recipe."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from tcaart.recipe.directions import Map
from tcaart.recipe.section import Section

if TYPE_CHECKING:
    from tcaart.recipe.models.functional import Energy
    from tcaart.recipe.schema import Recipe


class Model(Section):
    name: str
    maps: dict[str, Map] = Field(default_factory=dict)
    """The parameters that vary in space. Their own keys then hold a typical value."""

    stepped: ClassVar[dict[str, int]] = {}
    """Parameters that can vary only in steps, and how many they take by default."""

    family: ClassVar[str]
    """The package in `tcaart.simulation.engines` whose `stepper` module runs it."""

    starts: ClassVar[tuple[str, ...]]
    """The kinds of start that it accepts, the default first."""

    takes: ClassVar[dict[str, Any]] = {}
    """Its defaults for keys of other sections. None accepts a key and leaves it unset."""

    grows_on_skins: ClassVar[bool] = True

    takes_on_skin: ClassVar[dict[str, Any]] = {}
    """The defaults that differ there."""

    ends_flat: ClassVar[bool] = False
    """Whether a run with no pattern is one value throughout, and not dead or full."""

    @classmethod
    def may_vary(cls, name: str) -> bool:
        """Whether a parameter may be a map."""
        return False

    def check(self, recipe: "Recipe") -> None:
        """Raise InputError if the recipe's keys, each valid alone, do not fit together."""

    @property
    def concentration(self) -> str | None:
        """The array that pictures colour by: one that the surface is not a level of."""
        return None

    def energy(self) -> "Energy | None":
        """Its Lyapunov functional, if it has one."""
        return None

    def advice(self, recipe: "Recipe", filled: bool) -> str:
        """What to change after the pattern died, or filled the box."""
        raise NotImplementedError
