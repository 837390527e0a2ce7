"""Emboss, engrave and inlay: on the solid model, or on a shell."""

import math

import numpy as np

from tcaart.bodies.finishes import samples
from tcaart.bodies.finishes.samples import FinishedSamples, filled, rounded
from tcaart.bodies.fittings import smooth_max
from tcaart.bodies.layout import at_least
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume

_RELIEF, _INLAY, _WALL = 1.0, 1.2, 2.0  # mm, unless they are given
_LIP = 1.0  # mm, the most radius of a shell's edge
_DEEPEST = 0.3  # of the way through the model, for an engraving


def relief(volume: Volume, cloud: PointCloud, distance: Floats) -> FinishedSamples:
    form, finish, box = volume.recipe.form, volume.recipe.finish, volume.surface.size.tolist()
    mesh, waves = volume.surface.mesh, volume.surface.wavelengths
    depth = form.depth or (_INLAY if finish == "inlay" else _RELIEF)
    if max(depth, form.wall or 0) > max(box):
        raise InputError("form.depth and form.wall must be less than the skin is long. Lower them.")
    is_shell = mesh.is_vessel or (bool(form.wall) and cloud.edge.min() < FAR)
    wall = at_least(form.wall or (_WALL if is_shell else None), form) or 0
    wall += depth if wall and finish != "emboss" else 0  # The wall is what is left beneath.
    if not box[2]:
        bottom = 0.02 * depth - wall
    elif is_shell and samples.stands_on_rim(volume, cloud):
        bottom = wall / 4
    else:
        bottom = samples.sole(volume, cloud)
    beyond = max(depth * (finish == "emboss"), wall * is_shell)
    grid = samples.grid_round(volume, min(2.5 * depth, wall or math.inf), beyond, bottom)

    clear = cloud.edge - (at_least(form.rim, form) or 0.2 * waves)
    distance = -smooth_max(-distance, -clear, 0.15 * waves)
    widest = samples.half_widths(distance, waves, 0.9)
    crests = np.zeros(len(cloud)) if finish == "inlay" else _crests(volume, cloud, depth, is_shell)
    reach = max(depth, wall * is_shell) + 3 * grid.pitch
    band = samples.band_of(grid, cloud, [distance, widest, crests], reach)
    within, width, crest = band.values
    rise = crest * _ridge_profile(within / width)
    if is_shell:
        below = -band.height

        def under(top: Array) -> Floats:
            within_wall = np.minimum(top + below, wall - below)
            return filled(grid, band, rounded(band.edge, within_wall, min(wall / 2.5, _LIP)))

    else:
        model = samples.model_in(grid, mesh, max(depth, wall) / grid.pitch + REACH)
        below = model.flat[band.samples] * grid.pitch

        def under(top: Array) -> Floats:
            raised = model.copy()
            raised.flat[band.samples] += top / grid.pitch
            hollowed = np.minimum(raised, wall / grid.pitch - model) if wall else raised
            return hollowed.clip(-REACH, REACH)

    body, shape = under(rise), under(np.maximum(crest, 0)) if form.overhang else None
    if finish != "inlay":
        return FinishedSamples(grid, body, None, shape)
    inlay = rounded(within, depth - below, min(depth / 2, 0.1 * waves.min()))
    return FinishedSamples(grid, filled(grid, band, inlay), body)


def _crests(volume: Volume, cloud: PointCloud, depth: float, is_shell: bool) -> Array:
    """The relief's height at each point. It dies down where it would fray, and on the floor."""
    share = 1 / (1 + (0.62 * cloud.sharpness() * volume.surface.wavelengths) ** 4)
    if height := float(volume.surface.size[2]):
        share *= ~((cloud.normals[:, 2] < -0.5) & (cloud.points[:, 2] < depth / 2 + 0.02 * height))
    share = cloud.smoothed(np.minimum(share, cloud.smoothed(share, 6) ** 2), 6)
    if volume.recipe.finish == "emboss":
        return depth * share
    if is_shell:
        return -share * depth
    return -share * cloud.smoothed(np.minimum(_DEEPEST * cloud.thickness, depth), 6)


def _ridge_profile(share: Array) -> Array:
    """A ridge's height across it, from its foot a little outside the outline to its crest at 1."""
    t = np.clip((share + 0.45) / 1.5, 0, 1)
    return np.sin(np.pi / 2 * t * t * (3 - 2 * t)) ** 1.2
