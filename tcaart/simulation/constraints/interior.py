"""A grown pattern within its domain: the one way in which later stages know the inside."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.directions import DOMAINS
from tcaart.recipe.grid import GridSection
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.constraints.region import Region, full_size
from tcaart.simulation.volume import Volume

_BYTES_A_CELL = 60
_UNBENT = 2.0  # cells from a wall, where the field has most of its own height

# Every stage asks, and a mesh is slow to sample.
_REGIONS: WeakKeyDictionary[Volume, Region | None] = WeakKeyDictionary()


def has_walls(grid: GridSection) -> bool:
    """Whether the domain is less than the whole grid."""
    return bool(grid.wall) or grid.domain not in (None, "box")


@dataclass(frozen=True, eq=False)
class Interior:
    region: Region
    grid: GridSection
    shaped: Floats
    """The volume's field, which `Region.shaped` has bent down to 0 at the walls."""

    @classmethod
    def of(cls, volume: Volume) -> "Interior | None":
        """None where the pattern has the whole grid, or its domain is no longer known."""
        if not has_walls(volume.recipe.grid):
            return None
        if volume not in _REGIONS:
            _REGIONS[volume] = _region_of(volume)
        region = _REGIONS[volume]
        return cls(region, volume.recipe.grid, volume.field) if region else None

    @cached_property
    def cells(self) -> Mask:
        return self.region.inside

    @property
    def depth(self) -> Floats:
        """Cells from the wall, above 0 inside."""
        return self._with_pins(self.region.domain)

    @property
    def full_depth(self) -> Floats:
        """The same in the shape at the size of the box. Growth keeps a cell clear of that."""
        return self._with_pins(full_size(self.grid, self.region.domain))

    @cached_property
    def field(self) -> Floats:
        """The field as if there were no walls: it runs on through them, with no surface there."""
        free, depth = self.region.free, self.region.domain
        slopes = np.where(free, self.shaped / np.where(free, depth, 1), 0)
        bent = (slopes > 0) & (slopes > 0.999 * slopes.max())
        deep = free & (depth >= min(_UNBENT, 0.7 * depth[free].max()))
        raised = np.maximum(self.shaped, _from_nearest(self.shaped, deep))
        return self.extended(np.where(bent, raised, self.shaped))

    def extended(self, values: Array) -> Array:
        """Each cell outside takes the value of the nearest one inside."""
        return _from_nearest(values, self.cells)

    def _with_pins(self, depth: Array) -> Floats:
        return np.maximum(depth, np.minimum(self.region.live, -self.region.dead))


def _from_nearest(values: Array, known: Mask) -> Array:
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def _region_of(volume: Volume) -> Region | None:
    """A saved volume outlives its input files, so their loss is no error."""
    grid, field = volume.recipe.grid, volume.field
    memory.require(_BYTES_A_CELL * field.size, "The domain of this grid", "Use a smaller grid.")
    try:
        bare = Region.of(grid.model_copy(update={"pins": None}))
    except InputError as error:
        warn(f"The domain is unknown, so the whole grid counts as its inside. {error}")
        return None
    if grid.pins:
        try:
            bare = Region.of(grid)
        except InputError:  # Whatever lives beyond the walls is a pin.
            pinned = np.where((field > 0) & ~bare.inside, np.float32(0.5), bare.live)
            bare = Region(bare.domain, pinned, bare.dead)
    if not ((field > 0) & (np.maximum(bare.domain, bare.live) < -0.5)).any():
        return bare
    if grid.domain not in DOMAINS:
        warn(
            f"The pattern did not grow in {grid.domain} as it is now, so the whole grid counts "
            "as its inside. Put the old file back, or grow it again."
        )
    return None
