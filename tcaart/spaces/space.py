"""What a grid and a surface have in common, and values on either."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.recipe.maps import PLACE, Map
from tcaart.recipe.run import Stroke
from tcaart.recipe.starts import DrawnStart
from tcaart.spaces.domains import Interior
from tcaart.spaces.regions import Constraints, Region


class Space(ABC):
    """The places at which a pattern has values. Lengths are in cells on a grid, and else in mm."""

    shape: Shape
    """That of an array with a value for each place."""
    variables: tuple[str, ...] = PLACE
    """The names that `variable` takes."""
    periodic: bool = False
    """Whether its opposite faces are joined."""
    domain: object = None
    """The name, the file or the piece of the shape that the pattern grows inside."""
    has_walls: bool = False
    """Whether that shape is less than the whole space."""

    @abstractmethod
    def described_by(self, section: Any) -> "Space":
        """The same places under another `[grid]` or `[skin]`, whose files may lie elsewhere."""

    @abstractmethod
    def variable(self, name: str) -> Array:
        """One of the variables of maps, such as x, shaped to broadcast over the places."""

    @abstractmethod
    def map_values(self, path: str, spec: Map, steps: int | None = None) -> Array:
        """The map that a key holds, shaped to broadcast. It has at most `steps` values."""

    @property
    @abstractmethod
    def constraints(self) -> Constraints | None:
        """None, if the pattern is free everywhere."""

    @abstractmethod
    def shaped(self, values: Floats) -> Floats:
        """A pattern that ends smoothly at the constraints. Free places keep their sign."""

    @abstractmethod
    def symmetric(self, values: Floats) -> Floats:
        """The values, made to obey the space's symmetry."""

    @abstractmethod
    def cover(self, start: DrawnStart, seed: int) -> Array:
        """How far a start's image, text, mesh or seeds cover each place, from 0 to 1."""

    @abstractmethod
    def under(self, stroke: Stroke, least: float = 0) -> Region:
        """The free places under a stroke and its mirror images.

        Its radius is at least `least`: cells on a grid, and wavelengths on a surface.
        """

    @abstractmethod
    def resampled(self, values: Floats, source: Self) -> Floats:
        """Values on another space of this kind, stretched to this one's box."""

    def interior(self, values: Floats) -> Interior | None:
        """A grown pattern within its walls. None, if it has none or they are no longer known."""
        return None

    def lies_on_its_mesh(self) -> bool:
        """Whether it was made on a mesh's file, and its places are on that file as it is now."""
        return False

    def arrays(self) -> dict[str, Array]:
        """What a volume's file keeps of the space, beside the recipe."""
        return {}

    def shape_of(self, name: str) -> Shape:
        """That of one of its `arrays`."""
        return self.shape

    def derived(self) -> Mapping[str, Any]:
        """The same for single values, which the report gives too."""
        return {}


@dataclass(frozen=True, eq=False)
class Field:
    """A value at each place of a space."""

    space: Space
    values: Array

    def on(self, space: Space) -> "Field":
        """The same field on another space of the same kind."""
        return Field(space, space.resampled(self.values.astype(np.float32, copy=False), self.space))
