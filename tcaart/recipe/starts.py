"""The `[start]` section: one class for each kind. Those of `DRAWN` are in drawn_starts.py."""

from typing import TYPE_CHECKING, Literal

from tcaart.recipe.section import Count, File, Section, key

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import field_validator

from tcaart.recipe.directions import FEATURES, PLACE, Axis, Pin, Unit
from tcaart.recipe.section import Up
from tcaart.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe


DRAWN = ("expression", "image", "text", "mesh", "scatter")
"""The kinds that every model which grows takes."""

Values = str | dict[str, str]


class Start(Section):
    kind: str

    def check(self, recipe: "Recipe") -> None:
        """Raise InputError if it does not suit the recipe's model or ground."""


class NoisyStart(Start):
    amplitude: float | None = key(None, "noise of up to ± this, on each species", ge=0, le=1e6)


class RandomStart(NoisyStart):
    kind: Literal["random"] = key("random", "noise")
    density: float | None = key(None, "share of cells that start alive", ge=0, le=1)


class CubeStart(NoisyStart):
    kind: Literal["cube"] = key("cube", "a cube in the middle of the grid")
    size: int = key(10, "its side, in cells", ge=1)


class PlaneStart(NoisyStart):
    kind: Literal["plane"] = key("plane", "a plane across the middle of the last axis")
    size: int = key(1, "its thickness, in cells", ge=1)


class CrossedPlanesStart(NoisyStart):
    kind: Literal["crossed-planes"] = key("crossed-planes", "across x below, and across y above")
    size: int = key(1, "their thickness, in cells", ge=1)


Structure = Literal[
    "lamellar", "hexagonal", "perforated-lamellar", "double-gyroid", "fddd",
    "single-gyroid", "single-diamond", "bcc", "fcc", "schwarz-p",
]  # fmt: skip


