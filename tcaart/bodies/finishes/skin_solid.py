"""A skin as a sampled solid: its finish and its base, at the size that was asked."""

import dataclasses

import numpy as np
from scipy import ndimage

from tcaart.bodies import boxes, crumbs_and_cavities, fittings, walls
from tcaart.bodies.body import SampleGrid, Solid, Stock
from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.lace import lace
from tcaart.bodies.finishes.relief import relief
from tcaart.bodies.layout import at_least
from tcaart.geometry.point_cloud import FAR
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import preview_quality
from tcaart.runtime.errors import warn
from tcaart.simulation.volume import Volume

_FILLET = 2.0  # samples, round a base


def finished_skin(volume: Volume) -> Solid:
    """Before its repairs."""
    form, finish, cloud = volume.recipe.form, volume.recipe.finish, volume.surface.cloud
    distance = samples.distance_of(volume, cloud)
    finished = (lace if finish == "lace" else relief)(volume, distance)._asdict()
    if form.rim and cloud.edge.min() >= FAR:
        warn("form.rim has no effect on a skin with no open edge.")
    grid = finished.pop("grid")
    size = tuple((grid.pitch * (np.array(grid.shape) - 1)).tolist())
    solid = Solid(size=size, two_tone=form.two_materials, sample_grid=grid, **finished)
    is_whole = solid.patterned is None and not preview_quality.is_preview()
    if finish == "lace" and form.min_wall and is_whole:
        solid = _on_thick_model(solid, form.min_wall * samples.shrinkage(volume))
    if base := at_least(form.base, form):
        solid = _with_base(solid, volume, base * samples.shrinkage(volume))
    return solid


def _on_thick_model(solid: Solid, wall: float) -> Solid:
    """Lace is thickened only within its model, so the model's own thin places come first."""
    assert solid.envelope is not None
    plain = dataclasses.replace(solid, pattern=solid.envelope, envelope=None)
    thick = walls.thickened(plain, wall, [False] * 3)
    return dataclasses.replace(solid, envelope=thick.pattern)


def _with_base(solid: Solid, volume: Volume, thickness: float) -> Solid:
    grid, stock = solid.sample_grid, solid.stock
    assert grid and stock
    top = thickness / grid.pitch
    layers = min(int(top + REACH) + 5, grid.shape[2])
    slab = (top - np.arange(layers, dtype=np.float32)).clip(-2 * REACH, REACH)
    outline, is_bore = _outline(volume, grid, stock, layers, top), _bores(solid, volume, top)
    plate = np.broadcast_to(np.minimum(outline, slab), (*grid.shape[:2], layers))

    def with_plate(distance: Floats | None) -> Floats | None:
        if distance is None:
            return None
        distance = distance.copy()
        own = distance[..., :layers]
        plain = np.maximum(own, plate)
        # Where the model's own side is the plate's, there is no corner to fill.
        fillet = (fittings.filleted(own, plate, _FILLET) - plain) * np.clip(
            outline - own - 0.5, 0, 1
        )
        np.copyto(own, plain + fillet, where=~is_bore[..., None])
        return distance

    kept = solid.kept
    if solid.shape is not None and kept is None:
        kept = np.full_like(solid.pattern, -REACH)
    solid = dataclasses.replace(solid, shape=with_plate(solid.shape), kept=with_plate(kept))
    if solid.envelope is None:
        return dataclasses.replace(solid, pattern=with_plate(solid.pattern))  # type: ignore[arg-type]
    if not solid.two_tone:  # The envelope gives the plate its outline.
        lowest = solid.pattern[..., :layers]
        lowest[:] = fittings.smooth_max(lowest, slab + 0.3, _FILLET).clip(None, REACH)
    return dataclasses.replace(solid, envelope=with_plate(solid.envelope))


def _bores(solid: Solid, volume: Volume, top: float) -> Mask:
    """The columns of samples in and round the protected holes that a base would close."""
    grid = solid.sample_grid
    assert grid and solid.model is not None
    section = (solid.model[..., : int(top) + 1] > 0).all(axis=2)
    holes = ndimage.grey_dilation(
        ndimage.label(ndimage.binary_fill_holes(section) & ~section)[0], 7
    )
    if not holes.any():
        return holes > 0
    places = (volume.surface.protected(grid.pitch) - grid.corner) / grid.pitch
    x, y, _ = np.rint(places[np.abs(places[:, 2] - top / 2) < top / 2]).astype(np.intp).T
    return np.isin(holes, holes[x, y]) & (holes > 0)


def _outline(volume: Volume, grid: SampleGrid, stock: Stock, layers: int, top: float) -> Array:
    """Of the base: a floor in an open foot, or else a plate under the model."""
    surface = volume.surface
    if stock.wall and not surface.is_flat and _stands_on_rim(volume):
        within = samples.distance_from(grid, surface.mesh.closed(), 2 * REACH, layers)
        above_cap = min(max(int(-grid.corner[2] / grid.pitch) + 4, 0), layers - 1)
        within[..., :above_cap] = within[..., above_cap, None]
        return within - min(stock.wall / 2 / grid.pitch, REACH / 2)  # It ends within the wall.
    height = max(top, fittings.PLINTH * grid.shape[2] * surface.skin.is_mesh)
    closed = stock.closed if surface.is_flat else surface.mesh.closed()
    return fittings.footprint(samples.distance_from(grid, closed, REACH, int(height) + 8), height)


def _stands_on_rim(volume: Volume) -> bool:
    mesh = volume.surface.mesh
    return bool(mesh.mesh.vertices[mesh.caps[:, 0], 2].min() < 0.01 * mesh.size[2])


def factors_for(extents: Array, volume: Volume) -> Array:
    """What scales an object with these sides to the size that was asked.

    A `height` is that of what is left above the foot, and a `size` is not.
    """
    skin, box = volume.surface.skin, volume.surface.size
    if skin.is_mesh and not (skin.height or skin.size):
        return np.ones(3)
    if not skin.height:
        extents = extents + np.array([0, 0, volume.recipe.form.foot or 0])
    # Lace fills a built-in shape's box, though it loses a little to its sole and its holes.
    fills = volume.recipe.finish == "lace" and not (skin.is_mesh or volume.recipe.form.foot)
    if fills or isinstance(skin.size, tuple):
        factors = box / extents
    else:
        axis = (2 if box[2] else 1) if skin.height else int(box.argmax())
        factors = np.full(3, box[axis] / extents[axis])
    return np.where(box > 0, factors, 1)  # A flat one keeps its thickness.


def bounds_of(solid: Solid) -> Array:
    """The samples miss a sharp corner or a thin tip, and the stock has them."""
    grid, stock = solid.sample_grid, solid.stock
    assert grid and stock
    own = (stock.bounds - grid.corner).clip(0) / grid.pitch * solid.spacing
    if grid.corner[2] > stock.bounds[0, 2]:  # What was cut off may have been the widest.
        own[:, :2] = solid.bounds()[:, :2]
    return np.array([np.minimum(solid.bounds()[0], own[0]), np.maximum(solid.bounds()[1], own[1])])


def fitted(solid: Solid, volume: Volume) -> Solid:
    """Scaled by the little that makes the whole object, not just its skin, the size asked."""
    box = volume.surface.size
    factors = factors_for(np.ptp(bounds_of(solid), axis=0), volume)
    if (factors == 1).all():
        return solid
    scale = round(float(np.prod(factors[box > 0]) ** (1 / np.count_nonzero(box))), 3)
    return crumbs_and_cavities.noted(boxes.scaled(solid, factors), "scaled", scale)
