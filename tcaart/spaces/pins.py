"""Text, images and meshes, placed in a grid of cells as pins and starts place them."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.geometry import images
from tcaart.geometry.triangle_mesh import TriangleMesh, transformed
from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.smoothing import REACH
from tcaart.recipe import map_values
from tcaart.recipe.kinds import InnerPiece
from tcaart.recipe.maps import PLACE
from tcaart.recipe.pins_and_symmetry import Pin
from tcaart.recipe.starts import ImageStart
from tcaart.runtime import threads
from tcaart.runtime.errors import InputError
from tcaart.spaces import inner_pieces
from tcaart.spaces.regions import Region

_FINE = 4  # pixels to a cell, for a pin's smooth outline


def fitted_mesh(
    mesh: str | InnerPiece,
    shape: Shape,
    share: float,
    at: tuple[float, ...],
    reach: float,
    up: str | None = None,
    instead: str | InnerPiece | None = None,
) -> Array:
    """The signed distance of a mesh in a share of the box, as near to `at` as stays inside.

    Another mesh may be measured `instead`, which is moved and scaled along with it.
    """
    from tcaart.geometry import mesh_files, voxels

    if len(shape) < 3:
        raise InputError("A mesh needs a grid with three axes. On a plane, pin an image instead.")
    path = inner_pieces.source_of(mesh)
    surface, box = mesh_files.read(path, up), np.array(shape, float)
    scale = share * (box / surface.vertices.max(axis=0)).min()
    vertices, faces = surface.vertices * scale, surface.faces
    extent = vertices.max(axis=0)
    if instead:
        model, other = (
            mesh_files.read_whole(path),
            mesh_files.read_whole(inner_pieces.source_of(instead)),
        )
        vertices = scale * transformed(other.vertices_beside(model), model.placement(up))
        faces = other.faces
    vertices += np.clip(np.multiply(at, box) - extent / 2, 0, box - extent) - 0.5
    placed = TriangleMesh(vertices.astype(np.float32), faces)
    return voxels.signed_distance(placed, shape, reach)


def region_of(pin: Pin, shape: Shape, name: str = "A pin", up: str | None = None) -> Region:
    """`name` is what a message calls it, and `up` is the axis of its mesh that points up."""
    if pin.mesh:
        return Region(fitted_mesh(pin.mesh, shape, pin.share, pin.centre, REACH, up))
    if pin.region:
        return _compared(pin.region, shape)
    if len(shape) < 2:
        raise InputError("Text and images need a plane or a box. Remove grid.pins.")
    image = (
        images.lettering(pin.text)
        if pin.text
        else images.brightness(Path(pin.image or ""), _FINE * max(shape))
    )
    ink = np.asarray(_page_with(image, pin, shape, _FINE)) < 0.5
    if not ink.any():
        raise InputError(
            f"{name} has no dark parts, and so holds nothing. Use a darker or larger one."
        )
    flat = images.on_grid(_distance_within(ink.tobytes(), ink.shape), pin.axis, shape)
    return Region(flat if len(shape) == 2 else np.minimum(flat, _slab(pin, shape).distance))


@lru_cache(maxsize=1)
def _distance_within(pixels: bytes, shape: Shape) -> Image.Image:
    """In cells. The last is kept, since most changes in the studio leave a pin as it was."""
    ink = np.frombuffer(pixels, bool).reshape(shape)
    within, beyond = threads.each(ndimage.distance_transform_edt, [ink, ~ink])
    return Image.fromarray(((within - beyond) / _FINE).astype(np.float32))


def _compared(text: str, shape: Shape) -> Region:
    values = map_values.expressed("grid.pins", text, map_values.on_grid(shape), PLACE)
    inside = np.broadcast_to(values > 0, shape)
    if inside.all() or not inside.any():
        return Region(np.where(inside, REACH, -REACH))
    within, beyond = (ndimage.distance_transform_edt(side) - 0.5 for side in (inside, ~inside))
    return Region(np.where(inside, within, -beyond))


def _page_with(image: Image.Image, pin: Pin, shape: Shape, fine: int) -> Image.Image:
    """A white face of the grid, with `fine` pixels to a cell, and the image placed as the pin."""
    axes = images.seen_along(pin.axis, shape)
    page_size = fine * np.take(shape, axes)
    size = np.maximum(
        np.multiply(image.size, pin.share * (page_size / image.size).min()), 1
    ).astype(int)
    x, y = page_size * [pin.centre[axes[0]], 1 - pin.centre[axes[1]]] - size / 2
    page = Image.new("F", tuple(page_size.tolist()), 1)
    page.paste(image.resize(tuple(size.tolist()), Image.Resampling.BILINEAR), (round(x), round(y)))
    return page


def _slab(pin: Pin, shape: Shape) -> Region:
    """The part of its axis that text or an image takes."""
    through = "xyz".index(pin.axis)
    along = np.indices(shape, sparse=True)[through] + 0.5 - pin.centre[through] * shape[through]
    return Region(pin.depth * shape[through] / 2 - np.abs(along))


def darkness(start: ImageStart, pin: Pin, shape: Shape) -> Array:
    """An image's darkness where the pin places it, shaped to broadcast over the grid."""
    image = images.brightness(Path(start.image), max(shape))
    if start.invert:
        image = Image.fromarray(1 - np.asarray(image))
    # A rounding error must not leave a row of cells bare.
    page = _page_with(image, pin.model_copy(update={"size": pin.share + 1e-9}), shape, 1)
    ink = 1 - images.on_grid(page, pin.axis, shape).clip(0, 1).round(6)
    return ink * _slab(pin, shape).cover() if len(shape) == 3 else ink
