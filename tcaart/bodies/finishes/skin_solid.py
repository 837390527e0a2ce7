"""A skin as a sampled solid: its finish and its base, at the size that was asked."""

import dataclasses

import numpy as np

from tcaart.bodies import boxes, crumbs_and_cavities, walls
from tcaart.bodies.body import Solid
from tcaart.bodies.finishes import on_points
from tcaart.bodies.finishes.base import with_base
from tcaart.bodies.finishes.lace import lace
from tcaart.bodies.finishes.plain import plain
from tcaart.bodies.finishes.relief import relief
from tcaart.bodies.layout import at_least
from tcaart.geometry.point_cloud import FAR
from tcaart.numerics.arrays import Array
from tcaart.recipe import rings
from tcaart.runtime import preview_quality
from tcaart.runtime.errors import warn
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

_MOUTH = 0.3  # of a band's wall: the radius that rounds the edges of its bore


def finished_skin(volume: Volume) -> Solid:
    """Before its repairs."""
    form, finish, cloud = volume.recipe.form, volume.recipe.finish, volume.surface.cloud
    if finish == "plain":
        finished = plain(volume)._asdict()
    else:
        distance = on_points.distance_of(volume, cloud)
        finished = (lace if finish == "lace" else relief)(volume, distance)._asdict()
    if form.rim and cloud.edge.min() >= FAR:
        warn("form.rim has no effect on a skin with no open edge.")
    grid = finished.pop("grid")
    size = tuple(grid.sides.tolist())
    solid = Solid(size=size, two_tone=form.two_materials, sample_grid=grid, **finished)
    is_whole = solid.patterned is None and not preview_quality.is_preview()
    if finish == "lace" and form.min_wall and is_whole:
        solid = _on_thick_model(solid, form.min_wall * on_points.shrinkage(volume))
    if base := at_least(form.base, form):
        solid = with_base(solid, volume, base * on_points.shrinkage(volume))
    return solid


def _on_thick_model(solid: Solid, wall: float) -> Solid:
    """Lace is thickened only within its model, so the model's own thin places come first."""
    assert solid.envelope is not None
    bare = dataclasses.replace(solid, pattern=solid.envelope, envelope=None)
    thick = walls.thickened(bare, wall, [False] * 3)
    return dataclasses.replace(solid, envelope=thick.pattern)


def factors_for(extents: Array, volume: Volume) -> Array:
    """What scales an object with these sides to the size that was asked.

    A `height` is that of what is left above the foot, and a `size` is not.
    """
    skin, box = volume.surface.skin, volume.surface.size
    if volume.surface.keeps_scale:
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
    exact, sampled = stock.bounds, solid.bounds()
    own = (exact - grid.corner).clip(0) / grid.pitch * solid.spacing
    if grid.corner[2] > exact[0, 2]:  # What was cut off may have been the widest.
        own[:, :2] = sampled[:, :2]
    return np.array([np.minimum(sampled[0], own[0]), np.maximum(sampled[1], own[1])])


def fitted(solid: Solid, volume: Volume) -> Solid:
    """At the size that was asked, and with a ring's bore."""
    solid = _scaled(solid, volume)
    return _bored(solid, volume) if volume.recipe.form.bore else solid


def _bored(solid: Solid, volume: Volume) -> Solid:
    """The bore follows the band's own axis, which petals may leave far from the box's middle."""
    from tcaart.bodies import exact_parts

    grid, surface = solid.sample_grid, volume.surface
    assert grid
    axis = surface.size / 2
    if isinstance(surface, Sheet):
        axis = surface.first_box / 2 - surface.corner
    axis = (axis - grid.corner) / grid.pitch * solid.spacing
    is_round = volume.recipe.finish == "plain"  # Its rim is already.
    fillet = 0 if is_round else min(_MOUTH * rings.wall_of(volume.recipe), 1)
    return exact_parts.with_bore(solid, volume.recipe.form, axis[:2], fillet)


def _scaled(solid: Solid, volume: Volume) -> Solid:
    """By the little that makes the whole object, not just its skin, the size asked."""
    box = volume.surface.size
    factors = factors_for(np.ptp(bounds_of(solid), axis=0), volume)
    if (factors == 1).all():
        return solid
    scale = round(float(np.prod(factors[box > 0]) ** (1 / np.count_nonzero(box))), 3)
    return crumbs_and_cavities.noted(boxes.scaled(solid, factors), "scaled", scale)
