"""Lace: holes through the model's own wall, or into a hollow under its surface."""

import dataclasses

import numpy as np

from tcaart.bodies.body import SampleGrid
from tcaart.bodies.finishes import borders, guards, hollow, on_points, round_walls, samples, stock
from tcaart.bodies.finishes.samples import FinishedSamples, rounded
from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import THICKEST_WALL
from tcaart.geometry.splatting import Band
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_THICKNESS
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Volume

_FOOT = 0.3  # of its thickness is cut off a round built-in shape, for it to stand on
_FINEST = 1.8  # of a model's wall: as a finish so thick does, it gets about 1.5 samples or more
_SLIM, _STOUT = 0.9, 1.3  # wavelengths through the model: no hole, and every hole


def lace(volume: Volume, distance: Floats) -> FinishedSamples:
    form, surface = volume.recipe.form, volume.surface
    cloud, waves, is_wall = surface.cloud, surface.wavelengths, stock.is_wall(volume)
    thickness = on_points.lengths(volume, "thickness", USUAL_THICKNESS, least=form.min_wall or 0)
    thinnest, thickest = float(thickness.min()), float(thickness.max())
    if thickest > surface.size.max():
        raise InputError(
            f"Lace of {thickest:g} mm is thicker than the skin is long. Make it thinner."
        )
    # A wall that varies is cut from a thicker one.
    varies = thinnest < thickest
    whole = thickest + varies * 0.6 * thinnest
    if is_wall and surface.skin.is_sheet:  # A grown sheet has a round rim.
        material = round_walls.round_wall(volume, np.full(len(cloud), whole, np.float32))
    else:
        material = stock.stock_of(volume, whole, _FOOT * thinnest)
    own_wall = None if is_wall or not surface.wall_faces else surface.wall_faces.paired
    finest = thinnest if own_wall is None else float(np.median(cloud.thickness[own_wall]))
    if not is_wall:  # A wall of the model's own must not fall between the samples.
        finest = min(finest, _FINEST * _mean_thickness(material.closed))
    grid = samples.grid_round(volume, material, finest, 0)
    model = samples.model_in(grid, material.closed, thickest / grid.pitch + REACH)

    if is_wall:
        behind = cloud.points - (material.wall + 2 * grid.pitch) * cloud.normals
        is_solid = filters.at_points(model, (behind - grid.corner) / grid.pitch) > 2
        is_solid &= not surface.skin.is_sheet  # Only its next fold could lie there.
        is_pierced = cloud.smoothed(is_solid.astype(np.float32), 2) < 0.5  # A part may be closed.
        deepest = np.where(is_pierced, material.wall, thickness)
    else:
        is_pierced = _pierced(volume, grid, model, thickness)
        deepest = np.where(is_pierced, cloud.thickness, thickness)
    fits = (surface.protected(grid.pitch, with_keep=False) - grid.corner) / grid.pitch
    model_depth, deepest = hollow.within_parts(volume, grid, model, fits, deepest)
    half = np.minimum(thickness, deepest) / 2
    radii = radii_of(volume, distance, half)
    holes, slim = holes_of(
        volume, grid.pitch, material.floor, distance, is_pierced, thickness, radii
    )
    is_hollow = ~is_pierced & (slim < 0.5) & (surface.border > 0)
    if form.thickness and not (is_wall or is_hollow.any()) and is_pierced.any():
        warn("form.thickness has no effect on a model with walls of its own, which are pierced.")

    values = [-holes, radii, deepest, thickness, surface.border.clip(-99, 99)]
    # The far face of a pierced wall must not hold the holes shut with its own plain points.
    is_chosen = surface.border > -on_points.margin_of(volume) - 0.6 * cloud.spacing
    if is_wall and not (surface.is_flat or surface.has_inside) and is_pierced.all():
        band = samples.band_in_wall(grid, cloud, values, material.wall, 2.5 * grid.pitch)
        band = dataclasses.replace(band, height=band.height - np.float32(material.wall / 2))
    else:
        reach = float(deepest.max()) + 2.5 * grid.pitch
        band = samples.band_of(grid, cloud, values, reach, is_chosen)
    within, radius, deepest, thickness, border = band.values
    within = np.maximum(within, -border - grid.pitch)
    depth, in_part = (each.flat[band.samples] * grid.pitch for each in (model, model_depth))
    struts = _struts(grid, band, within, radius, depth, deepest)
    struts = np.maximum(struts, guards.guard(volume, grid, band, depth, struts < 2 * grid.pitch))

    # `wall` is all but the hollow, and `inner` is that in the band, in millimetres.
    wall, inner = np.full(grid.shape, REACH, np.float32), np.full_like(depth, np.inf)
    if is_hollow.any():
        core = -wall if is_hollow.all() else hollow.core(volume, grid, material, is_hollow, fits)
        wall = -rounded(model_depth - np.float32(thickest / grid.pitch), -core, 2)
        inner = -rounded(in_part - thickness, -grid.pitch * core.flat[band.samples], 2 * grid.pitch)
    elif is_wall and varies:  # A plate keeps its underside, and a vessel its outside.
        inner = thickness + (-material.wall - band.height if surface.is_flat else band.height)
    inner = np.minimum(inner, 2 * REACH * grid.pitch)
    pattern = wall.clip(-REACH, REACH)
    pattern.flat[band.samples] = (rounded(struts, inner, radius) / grid.pitch).clip(-REACH, REACH)
    model = model.clip(-REACH, REACH)
    finished = FinishedSamples(
        grid, material, model, pattern, samples.patterned(volume, grid, band, border)
    )
    if not form.overhang:
        return finished._replace(envelope=model)
    wall.flat[band.samples] = inner / grid.pitch
    shape = np.minimum(model, wall).clip(-REACH, REACH)
    kept = None
    if cloud.edge.min() < waves.max():  # An open edge's border must stay whole.
        rim = borders.width_at_edges(volume, 1.4 * thickest)
        within_rim = 0.8 * rim - samples.from_edges(grid, cloud, band)
        kept = np.minimum(samples.filled(grid, band, within_rim), shape)
    return finished._replace(envelope=model, shape=shape, kept=kept)


