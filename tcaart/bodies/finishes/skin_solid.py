"""A skin as a solid: its finish and its base, at the size that was asked."""

import numpy as np

from tcaart.bodies import boxes, crumbs_and_cavities, fittings
from tcaart.bodies.body import SampleGrid, Solid
from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.lace import lace
from tcaart.bodies.finishes.relief import relief
from tcaart.bodies.layout import at_least
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.numerics.arrays import Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime.errors import warn
from tcaart.simulation.volume import Volume

_MOST_STRETCH = 1.15  # More would spoil the holes and the walls that were asked for.


def finished_skin(volume: Volume) -> Solid:
    """Before its repairs."""
    form, finish, cloud = volume.recipe.form, volume.recipe.finish, volume.surface.cloud
    distance = samples.distance_of(volume, cloud)
    finished = lace if finish == "lace" else relief
    grid, pattern, envelope, shape, kept = finished(volume, cloud, distance)
    if form.rim and cloud.edge.min() >= FAR and finish != "lace":
        warn("form.rim has no effect on a skin with no open edge.")
    if base := at_least(form.base, form):
        plate = _base(volume, cloud, grid, base + (form.foot or 0))
        lowest = slice(plate.shape[2])
        if shape is not None and kept is None:
            kept = np.full_like(pattern, -REACH)
        for values in (pattern if envelope is None else envelope, shape, kept):
            if values is not None:
                united = fittings.smooth_max(values[..., lowest], plate, 2)
                values[..., lowest] = united.clip(None, REACH)
    size = tuple((grid.pitch * (np.array(grid.shape) - 1)).tolist())
    two_tone = finish == "inlay"
    return Solid(
        pattern, size, envelope, two_tone=two_tone, shape=shape, kept=kept, sample_grid=grid
    )


def _base(volume: Volume, cloud: PointCloud, grid: SampleGrid, thickness: float) -> Floats:
    """The lowest layers: a floor in an open foot, or else a plate under the model's outline."""
    skin = volume.surface.skin
    mesh, top = volume.surface.mesh, thickness / grid.pitch
    layers = min(int(top + REACH) + 5, grid.shape[2])
    if volume.surface.is_flat:  # It is the skin's own outline, right through.
        band = samples.band_of(grid, cloud, [cloud.edge], 3 * grid.pitch)
        sheet = samples.filled(grid, band, band.edge - grid.pitch)
        within = fittings.footprint(sheet, grid.shape[2])
    elif samples.stands_on_rim(volume, cloud) and mesh.is_vessel:
        within = samples.model_in(grid, mesh, REACH, layers)
        above_cap = min(max(int(-grid.corner[2] / grid.pitch) + 4, 0), layers - 1)
        within[..., :above_cap] = within[..., above_cap, None]
    else:
        height = max(top, fittings.PLINTH * grid.shape[2] * skin.is_mesh)
        within = fittings.footprint(samples.model_in(grid, mesh, REACH, int(height) + 8), height)
    return np.minimum(within, top - np.arange(layers, dtype=np.float32)).clip(-2 * REACH, REACH)


def model_in(solid: Solid, volume: Volume) -> Floats:
    """The signed distance from the skin's model. A flat one is as thick as the solid."""
    mesh, grid = volume.surface.mesh, solid.sample_grid
    assert grid
    if volume.surface.is_flat:
        closed = mesh.extruded(grid.corner[2] - grid.pitch, grid.corner[2] + solid.bounds()[1, 2])
    else:
        closed = mesh.closed()
    return samples.distance_from(grid, closed, REACH)


def fitted(solid: Solid, volume: Volume) -> Solid:
    """Scaled by the little that makes the whole object, not just its skin, the size asked."""
    skin, box = volume.surface.skin, volume.surface.size
    if skin.is_mesh and not (skin.height or skin.size):
        return solid
    extents = np.ptp(solid.bounds(), axis=0)
    if isinstance(skin.size, tuple):
        factors = box / extents
    else:
        axis = (2 if box[2] else 1) if skin.height else int(box.argmax())
        factors = np.full(3, box[axis] / extents[axis])
    factors = np.where(box > 0, factors, 1)  # A flat one keeps its thickness.
    if factors.max() > _MOST_STRETCH and not isinstance(skin.size, tuple):
        warn(
            "A part of the model is too slim to be made, so the object is smaller than was asked. "
            "Thicken that part, or remove it."
        )
        return solid
    scale = round(float(np.prod(factors[box > 0]) ** (1 / np.count_nonzero(box))), 3)
    return crumbs_and_cavities.noted(boxes.scaled(solid, factors), "scaled", scale)
