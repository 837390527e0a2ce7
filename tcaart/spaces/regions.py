"""Parts of a space, and those of them that constrain a pattern: its domain and its pins."""

from dataclasses import dataclass

import numpy as np

from tcaart.numerics.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Region:
    """A part of a space: a domain, a pin, a drawn start or a stroke."""

    distance: Array
    """The signed distance from its border at each place, above 0 inside and in the space's own
    unit. A region that is only known place by place holds a mask instead."""

    @property
    def mask(self) -> Mask:
        return self.distance if self.distance.dtype == bool else self.distance > 0

    def cover(self, spacing: Array | float = 1) -> Array:
        """The share of each place that lies inside, where places are `spacing` wide."""
        if self.distance.dtype == bool:
            return self.distance.astype(np.float32)
        return np.clip(self.distance / spacing + 0.5, 0, 1)

    def __or__(self, other: "Region") -> "Region":
        return Region(np.maximum(self.distance, other.distance))


@dataclass(frozen=True, eq=False)
class Constraints:
    """A pattern is free to grow inside its domain and off its pins."""

    domain: Region
    live: Region
    dead: Region

    @property
    def inside(self) -> Mask:
        """A live pin counts as inside, wherever it is."""
        return self.domain.mask | self.held_live

    @property
    def held_live(self) -> Mask:
        return self.live.mask & ~self.dead.mask

    @property
    def free(self) -> Mask:
        return self.domain.mask & ~self.live.mask & ~self.dead.mask
