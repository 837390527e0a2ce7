"""What the two solvers share.

Both follow each species' offset from the steady state. In single precision, the small steps of
a small wave would be lost beside the steady value itself.
"""

from dataclasses import dataclass

import numpy as np

from tcaart.arrays import Field
from tcaart.engines.diffusion.lattice import Lattice
from tcaart.engines.diffusion.linear import Linear, trees_of
from tcaart.equations import vectors
from tcaart.models.reaction import Reaction


@dataclass(frozen=True, eq=False)
class Problem:
    model: Reaction
    linear: Linear
    lattice: Lattice
    dt: float

    @property
    def program(self) -> str:
        return vectors.program(trees_of(self.model), sorted(self.model.parameters()))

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

    def release(self) -> None:
        """Free the memory that can be had again."""
