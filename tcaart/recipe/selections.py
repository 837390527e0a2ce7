"""How a recipe names a part of a model: for `skin.only`, `skin.keep` and pins."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from tcaart.recipe.keys import Context, key
from tcaart.recipe.kinds import (
    ONE_OR_MANY,
    TEXT,
    Colour,
    Length,
    MeshOrPiece,
    Shorthand,
    Words,
    with_third,
)
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError, nearest
from tcaart.runtime.text import in_words

DIRECTIONS = {
    "top": (0, 0, 1),
    "foot": (0, 0, -1),
    "bottom": (0, 0, -1),
    "front": (0, -1, 0),
    "back": (0, 1, 0),
    "left": (-1, 0, 0),
    "right": (1, 0, 0),
}
NAMES = (*DIRECTIONS, "sides", "inside", "outside", "all")
VARIABLES = (
    *("x", "y", "z", "r", "nx", "ny", "nz"),
    *("curvature", "thickness", "edge", "age", "paint"),
)
"""What a comparison may hold."""

_LEFT_ALONE = {
    "bores": ("a bore", "bores"),
    "threads": ("a thread", "threads"),
    "insides": ("the inside", "insides"),
    "mating_faces": ("a face that nearly touches another", "faces that nearly touch others"),
}

Coordinate = Annotated[float, Field(ge=-1e12, le=1e12)]
Point = Annotated[tuple[Coordinate, Coordinate, Coordinate], with_third(0)]


class Selection(Section):
    region: Annotated[str, Field(min_length=1)] | None = key(
        None, 'a name such as "top", or a comparison such as "z < 0.1"'
    )
    face: Point | None = key(None, "the smooth face nearest this point")
    near: Point | None = key(None, "round this point")
    along: Annotated[tuple[Point, ...], Field(min_length=1, max_length=10_000)] | None = key(
        None, "along the line through these points"
    )
    within: Length | None = key(None, "mm from near or along, over the surface")
    group: Words | None = key(None, "a group, object, node or material of the model's file")
    colour: Colour | None = key(None, "where the model is painted so")
    mesh: MeshOrPiece | None = key(None, "its inside")

    example = "near = [0, 0, 10], within = 5"
    kinds: ClassVar[tuple[str, ...]] = (
        *("region", "face", "near", "along", "group", "colour", "mesh"),
    )
    """The keys of which it has exactly one."""

    @property
    def kind(self) -> str:
        return next(name for name in self.kinds if getattr(self, name))

    @property
    def name(self) -> str | None:
        """One of `NAMES`, if it is given by name."""
        word = (self.region or "").strip().lower()
        return word if word in NAMES else None

    def check(self, path: str, context: Context) -> None:
        if sum(bool(getattr(self, name)) for name in self.kinds) != 1:
            raise InputError(
                f"Each of {path} needs exactly one of {in_words(self.kinds, 'and')}. "
                "Give one, and list any other by itself."
            )
        if self.kind in ("near", "along") and not self.within:
            raise InputError(f"In {path}, {self.kind} needs a distance. Add within = 5, say.")
        if self.within and self.kind not in ("near", "along"):
            raise InputError(f"In {path}, within goes only with near or along. Remove it.")
        if self.region and not self.name:
            _check_comparison(self.region, path)


def _check_comparison(text: str, path: str) -> None:
    from tcaart.numerics.expressions import tree
    from tcaart.numerics.expressions.parsing import parse

    if any(sign in text for sign in "<>=≤≥≠"):
        parsed = parse(text, VARIABLES, path)
        if tree.operations(parsed) & tree.COMPARISONS.keys():
            return
    fix = f'Choose from {", ".join(NAMES)}, or compare, as "z < 0.1".'
    if text.lstrip()[:1] in ("[", "{") or "," in text:
        fix = 'Put words in quotes, and several regions in a list, as ["top", { group = "lid" }].'
    elif close := nearest(text, NAMES):
        fix = f"Did you mean {close}?"
    raise InputError(f"{path} cannot be {text!r}. {fix}")


def left_alone_in_words(counts: Mapping[str, int]) -> str:
    """What is kept by default, from a report's `left_alone`."""
    things = [
        _LEFT_ALONE[name][0] if count == 1 else f"{count:,} {_LEFT_ALONE[name][1]}"
        for name, count in counts.items()
    ]
    return in_words(things, "and")


def _as_table(given: Any) -> Any:
    return {"region": given} if isinstance(given, str) else given


BY_NAME = Shorthand(_as_table, TEXT)
"""A name or a comparison needs no table round it."""

Selections = Annotated[
    tuple[Annotated[Selection, BY_NAME], ...], Field(max_length=1000), ONE_OR_MANY
]


class SkinRegion(Selection):
    """One of `skin.only` or `skin.keep`."""

    without: Selections | None = key(None, "regions that are taken out of it")

    @property
    def whole(self) -> Selection:
        """Before anything is taken out."""
        return Selection.model_construct(**{name: v for name, v in self if name != "without"})

    @property
    def is_everything(self) -> bool:
        return self.name == "all" and not self.without

    def check(self, path: str, context: Context) -> None:
        super().check(path, context)
        for each in self.without or ():
            each.check(f"{path}.without", context)


SkinRegions = Annotated[
    tuple[Annotated[SkinRegion, BY_NAME], ...], Field(max_length=1000), ONE_OR_MANY
]
