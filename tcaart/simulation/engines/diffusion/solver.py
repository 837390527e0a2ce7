"""What the two solvers share.

Both follow each species' offset from the steady state. In single precision, the small steps of
a small wave would be lost beside the steady value itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tcaart.machine import memory
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.expressions import compiling
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.models.linear_theory import Linear
from tcaart.recipe.models.reaction import Reaction

if TYPE_CHECKING:
    from tcaart.simulation.constraints.region import Region


@dataclass(frozen=True, eq=False)
class Problem:
    model: Reaction
    linear: Linear
    lattice: Lattice
    dt: float
    varying: Mapping[str, Array] = field(default_factory=dict)
    """The parameters that vary in space."""

    region: "Region | None" = None

    def maps(self, *more: Array) -> Field:
        """A row of cells for each varying parameter and each of `more`, with a vector to spare."""
        rows, shape = (
            [*(self.varying[name] for name in sorted(self.varying)), *more],
            self.lattice.shape,
        )
        cells = int(np.prod(shape))
        maps = memory.aligned_zeros((len(rows), (cells // 16 | 1) * 16 + 32), np.float32)
        for target, row in zip(maps, rows, strict=True):
            target[:cells].reshape(shape)[:] = row
        return maps

    @property
    def program(self) -> str:
        return compiling.program(
            self.model.trees(), sorted(self.model.parameters()), sorted(self.varying)
        )

    @property
    def values(self) -> Field:
        """The parameters, in the program's order."""
        return np.array([value for _, value in sorted(self.model.parameters().items())], np.float32)


class Solver:
    state: Field
    """All that the next step depends on, of shape (2, *grid), in the solver's own terms."""

    def begin(self, offsets: Field) -> None:
        """Take the first state, and perhaps keep the array."""
        raise NotImplementedError

    def resume(self, state: Field) -> None:
        raise NotImplementedError

    def advance(self, start: int, stop: int) -> int:
        """Go from one step to another while all is finite, and return the step reached."""
        raise NotImplementedError

    def is_finite(self) -> bool:
        raise NotImplementedError

    def disturb(self, table: Field, seed: int, step: int) -> None:
        """Add noise to both species in every cell."""
        raise NotImplementedError

    def offset(self, species: int) -> Field:
        """One species on the grid, valid until the next step."""
        raise NotImplementedError

    def on_grid(self) -> Field:
        """The whole state as `begin` takes it, to be changed and handed back to that."""
        return np.stack([self.offset(species) for species in range(len(self.state))])

    def release(self) -> None:
        """Free the memory that can be had again."""
