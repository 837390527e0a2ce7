"""The `[start]` section: one class for each kind."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from tcaart.recipe.keys import (
    AUTOMATON,
    ON_A_PLANE,
    ON_A_SKIN,
    REACTIONS,
    Context,
    Excludes,
    Idle,
    key,
)
from tcaart.recipe.kinds import (
    NUMBER,
    ArrayFile,
    Axis,
    Count,
    ImageFile,
    MeshOrPiece,
    Prose,
    Share,
    Shorthand,
    Unit,
    Up,
    as_text,
    with_third,
)
from tcaart.recipe.maps import FEATURES, PLACE
from tcaart.recipe.pins_and_symmetry import Pin
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError, suggest


class Start(Section):
    kind: str

    implied_by: ClassVar[str | None] = None
    """A key that only this kind has, so that `kind` need not be given."""

    on_skins: ClassVar[bool] = True

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        """Whether it draws random numbers, for a model of this family with these parameters."""
        return False

    def is_seed(self) -> bool:
        """Whether it puts down the model's seed state."""
        return False

    def formulas(self) -> list[str]:
        return []


class NoisyStart(Start):
    amplitude: float | None = key(
        None, "noise of up to ± this, on each species", families=REACTIONS, ge=0, le=1e6
    )

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        return bool(self.amplitude)


class RandomStart(NoisyStart):
    kind: Literal["random"] = key("random", "noise")
    density: float | None = key(
        None, "share of cells that start alive", families=AUTOMATON, ge=0, le=1
    )

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        return self.density not in (0, 1) if self.amplitude is None else bool(self.amplitude)


class SeedStart(NoisyStart):
    def is_seed(self) -> bool:
        return True


class CubeStart(SeedStart):
    kind: Literal["cube"] = key("cube", "a cube in the middle of the grid")
    size: int = key(10, "its side, in cells", ge=1)


class MoundStart(Start):
    kind: Literal["mound"] = key("mound", "a mound on the floor, for accretion to grow from")
    size: Share = key(0.28, "its width, as a share of the box's")

    on_skins = False

    def radius(self, shape: tuple[int, ...]) -> float:
        """In cells."""
        return self.size * min(shape[:-1]) / 2


class PlaneStart(SeedStart):
    kind: Literal["plane"] = key("plane", "a plane across the middle of the last axis")
    size: int = key(1, "its thickness, in cells", ge=1)

    on_skins = False


class CrossedPlanesStart(SeedStart):
    kind: Literal["crossed-planes"] = key("crossed-planes", "across x below, and across y above")
    size: int = key(1, "their thickness, in cells", ge=1)

    on_skins = False


Structure = Literal[
    "lamellar", "hexagonal", "perforated-lamellar", "double-gyroid", "fddd",
    "single-gyroid", "single-diamond", "bcc", "fcc", "schwarz-p",
]  # fmt: skip


