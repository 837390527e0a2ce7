"""What the solvers share: their problem, their interface, and adaptive steps.

An adaptive step is halved until each part is accurate enough, which also keeps it stable. Whole
steps keep their length, so a run is still counted, changed and saved by its steps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.spaces.regions import Constraints
from tcaart.theory.linear import Linear

MOST = 14
_EASY = 0.08  # of the error allowed. A part twice as long errs eight times as much.


@dataclass
class AdaptiveSteps:
    accuracy: float
    dt: float
    count: int = 0
    """The halvings of the last part, with which the next step begins."""

    @classmethod
    def of(
        cls, accuracy: float | None, dt: float, earlier: Mapping[str, Any]
    ) -> "AdaptiveSteps | None":
        """`earlier` is what a saved run derived."""
        count: Any = earlier.get("halvings")
        halvings = int(count) if count in range(MOST + 1) else 0
        return cls(accuracy, dt, halvings) if accuracy else None

    def derived(self) -> dict[str, Any]:
        return {"accuracy": self.accuracy, "halvings": self.count}

    def step(
        self, number: int, attempt: Callable[[float, int], float], accept: Callable[[], None]
    ) -> bool:
        """Take the step after `number` others. Returns whether all is still finite.

        `attempt` tries a part from a time, with so many halvings, and returns its `excess`.
        """
        done, whole = 0, 1 << MOST
        while done < whole:
            excess = attempt((number + done / whole) * self.dt, self.count)
            if not excess <= 1 and self.count < MOST:
                self.count += 1
                continue
            if not math.isfinite(excess):
                return False
            accept()
            done += whole >> self.count
            if excess < _EASY and self.count and done % (2 * whole >> self.count) == 0:
                self.count -= 1
        return True

    def excess(self, errors: Array, sizes: Array, means: Array, steady: State) -> float:
        """The worst species' error, over what is allowed for the size of its pattern.

        One that is tiny beside its mean offset, its steady value or the others is held to less.
        """
        if not math.isfinite(sum(sizes.tolist())):
            return math.inf
        sizes = np.maximum(sizes, 0.02 * np.abs(means))
        least = np.maximum(1e-3 * sizes.max(), 1e-6 / self.accuracy * np.abs(steady)) + 1e-9
        return float((errors / np.maximum(sizes, least)).max()) / self.accuracy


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
        self.state[:] = state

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
