"""What every model provides. A model is the `[model]` section of a recipe."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from tcaart.recipe.grid import GridSection
from tcaart.recipe.maps import Map
from tcaart.recipe.run import Run
from tcaart.recipe.section import Section
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start

if TYPE_CHECKING:
    from tcaart.theory.functional import Energy

_SWING = 0.4  # of a parameter, each way, where a model names no range


class Model(Section):
    name: str
    maps: dict[str, Map] = Field(default_factory=dict)
    """The parameters that vary in space. Their own keys then hold a typical value."""

    family: ClassVar[str]
    """The package in `tcaart.simulation.steppers` whose `stepper` module runs it."""

    starts: ClassVar[tuple[str, ...]]
    """The kinds of start that it accepts, the default first."""

    exact: ClassVar[tuple[str, ...]] = ("expression",)
    """Those that get no noise, unless the recipe asks for it."""

    defaults: ClassVar[dict[str, Any]] = {}
    """Its defaults for keys of other sections."""

    defaults_by_start: ClassVar[dict[str, dict[str, Any]]] = {}
    """Further ones, for some kinds of start."""

    grows_on_skins: ClassVar[bool] = True

    grows_sheet: ClassVar[bool] = False
    """The skin's shape is only its start, and the piece is the surface that this grows into."""

    defaults_on_skin: ClassVar[dict[str, Any]] = {}
    """The defaults that differ on a skin."""

    ends_flat: ClassVar[bool] = False
    """Whether a run with no pattern is one value throughout, and not dead or full."""

    grows_form: ClassVar[bool] = False
    """Whether it grows a form, and keeps the step at which each place was made as `age`."""

    labels: ClassVar[dict[str, str]] = {}
    """Plain words for its telling parameters, the most telling first. Unset, all are dials."""

    pair: ClassVar[tuple[str, ...]] = ()
    """The keys for the axes of a map of patterns. Unset, they are the first two dials."""

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        """Raise InputError if these sections, each valid alone, do not suit the model."""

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

    @property
    def has_pattern(self) -> bool:
        """Whether it grows one, as all do but some ruffles."""
        return True

    def energy(self) -> "Energy | None":
        """Its Lyapunov functional, if it has one."""
        return None

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        """What to change after the pattern died, or filled the box."""
        raise NotImplementedError

    def range_of(self, name: str) -> tuple[float, float]:
        """Where a parameter is worth trying: by default, around its value and within its limits."""
        value = dict(self)[name]
        swing = max(_SWING * abs(value), isinstance(value, int)) or 0.1
        low, high = value - swing, value + swing
        for limit in getattr(type(self).model_fields.get(name), "metadata", ()):
            low, high = max(low, getattr(limit, "ge", low)), min(high, getattr(limit, "le", high))
        return low, high
