"""A field cut at a level, with what several measures ask of it. Each is worked out once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.spectrum import Spectrum
from tcaart.simulation.volume import Volume


@dataclass(frozen=True, eq=False)
class Phase:
    """The cells on one side of the level."""

    cells: Mask
    periodic: bool
    within: Mask | None = None

    @cached_property
    def winding(self) -> topology.Winding:
        return topology.winding(self.cells, self.periodic, self.within)

    @cached_property
    def euler(self) -> int:
        # Between walls, a layer of void keeps anything from joining across them.
        return topology.euler(self.cells if self.periodic else np.pad(self.cells, (0, 1)))


@dataclass(frozen=True, eq=False)
class Pattern:
    field: Array
    level: float = 0
    periodic: bool = True
    within: Mask | None = None
    """The cells of its domain. Those outside are neither live nor dead."""

    drifting: bool = False
    """Whether maps or pins make its fill differ from place to place."""

    @classmethod
    def of(cls, volume: Volume) -> "Pattern":
        recipe, interior = volume.recipe, volume.interior
        field, within = (interior.field, interior.cells) if interior else (volume.field, None)
        drifting = bool(recipe.grid.pins or recipe.model.maps or volume.last_recipe().model.maps)
        return cls(field, recipe.form.level, recipe.grid.periodic, within, drifting)

    @property
    def values(self) -> Array:
        """The field, in the domain alone."""
        return self.field if self.within is None else self.field[self.within]

    @cached_property
    def live(self) -> Phase:
        return self._phase(self.field > self.level)

    @cached_property
    def dead(self) -> Phase:
        return self._phase(~self.live.cells)

    @property
    def fill(self) -> float:
        return int(np.count_nonzero(self.live.cells)) / self.values.size

    @property
    def lesser(self) -> Phase:
        return self.live if self.fill <= 0.5 else self.dead

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.field, self.periodic, self.within)

    def wavelength(self) -> float | None:
        return Spectrum.of(self.live.cells, self.periodic, self.within).wavelength(self.drifting)

    def _phase(self, cells: Mask) -> Phase:
        own = cells if self.within is None else cells & self.within
        return Phase(own, self.periodic, self.within)