class StructureStart(NoisyStart):
    kind: Literal["structure"] = key("structure", "a periodic structure, to be relaxed")
    structure: Structure = key("double-gyroid", "which one")
    cells: Count | tuple[Count, Count, Count] = key(1, "its unit cells along x, or along each axis")
    fill: float = key(
        0.3,
        "for gray-scott, the share of the box that is seeded",
        Idle("on {context.model}, which starts from a small wave", lambda _, c: not c.spreads),
        gt=0,
        lt=1,
    )

    on_skins = False

    def counts(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Unit cells along each axis, as near to cubes as whole numbers allow."""
        if isinstance(self.cells, tuple):
            return self.cells
        return tuple(max(round(self.cells * side / shape[0]), 1) for side in shape)


class FileStart(Start):
    kind: Literal["file"] = key("file", "the first state is read from a file")
    file: ArrayFile = key(..., "an array (.npy) or a saved volume (.npz)", Excludes("grid.shape"))

    implied_by = "file"


def _as_formulas(values: Any) -> Any:
    if isinstance(values, Mapping) and values:
        return {name: _formula(value) for name, value in values.items()}
    return _formula(values)


def _formula(value: Any) -> str:
    if not isinstance(text := as_text(value), str):
        raise ValueError('it must hold an expression or a number for a species, as { u = "x" }')
    return text


def _words(text: Any) -> Any:
    if isinstance(text, str) and not text.strip():
        raise ValueError("it must have a letter or a sign")
    return str(text) if type(text) is int else text


Values = Annotated[str | dict[str, str], Shorthand(_as_formulas, {"type": ["number", "object"]})]

_NO_INK = Idle(
    "where start.values does not use ink",
    lambda start, c: start.values and not start.uses("ink", c.parameters),
)


class DrawnStart(NoisyStart):
    """A kind that every model which grows takes."""

    values: Values | None = key(None, "for each species, an expression in ink, x, y, z and random")

    variables: ClassVar[tuple[str, ...]] = ("random", "ink")
    """What its expressions may use, besides places and the model's parameters."""

    def expressions(self, species: tuple[str, ...]) -> dict[str, tuple[str, str]]:
        """For each species that is given, the key that gives it and the expression."""
        if isinstance(self.values, str):
            return {species[0]: ("start.values", self.values)}
        return {name: (f"start.values.{name}", text) for name, text in (self.values or {}).items()}

    def formulas(self) -> list[str]:
        return [text for _, text in self.expressions(("u",)).values()]

    def uses(self, name: str, parameters: Collection[str]) -> bool:
        """Whether any of its expressions has this variable, and no parameter hides it."""
        from tcaart.numerics.expressions.parsing import names_in

        return name not in parameters and name in names_in(" ".join(self.formulas()))

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        return bool(self.amplitude) or self.uses("random", parameters)

    def is_seed(self) -> bool:
        return not self.values

    def check(self, path: str, context: Context) -> None:
        from tcaart.numerics.expressions.parsing import parse

        super().check(path, context)
        model, species = context.model, species_of(context.family, context.species)
        if isinstance(self.values, str) and len(species) > 1:
            raise InputError(
                f"start.values must say which species it is for, of {', '.join(species)}. "
                f'Write it as {{ {species[0]} = "..." }}, or set start.values.{species[0]}.'
            )
        for name, (where, _) in self.expressions(species).items():
            if name in context.species and name not in species:
                raise InputError(f"In {model}, {name} follows from {species[0]}. Remove {where}.")
            if name not in species:
                raise InputError(f"{where} is no species of {model}. {suggest(name, species)}")
        for where, text in self.expressions(species).values():
            of_space = (*PLACE, *FEATURES) if context.on_skin else PLACE
            parse(text, (*of_space, *self.variables, *context.parameters), where)


class ExpressionStart(DrawnStart):
    kind: Literal["expression"] = key("expression", "each species is given by an expression")
    values: Values = key(..., "an expression for each species, in x, y, z, r and random")

    variables = ("random",)


class PlacedStart(DrawnStart):
    """One that is placed as a pin is."""

    size: Share = key(0.8, "the share of the box that it is fitted into", _NO_INK)
    at: Annotated[tuple[Unit, Unit, Unit], with_third(0.5)] = key(
        (0.5, 0.5, 0.5), "its centre, as shares of the box", _NO_INK
    )

    @property
    def pin(self) -> Pin:
        return Pin(**{name: value for name, value in self if name in Pin.model_fields})


class FlatStart(PlacedStart):
    axis: Axis = key("y", "the axis that it is seen along, in a box", _NO_INK, ON_A_PLANE)
    depth: Share = key(0.3, "how much of that axis it takes", _NO_INK, ON_A_PLANE, ON_A_SKIN)

    def check(self, path: str, context: Context) -> None:
        if context.axes < 2:
            raise InputError(
                f"start.{self.kind} needs a plane, a box or a skin. On a ring, use start.values."
            )
        super().check(path, context)


class ImageStart(FlatStart):
    kind: Literal["image"] = key("image", "the dark parts of an image are the seed")
    size: Share = key(1.0, "the share of the box that it is fitted into", _NO_INK)
    depth: Share = key(1.0, "how much of that axis it takes", _NO_INK, ON_A_PLANE, ON_A_SKIN)
    image: ImageFile = key(..., "the file of an image", _NO_INK)
    invert: bool = key(False, "its light parts are the seed instead", _NO_INK)

    implied_by = "image"

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        """A cell of the automaton cannot be grey, and so lives by chance."""
        return (family == "young" and not self.values) or super().is_random(family, parameters)


class TextStart(FlatStart):
    kind: Literal["text"] = key("text", "words are the seed")
    text: Annotated[Prose, Field(max_length=200), Shorthand(_words, NUMBER)] = key(
        ..., "the words", _NO_INK
    )

    implied_by = "text"


class MeshStart(PlacedStart):
    kind: Literal["mesh"] = key("mesh", "the inside of a mesh is the seed")
    mesh: MeshOrPiece = key(..., "a mesh, or a piece", _NO_INK)
    up: Up = key("z", "its axis that points up", _NO_INK)

    implied_by = "mesh"

    def check(self, path: str, context: Context) -> None:
        if context.axes < 3:
            instead = "start.image" if context.axes == 2 else "start.values"
            raise InputError(f"start.mesh needs a box or a curved skin. Use {instead} instead.")
        super().check(path, context)


class ScatterStart(DrawnStart):
    kind: Literal["scatter"] = key("scatter", "round seeds at random places")
    count: int = key(10, "how many", _NO_INK, ge=1, le=10_000)
    size: int = key(10, "their width, in cells", _NO_INK, ge=1, le=1_000_000)

    implied_by = "count"

    def is_random(self, family: str, parameters: Collection[str]) -> bool:
        return True


STARTS: dict[str, type[Start]] = {
    "random": RandomStart,
    "cube": CubeStart,
    "mound": MoundStart,
    "plane": PlaneStart,
    "crossed-planes": CrossedPlanesStart,
    "structure": StructureStart,
    "file": FileStart,
    "expression": ExpressionStart,
    "image": ImageStart,
    "text": TextStart,
    "mesh": MeshStart,
    "scatter": ScatterStart,
}
DRAWN = tuple(kind for kind, start in STARTS.items() if issubclass(start, DrawnStart))


def implied(names: Collection[str]) -> str | None:
    """The kind that these keys of `[start]` belong to, if they tell."""
    kinds = {start.implied_by: kind for kind, start in STARTS.items() if start.implied_by in names}
    if len(kinds) > 1:
        first, second, *_ = kinds
        raise InputError(f"start.{first} and start.{second} are different starts. Remove one.")
    return next(iter(kinds.values()), "expression" if "values" in names else None)


def species_of(family: str, species: tuple[str, ...]) -> tuple[str, ...]:
    """Those that a start may give. The automaton's one value is u, and so is a reduced model's."""
    return species[:1] if family == "reduced" else species or ("u",)
