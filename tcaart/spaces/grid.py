"""A ring, a plane or a box of cells."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe import map_values
from tcaart.recipe.grid import DOMAINS, GridSection
from tcaart.recipe.maps import Map
from tcaart.recipe.run import Stroke
from tcaart.recipe.starts import DrawnStart, ImageStart, PlacedStart, ScatterStart
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError, warn
from tcaart.spaces import covers, domains, pins, strokes
from tcaart.spaces.domains import Interior
from tcaart.spaces.regions import Constraints, Region
from tcaart.spaces.space import Space
from tcaart.spaces.symmetry import Symmetriser

_STEEPNESS = 0.3  # of the field's range for each cell, where a wall or a pin ends it


class Grid(Space):
    def __init__(self, section: GridSection) -> None:
        self.section, self.shape, self.cells = section, section.shape, section.cells
        self.periodic, self.domain = section.periodic, section.domain
        self.has_walls = section.has_walls

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process works out for itself what is cached here."""
        return Grid, (self.section,)

    def described_by(self, section: GridSection) -> "Grid":
        return self if section == self.section else Grid(section)

    def variable(self, name: str) -> Array:
        return map_values.on_grid(self.shape)(name)

    def map_values(self, path: str, spec: Map, steps: int | None = None) -> Array:
        return map_values.values_of(path, spec, self.shape, steps)

    @cached_property
    def constraints(self) -> Constraints | None:
        if not (self.domain or self.section.pins):
            return None
        return domains.with_pins(self._without_pins, self.section, self.symmetriser)

    @cached_property
    def _without_pins(self) -> Constraints:
        return domains.without_pins(self.section, self.symmetriser)

    def shaped(self, values: Floats) -> Floats:
        if not (constraints := self.constraints):
            return values
        free, domain = constraints.free, constraints.domain.distance
        slope = np.float32(_STEEPNESS * np.abs(values[free]).max())
        bounded = np.where(free, np.minimum(values, slope * domain), slope * np.minimum(domain, 0))
        raised, least = np.maximum(bounded, slope * constraints.live.distance), slope * 1e-9
        return np.minimum(raised, least - slope * constraints.dead.distance)

    @cached_property
    def symmetriser(self) -> Symmetriser:
        return Symmetriser(self.section)

    def symmetric(self, values: Floats) -> Floats:
        return self.symmetriser(values)

    def cover(self, start: DrawnStart, seed: int) -> Array:
        inside = self._without_pins.inside if self.domain else None
        if isinstance(start, ImageStart):
            cover = pins.darkness(start, start.pin, self.shape)
        elif isinstance(start, PlacedStart):
            name, up = f"start.{start.kind}", getattr(start, "up", None)
            cover = pins.region_of(start.pin, self.shape, name, up).cover()
        else:
            assert isinstance(start, ScatterStart)
            cover = covers.scattered_cells(start, self.section, inside, seed).cover()
        cover = np.broadcast_to(cover, self.shape).astype(np.float32)
        if self.section.symmetry and not isinstance(start, ImageStart):
            cover = covers.with_images(cover, self.symmetric)
        covers.refuse_if_bare(start, cover[inside], "domain" if self.domain else "grid")
        return cover

    def under(self, stroke: Stroke, least: float = 0) -> Region:
        cells = strokes.cells_under(stroke, least, self.section, self.symmetriser)
        return Region(cells & self.constraints.free if self.constraints else cells)

    def resampled(self, values: Floats, source: Self) -> Floats:
        if source.shape == self.shape:
            return values
        sides = zip(self.shape, source.shape, strict=True)
        at = [(np.arange(new) + 0.5) * old / new - 0.5 for new, old in sides]
        return filters.resampled(values, at, source.periodic)

    def interior(self, values: Floats) -> Interior | None:
        """A saved volume outlives its input files, so their loss is no error."""
        if not self.has_walls:
            return None
        memory.require(60 * self.cells, "The domain of this grid", "Use a smaller grid.")
        try:
            known = self._without_pins
        except InputError as error:
            warn(f"The domain is unknown, so the whole grid counts as its inside. {error}")
            return None
        try:
            known = self.constraints or known
        except InputError:  # Whatever lives beyond the walls is a pin.
            pinned = np.where((values > 0) & ~known.inside, np.float32(0.5), known.live.distance)
            known = Constraints(known.domain, Region(pinned), known.dead)
        if not ((values > 0) & ((known.domain | known.live).distance < -0.5)).any():
            return Interior(known, self.section, values)
        if self.domain not in DOMAINS:
            warn(
                f"The pattern did not grow in {self.domain} as it is now, so the whole grid counts "
                "as its inside. Put the old file back, or grow it again."
            )
        return None