class StructureStart(NoisyStart):
    kind: Literal["structure"] = key("structure", "a periodic structure, to be relaxed")
    structure: Structure = key("double-gyroid", "which one")
    cells: Count | tuple[Count, Count, Count] = key(1, "its unit cells along x, or along each axis")
    fill: float = key(0.3, "for gray-scott, the share of the box that is seeded", gt=0, lt=1)

    def counts(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Unit cells along each axis, as near to cubes as whole numbers allow."""
        if isinstance(self.cells, tuple):
            return self.cells
        return tuple(max(round(self.cells * side / shape[0]), 1) for side in shape)


class FileStart(Start):
    kind: Literal["file"] = key("file", "the first state is read from a file")
    file: File = key(..., "an array (.npy) or a saved volume (.npz)")


class DrawnStart(NoisyStart):
    values: Values | None = key(None, "for each species, an expression in ink, x, y, z and random")

    variables: ClassVar[tuple[str, ...]] = ("random", "ink")
    """What its expressions may use, besides places and the model's parameters."""

    @field_validator("values", mode="before")
    @classmethod
    def _as_text(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values:
            return {name: _expression(value) for name, value in values.items()}
        return _expression(values)

    def names(self, recipe: "Recipe") -> tuple[str, ...]:
        features = FEATURES if recipe.skin else ()
        return *PLACE, *features, *self.variables, *recipe.model.parameters()

    def expressions(self, recipe: "Recipe") -> dict[str, tuple[str, str]]:
        """For each species that is given, the key that gives it and the expression."""
        if isinstance(self.values, str):
            return {species_of(recipe)[0]: ("start.values", self.values)}
        return {name: (f"start.values.{name}", text) for name, text in (self.values or {}).items()}

    def uses(self, name: str, recipe: "Recipe") -> bool:
        """Whether any of its expressions has this variable, and no parameter hides it."""
        return name in self.names_used(recipe).difference(recipe.model.parameters())

    def names_used(self, recipe: "Recipe") -> set[str]:
        from tcaart.numerics.expressions import parsing, tree

        known, found = self.names(recipe), self.expressions(recipe).values()
        return set().union(*(tree.names(parsing.parse(text, known, at)) for at, text in found))

    def is_random(self, recipe: "Recipe") -> bool:
        return self.uses("random", recipe)

    def check(self, recipe: "Recipe") -> None:
        model, species = recipe.model, species_of(recipe)
        if isinstance(self.values, str) and len(species) > 1:
            raise InputError(
                f"start.values must say which species it is for, of {', '.join(species)}. "
                f'Write it as {{ {species[0]} = "..." }}, or set start.values.{species[0]}.'
            )
        for name in self.expressions(recipe):
            if name in model.species and name not in species:
                raise InputError(
                    f"In {model.name}, {name} follows from {species[0]}. "
                    f"Remove start.values.{name}."
                )
            if name not in species:
                raise InputError(
                    f"start.values.{name} is no species of {model.name}. {suggest(name, species)}"
                )
        self.names_used(recipe)


class ExpressionStart(DrawnStart):
    kind: Literal["expression"] = key("expression", "each species is given by an expression")
    values: Values = key(..., "an expression for each species, in x, y, z, r and random")

    variables = ("random",)


class PlacedStart(DrawnStart):
    """One that is placed as a pin is."""

    size: float = key(0.8, "the share of the box that it is fitted into", gt=0, le=1)
    at: tuple[Unit, Unit, Unit] = key((0.5, 0.5, 0.5), "its centre, as shares of the box")

    @field_validator("at", mode="before")
    @classmethod
    def _on_a_plane(cls, at: Any) -> Any:
        return (*at, 0.5) if isinstance(at, list | tuple) and len(at) == 2 else at

    @property
    def pin(self) -> Pin:
        return Pin(**{name: value for name, value in self if name in Pin.model_fields})


class FlatStart(PlacedStart):
    axis: Axis = key("y", "the axis that it is seen along, in a box")
    depth: float = key(0.3, "how much of that axis it takes", gt=0, le=1)

    def check(self, recipe: "Recipe") -> None:
        if recipe.axes < 2:
            raise InputError(
                f"start.{self.kind} needs a plane, a box or a skin. On a ring, use start.values."
            )
        super().check(recipe)


class ImageStart(FlatStart):
    kind: Literal["image"] = key("image", "the dark parts of an image are the seed")
    size: float = key(1.0, "the share of the box that it is fitted into", gt=0, le=1)
    depth: float = key(1.0, "how much of that axis it takes", gt=0, le=1)
    image: File = key(..., "the file of an image")
    invert: bool = key(False, "its light parts are the seed instead")

    def is_random(self, recipe: "Recipe") -> bool:
        """A cell of the automaton cannot be grey, and so lives by chance."""
        return (recipe.model.family == "young" and not self.values) or super().is_random(recipe)


class TextStart(FlatStart):
    kind: Literal["text"] = key("text", "words are the seed")
    text: str = key(..., "the words", max_length=200)

    @field_validator("text", mode="before")
    @classmethod
    def _words(cls, text: Any) -> Any:
        if isinstance(text, str) and not text.strip():
            raise ValueError("it must have a letter or a sign")
        return str(text) if type(text) is int else text


class MeshStart(PlacedStart):
    kind: Literal["mesh"] = key("mesh", "the inside of a mesh is the seed")
    mesh: File = key(..., "the file of a mesh")
    up: Up = key("z", "its axis that points up")

    def check(self, recipe: "Recipe") -> None:
        if recipe.axes < 3:
            instead = "start.image" if recipe.axes == 2 else "start.values"
            raise InputError(f"start.mesh needs a box or a curved skin. Use {instead} instead.")
        super().check(recipe)


class ScatterStart(DrawnStart):
    kind: Literal["scatter"] = key("scatter", "round seeds at random places")
    count: int = key(10, "how many", ge=1, le=10_000)
    size: int = key(10, "their width, in cells", ge=1, le=1_000_000)

    def is_random(self, recipe: "Recipe") -> bool:
        return True


def species_of(recipe: "Recipe") -> tuple[str, ...]:
    """Those that a start may give. The automaton's one value is u, and so is a reduced model's."""
    model = recipe.model
    return model.species[:1] if model.family == "reduced" else model.species or ("u",)


def _expression(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError('it must hold an expression or a number for a species, as { u = "x" }')
    return str(value)
