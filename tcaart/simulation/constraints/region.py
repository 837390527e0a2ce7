"""Where a pattern is free to grow: inside its domain, and off its pins."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.geometry import images
from tcaart.geometry.shapes import SHAPES
from tcaart.geometry.shapes.distances import ShapeBox
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.directions import DOMAINS, HOLLOW_DOMAINS, Pin
from tcaart.recipe.grid import GridSection
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.constraints.symmetry import Symmetriser

_CLEAR = 0.5  # cells between a shape and the box, which would cut it flat
_SHELL = 0.12  # of the box: a shell's wall, unless it is given
_FINE = 4  # pixels to a cell, for a pin's smooth outline
_STEEPNESS = 0.3  # of the field's range for each cell, where a wall or a pin ends it


@dataclass(frozen=True, eq=False)
class Region:
    """Depths in cells, each above 0 within its part of the grid."""

    domain: Array
    live: Array
    dead: Array

    @classmethod
    def of(cls, grid: GridSection) -> "Region":
        pinned = {"live": np.array(-REACH), "dead": np.array(-REACH)}
        domain = _domain(grid)
        for number, pin in enumerate(grid.pins or (), 1):
            depth = depth_in_pin(pin, grid.shape)
            if not ((_on_grid(depth, grid) > 0) & ((domain > 0) | (pin.state == "live"))).any():
                warn(
                    f"Number {number} of grid.pins has no effect, since it holds no cell. "
                    "Make it larger, or move it to where the pattern grows."
                )
            pinned[pin.state] = np.maximum(pinned[pin.state], depth)
        region = cls(*(_on_grid(depth, grid) for depth in (domain, *pinned.values())))
        if not region.free.any():
            raise InputError("The domain and the pins leave no cell free. Use a larger grid.")
        return region

    @property
    def inside(self) -> Mask:
        """A live pin counts as inside, wherever it is."""
        return (self.domain > 0) | self.held_live

    @property
    def held_live(self) -> Mask:
        return (self.live > 0) & (self.dead <= 0)

    @property
    def free(self) -> Mask:
        return (self.domain > 0) & (self.live <= 0) & (self.dead <= 0)

    def shaped(self, field: Floats) -> Floats:
        """The field, ending smoothly at the walls and the pins. Free cells keep their sign."""
        free = self.free
        slope = np.float32(_STEEPNESS * np.abs(field[free]).max())
        bounded = np.where(
            free, np.minimum(field, slope * self.domain), slope * np.minimum(self.domain, 0)
        )
        least = np.float32(1e-9) * slope
        return np.minimum(np.maximum(bounded, slope * self.live), least - slope * self.dead)


def full_size(grid: GridSection, domain: Array) -> Array:
    """A region's `domain`, with its outer wall moved out to the box. A mesh's is there already."""
    if grid.domain == "box" or grid.domain not in DOMAINS:
        return domain
    return _on_grid(_domain(grid, outwards=0.5 + _CLEAR), grid)


def _on_grid(depth: Array, grid: GridSection) -> Array:
    whole = np.broadcast_to(np.clip(depth, -REACH, REACH), grid.shape).astype(np.float32)
    return Symmetriser(grid)(whole)


def _domain(grid: GridSection, outwards: float = 0) -> Array:
    if not grid.domain:
        return np.array(REACH)
    wall = grid.wall or (_SHELL * max(grid.shape) if grid.domain in HOLLOW_DOMAINS else 0)
    if grid.domain in DOMAINS:
        depth = _built_in(grid)
    else:
        depth = _mesh(Path(grid.domain), grid.shape, 1, (0.5, 0.5, 0), wall + REACH, grid.up)
    return np.minimum(depth + outwards, wall - depth) if wall else depth + outwards


def _built_in(grid: GridSection) -> Array:
    """Stretched to the grid. On a plane, a ball is a disc and a torus a ring."""
    counts = (*grid.shape, *[min(grid.shape) | 1] * 2)[:3]
    sides = tuple(np.float32(max(count - 1, 1)) for count in counts)
    places = np.ix_(*(np.arange(side + 1, dtype=np.float32) for side in sides))
    name = HOLLOW_DOMAINS.get(str(grid.domain), str(grid.domain))
    depth = SHAPES[name].depth(ShapeBox(places, sides, grid.profile))
    # A box's walls stand half a cell beyond its outer cells.
    depth = np.broadcast_to(depth, np.broadcast(*places).shape) + (
        0.5 if name == "box" else -_CLEAR
    )
    return depth[(*map(slice, grid.shape), *(count // 2 for count in counts[len(grid.shape) :]))]


def _mesh(
    path: Path,
    shape: Shape,
    share: float,
    at: tuple[float, ...],
    reach: float,
    up: str | None = None,
) -> Array:
    """Fitted into a share of the box without stretching, as near to `at` as stays inside."""
    from tcaart.geometry import mesh_files, voxels

    if len(shape) < 3:
        raise InputError("A mesh needs a grid with three axes. On a plane, pin an image instead.")
    surface, box = mesh_files.read(path, up), np.array(shape, float)
    vertices = surface.vertices * (share * (box / surface.vertices.max(axis=0)).min())
    extent = vertices.max(axis=0)
    vertices += np.clip(np.multiply(at, box) - extent / 2, 0, box - extent) - 0.5
    return voxels.signed_distance(
        TriangleMesh(vertices.astype(np.float32), surface.faces),
        (shape[0], shape[1], shape[2]),
        reach,
    )


def depth_in_pin(pin: Pin, shape: Shape, name: str = "A pin", up: str | None = None) -> Array:
    """`name` is what a message calls it, and `up` is the axis of its mesh that points up."""
    if pin.mesh:
        return _mesh(Path(pin.mesh), shape, pin.size, pin.at, REACH, up)
    if len(shape) < 2:
        raise InputError("Text and images need a plane or a box. Remove grid.pins.")
    image = (
        images.lettering(pin.text)
        if pin.text
        else images.brightness(Path(pin.image or ""), _FINE * max(shape))
    )
    ink = np.asarray(page_with(image, pin, shape, _FINE)) < 0.5
    if not ink.any():
        raise InputError(
            f"{name} has no dark parts, and so holds nothing. Use a darker or larger one."
        )
    distance = (ndimage.distance_transform_edt(ink) - ndimage.distance_transform_edt(~ink)) / _FINE
    depth = images.on_grid(Image.fromarray(distance.astype(np.float32)), pin.axis, shape)
    return depth if len(shape) == 2 else np.minimum(depth, depth_in_slab(pin, shape))


def page_with(image: Image.Image, pin: Pin, shape: Shape, fine: int) -> Image.Image:
    """A white face of the grid, with `fine` pixels to a cell, and the image placed as the pin."""
    axes = images.seen_along(pin.axis, shape)
    page_size = fine * np.take(shape, axes)
    size = np.maximum(np.multiply(image.size, pin.size * (page_size / image.size).min()), 1).astype(
        int
    )
    x, y = page_size * [pin.at[axes[0]], 1 - pin.at[axes[1]]] - size / 2
    page = Image.new("F", tuple(page_size.tolist()), 1)
    page.paste(image.resize(tuple(size.tolist()), Image.Resampling.BILINEAR), (round(x), round(y)))
    return page


def depth_in_slab(pin: Pin, shape: Shape) -> Array:
    """Within the part of its axis that text or an image takes."""
    through = "xyz".index(pin.axis)
    along = np.indices(shape, sparse=True)[through] + 0.5 - pin.at[through] * shape[through]
    return pin.depth * shape[through] / 2 - np.abs(along)
