"""A grid's domain and pins as regions, and a grown pattern within its domain."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tcaart.geometry.shapes import distances
from tcaart.geometry.shapes.distances import ShapeBox
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.grid import DOMAINS, HOLLOW_DOMAINS, GridSection
from tcaart.runtime.errors import InputError, warn
from tcaart.spaces import pins
from tcaart.spaces.regions import Constraints, Region
from tcaart.spaces.symmetry import Symmetriser

_CLEAR = 0.5  # cells between a shape and the box, which would cut it flat
_UNBENT = 2.0  # cells from a wall, where the field has most of its own height
_FLOOR = (0.5, 0.5, 0)  # where a mesh stands
_SHELL = 0.12  # of the box: a shell's wall, unless it is given


def without_pins(grid: GridSection, symmetrise: Symmetriser) -> Constraints:
    nowhere = _whole(np.array(-REACH), grid, symmetrise)
    return Constraints(_whole(_domain(grid), grid, symmetrise), nowhere, nowhere)


def with_pins(bare: Constraints, grid: GridSection, symmetrise: Symmetriser) -> Constraints:
    pinned: dict[str, Region] = {}
    for number, pin in enumerate(grid.pins or (), 1):
        if pin.mesh and not pin.is_fitted and grid.domain and grid.domain not in DOMAINS:
            fit = grid.shape, 1, _FLOOR, REACH, grid.up
            region = Region(pins.fitted_mesh(grid.domain, *fit, instead=pin.mesh))
        else:
            region = pins.region_of(pin, grid.shape)
        held = _whole(region.distance, grid, symmetrise).mask
        if not (held & (bare.domain.mask | (pin.state == "live"))).any():
            warn(
                f"Number {number} of grid.pins has no effect, since it holds no cell. "
                "Make it larger, or move it to where the pattern grows."
            )
        pinned[pin.state] = pinned.get(pin.state, region) | region
    wholes = {state: _whole(each.distance, grid, symmetrise) for state, each in pinned.items()}
    if not (constraints := dataclasses.replace(bare, **wholes)).free.any():
        raise InputError("The domain and the pins leave no cell free. Use a larger grid.")
    return constraints


def _whole(distance: Array, grid: GridSection, symmetrise: Symmetriser) -> Region:
    """With a value in every cell."""
    clipped = np.broadcast_to(np.clip(distance, -REACH, REACH), grid.shape)
    return Region(symmetrise(clipped.astype(np.float32)))


def _domain(grid: GridSection, outwards: float = 0) -> Array:
    if not grid.domain:
        return np.array(REACH)
    wall = grid.wall or (_SHELL * max(grid.shape) if grid.domain in HOLLOW_DOMAINS else 0)
    if grid.domain in DOMAINS:
        distance = _built_in(grid)
    else:
        distance = pins.fitted_mesh(grid.domain, grid.shape, 1, _FLOOR, wall + REACH, grid.up)
    return np.minimum(distance + outwards, wall - distance) if wall else distance + outwards


def _built_in(grid: GridSection) -> Array:
    """Stretched to the grid. On a plane, a ball is a disc and a torus a ring."""
    counts = (*grid.shape, *[min(grid.shape) | 1] * 2)[:3]
    sides = tuple(np.float32(max(count - 1, 1)) for count in counts)
    places = np.ix_(*(np.arange(side + 1, dtype=np.float32) for side in sides))
    name = HOLLOW_DOMAINS.get(str(grid.domain), str(grid.domain))
    distance = getattr(distances, name)(ShapeBox(places, sides, grid.profile))
    # A box's walls stand half a cell beyond its outer cells.
    margin = 0.5 if name == "box" else -_CLEAR
    distance = np.broadcast_to(distance, np.broadcast(*places).shape) + margin
    middle = (count // 2 for count in counts[len(grid.shape) :])
    return distance[*map(slice, grid.shape), *middle]


@dataclass(frozen=True, eq=False)
class Interior:
    """A grown pattern within its domain. Later stages know the inside only through this."""

    constraints: Constraints
    grid: GridSection
    shaped: Floats
    """The volume's field, which `Grid.shaped` has bent down to 0 at the walls."""

    @cached_property
    def cells(self) -> Mask:
        return self.constraints.inside

    @property
    def distance(self) -> Floats:
        """Cells from the wall, above 0 inside."""
        return self._with_pins(self.constraints.domain)

    @property
    def full_distance(self) -> Floats:
        """The same with the outer wall moved out to the box. A mesh's is there already."""
        grid = self.grid
        if grid.domain == "box" or grid.domain not in DOMAINS:
            return self.distance
        return self._with_pins(_whole(_domain(grid, 0.5 + _CLEAR), grid, Symmetriser(grid)))

    @cached_property
    def field(self) -> Floats:
        """The field as if there were no walls: it runs on through them, with no surface there."""
        free, distance = self.constraints.free, self.constraints.domain.distance
        slopes = np.where(free, self.shaped / np.where(free, distance, 1), 0)
        bent = (slopes > 0) & (slopes > 0.999 * slopes.max())
        deep = free & (distance >= min(_UNBENT, 0.7 * distance[free].max()))
        raised = np.maximum(self.shaped, from_nearest(self.shaped, deep))
        return self.extended(np.where(bent, raised, self.shaped))

    def extended(self, values: Array) -> Array:
        """Each cell outside takes the value of the nearest one inside."""
        return from_nearest(values, self.cells)

    def _with_pins(self, domain: Region) -> Floats:
        live, dead = self.constraints.live.distance, self.constraints.dead.distance
        return np.maximum(domain.distance, np.minimum(live, -dead))


def from_nearest(values: Array, known: Mask) -> Array:
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return values[tuple(nearest)]
