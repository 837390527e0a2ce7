"""A field cut at a level, with what several measures ask of it. Each is worked out once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Phase:
    """The cells on one side of the level."""

    cells: Mask
    periodic: bool

    @cached_property
    def winding(self) -> topology.Winding:
        return topology.winding(self.cells, self.periodic)

    @cached_property
    def euler(self) -> int:
        # Between walls, a layer of void keeps anything from joining across them.
        return topology.euler(self.cells if self.periodic else np.pad(self.cells, (0, 1)))


@dataclass(frozen=True, eq=False)
class Pattern:
    field: Array
    level: float = 0
    periodic: bool = True

    @cached_property
    def live(self) -> Phase:
        return Phase(self.field > self.level, self.periodic)

    @cached_property
    def dead(self) -> Phase:
        return Phase(~self.live.cells, self.periodic)

    @property
    def lesser(self) -> Phase:
        return self.live if 2 * np.count_nonzero(self.live.cells) <= self.field.size else self.dead

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.field, self.periodic)
