"""What the solvers share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.reaction import Reaction
from tcaart.simulation.steppers.diffusion.solvers.adaptive_steps import AdaptiveSteps
from tcaart.spaces.regions import Constraints
from tcaart.theory.linear import Linear


@dataclass(frozen=True, eq=False)
class Problem:
    model: Reaction
    linear: Linear
    grid: GridSection
    lattice: Lattice
    dt: float
    adaptive: AdaptiveSteps | None = None
    """Without it, steps are whole, and of the first order."""

    varying: Mapping[str, Array] = field(default_factory=dict)
    """The parameters that vary in space."""

    constraints: Constraints | None = None


class Solver:
    bytes_a_cell: int
    """For each species, at least."""

    state: Floats
    """All that the next step depends on, of shape (species, *grid), in the solver's own terms."""

    def begin(self, offsets: Floats) -> None:
        """Take the first state, as each species' offset from the origin. It may keep the array."""
        raise NotImplementedError

    def resume(self, state: Floats) -> None:
        raise NotImplementedError

    def advance(self, start: int, stop: int) -> int:
        """Go from one step to another while all is finite, and return the step reached."""
        raise NotImplementedError

    def is_finite(self) -> bool:
        raise NotImplementedError

    def disturb(self, table: Floats, seed: int, step: int) -> None:
        """Add noise to every species in every cell."""
        raise NotImplementedError

    def offset(self, species: int) -> Floats:
        """One species on the grid, valid until the next step."""
        raise NotImplementedError

    def on_grid(self) -> Floats:
        """The whole state as `begin` takes it, to be changed and handed back to that."""
        return np.stack([self.offset(species) for species in range(len(self.state))])

    def release(self) -> None:
        """Free the memory that can be had again."""
