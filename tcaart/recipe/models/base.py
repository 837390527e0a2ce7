"""What every model provides. A model is the `[model]` section of a recipe."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from tcaart.recipe.directions import Map
from tcaart.recipe.models.dial import Dial
from tcaart.recipe.section import Section

if TYPE_CHECKING:
    from tcaart.recipe.models.functional import Energy
    from tcaart.recipe.recipe import Recipe

_SWING = 0.4  # of a parameter, each way, where a model names no range


class Model(Section):
    name: str
    maps: dict[str, Map] = Field(default_factory=dict)
    """The parameters that vary in space. Their own keys then hold a typical value."""

    stepped: ClassVar[dict[str, int]] = {}
    """Parameters that can vary only in steps, and how many they take by default."""

    family: ClassVar[str]
    """The package in `tcaart.simulation.steppers` whose `stepper` module runs it."""

    starts: ClassVar[tuple[str, ...]]
    """The kinds of start that it accepts, the default first."""

    exact: ClassVar[tuple[str, ...]] = ("expression",)
    """Those that get no noise, unless the recipe asks for it."""

    defaults: ClassVar[dict[str, Any]] = {}
    """Its defaults for keys of other sections. None accepts a key and leaves it unset."""

    grows_on_skins: ClassVar[bool] = True

    defaults_on_skin: ClassVar[dict[str, Any]] = {}
    """The defaults that differ there."""

    ends_flat: ClassVar[bool] = False
    """Whether a run with no pattern is one value throughout, and not dead or full."""

    labels: ClassVar[dict[str, str]] = {}
    """Plain words for its telling parameters, the most telling first. Unset, all are dials."""

    pair: ClassVar[tuple[str, ...]] = ()
    """The keys for the axes of a map of patterns. Unset, they are the first two dials."""

    @classmethod
    def may_vary(cls, name: str) -> bool:
        """Whether a parameter may be a map."""
        return False

    def check(self, recipe: "Recipe") -> None:
        """Raise InputError if the recipe's keys, each valid alone, do not fit together."""

    @property
    def species(self) -> tuple[str, ...]:
        """The names of its continuous values, under which a volume holds their arrays."""
        return ()

    def parameters(self) -> dict[str, float]:
        """Its numbers, by the names that an expression may use."""
        return {name: value for name, value in self if isinstance(value, float)}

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

    def dials(self, recipe: "Recipe") -> list[Dial]:
        """The parameters that set the pattern's character, the most telling first."""
        numbers = [name for name, value in self if type(value) in (int, float)]
        return [
            Dial(
                f"model.{name}",
                self.labels.get(name, name),
                *self.range_of(name),
                whole=isinstance(dict(self)[name], int),
            )
            for name in self.labels or numbers
            if name not in self.maps
        ]

    def range_of(self, name: str) -> tuple[float, float]:
        """Where a parameter is worth trying: by default, around its value and within its limits."""
        value = dict(self)[name]
        swing = max(_SWING * abs(value), isinstance(value, int)) or 0.1
        low, high = value - swing, value + swing
        for limit in getattr(type(self).model_fields.get(name), "metadata", ()):
            low, high = max(low, getattr(limit, "ge", low)), min(high, getattr(limit, "le", high))
        return low, high

    def size_dial(self, recipe: "Recipe") -> Dial | None:
        """What sets the size of the pattern on a grid. On a skin, that is `skin.wavelength`."""
        return None

    def length_dial(self, recipe: "Recipe") -> Dial:
        """How long it runs."""
        if (time := recipe.run.time) is not None:
            time = time or self.defaults["run.time"]
            return Dial("run.time", "Time to grow", 0.3 * time, 2 * time)
        steps = max(recipe.run.steps or 0, 10)
        return Dial("run.steps", "Time to grow", max(steps // 10, 2), 2 * steps, "steps", True)

    def derived(self, recipe: "Recipe", path: str) -> float | None:
        """The number that stands for a key which the recipe leaves open, or gives as a list."""
        return None

    def turned(self, recipe: "Recipe", path: str, value: float) -> dict[str, Any]:
        """The overrides that turn a dial."""
        return {path: value}