def _mean_thickness(closed: TriangleMesh) -> float:
    corners = closed.vertices[closed.faces].astype(float)
    return abs(float(np.vdot(corners[:, 0], normals(corners)))) / 3 / closed.area()


def _pierced(volume: Volume, grid: SampleGrid, model: Floats, thickness: Array) -> Mask:
    """The points on a wall of the model's own, whose other face has the same pattern or none."""
    surface, cloud = volume.surface, volume.surface.cloud
    paired = surface.wall_faces.paired if surface.wall_faces else np.zeros(len(cloud), bool)
    is_thin = cloud.thickness < np.maximum(THICKEST_WALL * surface.wavelengths, 3 * thickness)
    thin = np.flatnonzero(is_thin)
    if not len(thin):
        return paired
    ways, through = cloud.normals[thin], cloud.thickness[thin, None]
    behind = cloud.points[thin] - through * ways
    beyond = (behind - grid.pitch / 2 * ways - grid.corner) / grid.pitch
    slopes = filters.slopes_at(model, beyond).T
    # The samples begin at the floor, so a face that lies on it has no slope there.
    faces_back = np.where(beyond[:, 2] < 0.5, ways[:, 2], (slopes * ways).sum(axis=1)) > 0.8
    near = cloud.nearest(behind, None, 8)
    is_opposite = np.einsum("nki,ni->nk", cloud.normals[near.numbers], ways) < -0.5
    is_near = near.distances < 1.5 * cloud.spacing[thin, None]
    is_patterned = (is_opposite & is_near & (surface.border[near.numbers] > 0)).any(axis=1)
    one_sided = np.zeros(len(cloud), np.float32)
    one_sided[thin] = faces_back & ~is_patterned
    is_flat = on_points.sharpness(volume) * np.maximum(cloud.thickness, cloud.spacing) < 0.5
    is_plain = surface.border <= 0
    goes_through = cloud.smoothed(one_sided * is_flat + is_plain * (1 - one_sided) / 2, 2) > 0.5
    return (paired | goes_through) & is_thin


def radii_of(volume: Volume, distance: Floats, half: Array) -> Array:
    """Those that round the struts' edges, in a wall that is twice `half` thick."""
    surface = volume.surface
    within = np.where(surface.border > 0, distance, 0)
    return np.clip(on_points.half_widths(within, surface.wavelengths, 0.75), 0.35 * half, half)


def holes_of(
    volume: Volume, pitch: float, floor: float, distance: Floats, is_pierced: Mask,
    thickness: Array, radii: Array,
) -> tuple[Floats, Array]:  # fmt: skip
    """The signed distance within the holes, and how far each point is too slim for one."""
    surface, cloud, waves = volume.surface, volume.surface.cloud, volume.surface.wavelengths
    # The tip of a finger is thick along the finger, but sharply curved.
    width = np.minimum(cloud.thickness, 1.7 / (on_points.sharpness(volume) + 1e-9))
    through = np.where(is_pierced, np.inf, width / waves).clip(None, 1.3 * _STOUT)
    slim = np.clip((_STOUT - cloud.smoothed(through, 6)) / (_STOUT - _SLIM), 0, 1)

    rim = 0.9 if surface.skin.is_sheet else 1.4  # A sheet's round rim lies beyond its edge.
    room = borders.room_of(volume, rim * thickness, floor)
    if is_pierced.any() and not is_pierced.all():  # A wall's lips and ribs stay whole.
        side = cloud.smoothed(is_pierced.astype(np.float32), 2) - 0.5
        lip = np.abs(cloud_fields.signed_distance(cloud, side, waves))
        room = np.minimum(room, lip - np.where(side > 0, 0.1, 0.7) * waves)
    room = np.minimum(room, guards.room_before_guard(volume, pitch))
    cut = None
    if pins := surface.constraints:
        cut = (pins.live if volume.recipe.form.part == "dead" else pins.dead).distance
        room = np.minimum(room, -0.6 * thickness - cut)
    room -= radii / 2  # A hole is widest at the surface.
    holes = borders.ended_whole(volume, -distance - slim**2 * (waves / 2), room, all_scraps=True)
    holes = holes if cut is None else np.maximum(holes, cut)
    if np.average(holes > 0, weights=cloud.areas * (surface.border > 0)) < 0.05:
        warn(
            "The lace has few holes or none, since most of the model is too slim or too narrow. "
            "Try a shorter skin.wavelength, or a larger skin."
        )
    return holes, slim


def _struts(
    grid: SampleGrid, band: Band, within: Array, radius: Array, depth: Array, deepest: Array
) -> Array:
    """All but the holes, which flare towards the model's faces and end a little past them."""
    # A parabola, which is upright a radius down, and meets the surface at 45°.
    flare = np.clip(radius - depth, 0, radius + 2 * grid.pitch) ** 2 / (2 * radius)
    # Where another face is nearer in front of this one, the hole would cut into that.
    ends = np.maximum(band.height + depth - grid.pitch, -band.height - deepest - 1.5 * grid.pitch)
    return np.maximum(within - flare, 3 * ends)
