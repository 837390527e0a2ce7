"""How a key is declared: its default, its meaning, and its rules beside the other keys."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, Field

from tcaart.recipe.kinds import FileOf, OneOf, Verbatim

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """What a key's rules know of the other sections."""

    model: str
    family: str
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    spreads: bool
    """The model's pattern spreads from a seed."""

    holds_fill: bool
    grows_sheet: bool
    has_pattern: bool
    counts_steps: bool
    """A growing sheet's `run.steps` is set, and is not what its expansion gives."""

    axes: int
    on_skin: bool
    on_mesh: bool
    """The skin is a mesh from a file, or a piece."""
    on_band: bool
    """The skin is the built-in cylinder."""
    periodic: bool
    halftone: bool
    has_outline: bool
    """It grows in a domain, or on a skin that is no rectangle, so a picture has a background."""

    has_walls: bool
    """The domain is less than the whole box."""

    is_seeded: bool
    """The start, a pin or a stroke puts down the model's seed state."""

    starts_at_random: bool
    changing: frozenset[str]
    """The keys in `run.changes`."""

    part: str
    finish: str | None
    is_object: bool
    has_one_colour: bool


Condition = Callable[[Any, Context], object]
"""It is given the key's own section, and the context."""


@dataclass(frozen=True)
class Idle:
    """When the key has no effect. It is then not written, and a value for it brings a warning."""

    reason: str
    """It ends "KEY has no effect", and may name a field of `{context}`."""

    when: Condition


@dataclass(frozen=True)
class IdleItems:
    """Finds the items of the key's list that have no effect, each with the reason."""

    find: Callable[[Any, Context], Iterable[tuple[str, str]]]


@dataclass(frozen=True)
class Refused:
    """When a value for the key is an error."""

    message: str
    """It may name the `{value}`."""

    when: Condition


@dataclass(frozen=True)
class Excludes:
    """The keys that a change to this one removes."""

    names: str
    """With spaces between them. Those of another section are written `section.key`."""

    because: str = ""
    """If given, a recipe that sets both is refused: "A and B both ..."."""

    when: Callable[[Any, Mapping[str, Any]], object] = lambda value, _: value is not None
    """It is given the new value, and the section's table before the change."""

    only: object = None
    """If given, the one value of theirs that contradicts it."""

    of_preset: bool = False
    """They only suited what it replaces, so a recipe that the user wrote keeps them."""

    is_aside: bool = False
    """They did another job than it does, so their loss is said even of a preset."""

    def paths(self, section: str) -> list[str]:
        return [name if "." in name else f"{section}.{name}" for name in self.names.split()]


Rule = Idle | IdleItems | Refused | Excludes

ON_A_PLANE = Idle("on a plane", lambda _, context: context.axes < 3)
ON_A_SKIN = Idle("on a skin", lambda _, context: context.on_skin)
ON_A_SHEET = Idle("on a ruffle", lambda _, context: context.grows_sheet)
ON_AN_ARRAY = Idle(
    "on an array, which does not grow. Give the array to a model, as start.file",
    lambda _, context: context.family == "array",
)


@dataclass(frozen=True, eq=False)
class Key:
    """What `key` declared. The section fills in `kinds`."""

    default: Any = None
    rules: tuple[Rule, ...] = ()
    usual: Any = None
    """What an unset key stands for, where it is used."""

    families: Callable[[str], bool] | None = None
    """Which families of model take it. The others refuse it."""

    changes: bool = False
    """It may change during a run. So may all of a model's keys but its name."""

    varies: bool = False
    """It may be a map, and so vary in space."""

    levels: int | None = None
    """It can vary only in steps, and by default takes so many."""

    aliases: tuple[str, ...] = ()
    """Other names under which a model's parameter is published."""

    kinds: tuple[Any, ...] = ()
    """Every type and mark in its annotation."""

    def rules_of(self, kind: type[T]) -> list[T]:
        return [rule for rule in self.rules if isinstance(rule, kind)]

    @property
    def file(self) -> FileOf | None:
        return next((kind for kind in self.kinds if isinstance(kind, FileOf)), None)

    @property
    def takes_piece(self) -> bool:
        return bool(self.file and "a mesh" in self.file.contents)

    @property
    def table(self) -> Any:
        """The class of the tables that it holds, as `grid.pins` does; or else None."""
        classes = (kind for kind in self.kinds if isinstance(kind, type))
        return next((kind for kind in classes if issubclass(kind, BaseModel)), None)

    @property
    def choices(self) -> list[str]:
        """The words that it may hold, if it may hold nothing else."""
        return [] if self.is_by_species or float in self.kinds else self.words

    @property
    def words(self) -> list[str]:
        """Those that it may hold, perhaps beside numbers."""
        found = [kind.names for kind in self.kinds if isinstance(kind, OneOf)]
        found += [get_args(kind) for kind in self.kinds if get_origin(kind) is Literal]
        return list(found[0]) if found else []

    @property
    def is_verbatim(self) -> bool:
        return Verbatim in self.kinds

    @property
    def is_by_species(self) -> bool:
        return any(get_origin(kind) is dict for kind in self.kinds)

    @property
    def takes_list(self) -> bool:
        return any(get_origin(kind) is tuple for kind in self.kinds)

    @property
    def takes_numbers(self) -> bool:
        """Whether it may be a list of numbers, which may then be typed as 80x60x40."""
        items = (get_args(kind)[0] for kind in self.kinds if get_origin(kind) is tuple)
        return any(
            (get_args(i)[0] if get_origin(i) is Annotated else i) in (int, float) for i in items
        )


def key(default: Any, meaning: str, *rules: Rule, **more: Any) -> Any:
    """Declare a key. Its meaning becomes the comment in a printed recipe.

    `more` are fields of `Key`, and pydantic's limits such as `ge`. Of the rules that apply, the
    first gives the reason.
    """
    ours = {name: more.pop(name) for name in more.keys() & Key.__dataclass_fields__}
    field = Field(default, description=meaning, **more)
    field.metadata.append(Key(default, rules, **ours))
    return field


def only(*families: str) -> Callable[[str], bool]:
    """For a key's `families`."""
    return families.__contains__


AUTOMATON = only("young")
REACTIONS = only("diffusion", "reduced")
