"""Emboss, engrave and inlay: on the solid model, or on a wall behind its faces."""

import dataclasses
import math

import numpy as np

from tcaart.bodies.body import SampleGrid
from tcaart.bodies.finishes import borders, guards, on_points, round_walls, samples, stock
from tcaart.bodies.finishes.samples import FinishedSamples, rounded
from tcaart.bodies.layout import at_least
from tcaart.geometry import cloud_fields
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_DEPTHS, USUAL_WALL
from tcaart.runtime.errors import InputError, PatternError
from tcaart.simulation.volume import Volume

_DEEPEST = {"engrave": 0.3, "inlay": 0.6}  # of the way through the model
_WIDEST = 0.35  # of a gap in front of a face, which a ridge may fill
_FAINTEST = 0.3  # of the depth: where a relief could not have so much, there is none
_FOOT = 0.45  # of a ridge's half width: its foot lies so far outside the pattern's outline
SECOND_MATERIAL = _FOOT / 3  # of that half width: a second material reaches so far outside it
_ROOT = 0.6  # mm that a second material reaches below its relief


def relief(volume: Volume, distance: Floats) -> FinishedSamples:
    form, finish, surface = volume.recipe.form, str(volume.recipe.finish), volume.surface
    cloud, waves, is_wall = surface.cloud, surface.wavelengths, stock.is_wall(volume)
    depths = on_points.lengths(volume, "depth", USUAL_DEPTHS[finish])
    deepest = float(depths.max())
    if max(deepest, form.wall or 0) > surface.size.max():
        raise InputError("form.depth and form.wall must be less than the skin is long. Lower them.")
    wall = on_points.shrinkage(volume) * (at_least(form.wall or USUAL_WALL * is_wall, form) or 0)
    on_floor, is_two_sided = _on_floor(volume, deepest), is_wall and surface.skin.is_sheet
    if is_two_sided:  # A grown sheet shows both of its faces, and its folds leave no more room.
        depths = np.minimum(depths, _DEEPEST.get(finish, math.inf) * wall)
        material = round_walls.round_wall(volume, np.full(len(cloud), wall, np.float32))
    else:
        wall += deepest if wall and finish != "emboss" else 0  # The wall is what is left beneath.
        material = stock.stock_of(volume, wall)
    if finish == "emboss" and _is_asked_for(volume, on_floor) and not (form.foot or form.base):
        material = material._replace(floor=material.floor - 2 * deepest)
    thinnest = min(2.5 * max(float(depths.min()), deepest / 2), wall or math.inf)
    grid = samples.grid_round(volume, material, thinnest, deepest * (finish == "emboss"))
    model = samples.model_in(grid, material.closed, max(deepest, wall) / grid.pitch + REACH)

    most = _most_in_gaps(volume, grid, model, depths, wall * is_two_sided)
    distance, widths, depths = ridges_of(volume, distance, depths, material.floor, most)
    if finish != "emboss" and not is_wall:
        depths = np.minimum(
            depths, cloud.smoothed(np.minimum(_DEEPEST[finish] * cloud.thickness, depths), 6)
        )

    values = [distance, widths, depths, surface.border.clip(-99, 99)]
    if is_two_sided:
        beyond = deepest * (finish == "emboss") + 2.5 * grid.pitch
        band = samples.band_in_wall(grid, cloud, values, wall, beyond)
        band = dataclasses.replace(band, height=np.abs(band.height) - np.float32(wall / 2))
    else:
        band = samples.band_of(grid, cloud, values, deepest + _ROOT + 3 * grid.pitch)
    within, width, crest, border = band.values
    within = np.minimum(within, border + grid.pitch)
    depth = model.flat[band.samples] * grid.pitch
    # A sample that is nearer to another face belongs to that one.
    own = np.clip(2 - np.abs(band.height + depth) / (0.75 * grid.pitch), 0, 1)
    guard = guards.guard(volume, grid, band, depth, within > -width)
    ridges = np.zeros(grid.shape, np.float32)
    ridges.flat[band.samples] = crest * ridge_profile(within / width)
    rise = smoothing.polished(ridges).flat[band.samples].clip(0, crest) * own

    def under(top: Array) -> Floats:
        raised = model.copy()
        if finish != "inlay":
            top = top if finish == "emboss" else np.clip(guard - depth, -top, 0)
            raised.flat[band.samples] += top / grid.pitch
        if wall and not is_wall:
            np.minimum(raised, wall / grid.pitch - model, out=raised)
        return raised.clip(-REACH, REACH)

    body, patterned = under(rise), samples.patterned(volume, grid, band, border)
    finished = FinishedSamples(grid, material, model.clip(-REACH, REACH), body, patterned)
    if not form.two_materials:
        # The shape rises from the plain area too gently to overhang.
        tops = np.clip(border / 8 + deepest, 0, deepest) * own * (finish == "emboss")
        shape = under(tops) if form.overhang else None
        return finished._replace(shape=shape)
    bottom = {"inlay": crest, "emboss": _ROOT, "engrave": crest + _ROOT}[finish]
    within = within if finish == "inlay" else within + SECOND_MATERIAL * width
    inlay = rounded(within, bottom + band.height, min(float(depths.min()) / 2, 0.1 * waves.min()))
    inlay = np.minimum(inlay, -np.maximum(guard, 3 * (band.height + depth - grid.pitch)))
    pattern = smoothing.polished(samples.filled(grid, band, inlay))
    return finished._replace(pattern=pattern, envelope=body)


def ridges_of(
    volume: Volume, distance: Floats, depths: Array, floor: float, most: Array | float = 1
) -> tuple[Floats, Array, Array]:
    """At each point: the signed distance within the ridges, their half width and their depth.

    `most` is the share of that depth for which there is room.
    """
    surface, finish = volume.surface, volume.recipe.finish
    cloud, waves = surface.cloud, surface.wavelengths
    room = borders.room_of(volume, 0.2 * waves, floor)
    widths = on_points.half_widths(np.where(surface.border > 0, distance, 0), waves, 0.9)
    if finish in ("emboss", "engrave"):
        shares = _shares(volume, _on_floor(volume, float(depths.max())), most)
        room = np.minimum(room, cloud_fields.signed_distance(cloud, shares - _FAINTEST, waves))
        room, depths = room - _FOOT / 2 * widths, depths * np.maximum(shares, _FAINTEST)
    distance = borders.ended_whole(volume, distance, room, all_scraps=False)
    if not (distance > 0).any():
        raise no_depth(finish or "pattern")
    return distance, widths, depths


def no_depth(finish: str) -> PatternError:
    return PatternError(
        f"The {finish} came out with no depth, since the model is too slim or too sharply curved "
        "where it may go. Try a shorter skin.wavelength, a greater form.depth or a larger skin."
    )


def _on_floor(volume: Volume, depth: float) -> Mask:
    """The points on what the model stands on."""
    cloud, height = volume.surface.cloud, float(volume.surface.size[2])
    return (cloud.normals[:, 2] < -0.5) & (cloud.points[:, 2] < depth / 2 + 0.02 * height)


def _is_asked_for(volume: Volume, on_floor: Mask) -> bool:
    """Whether most of the chosen area is on the floor. Else the floor stays plain, to stand on."""
    chosen = volume.surface.cloud.areas * (volume.surface.border > 0)
    return bool(np.average(on_floor, weights=chosen) > 0.5)


def _shares(volume: Volume, on_floor: Mask, most: Array | float) -> Array:
    """How much of its depth the relief has. It dies down where it would fray or close a gap."""
    surface, cloud = volume.surface, volume.surface.cloud
    shares = 1 / (1 + (0.62 * on_points.sharpness(volume) * surface.wavelengths) ** 4)
    if not _is_asked_for(volume, on_floor):
        shares *= ~on_floor
    shares = np.minimum(shares, most)
    return cloud.smoothed(np.minimum(shares, cloud.smoothed(shares, 3) ** 2), 3)


def _most_in_gaps(
    volume: Volume, grid: SampleGrid, model: Floats, depths: Array, back: float
) -> Array | float:
    """The share of its depth that leaves the gaps in front of a raised relief open.

    `back` is how far behind the points a second face with the relief lies, or else 0.
    """
    cloud = volume.surface.cloud
    most: Array | float = 1
    if volume.recipe.finish == "emboss":
        faces = [(cloud.points, cloud.normals)]
        faces += [(cloud.points - back * cloud.normals, -cloud.normals)] if back else []
        for points, normals in faces:
            gaps = _gaps(points, normals, grid, model, depths)
            most = np.minimum(most, _WIDEST * gaps / depths)
    return most


def _gaps(points: Array, normals: Array, grid: SampleGrid, model: Floats, depths: Array) -> Array:
    """The distance to a face that looks back at each point, where one is near."""
    gaps = np.full(len(points), np.inf)
    for height in (np.full_like(depths, grid.pitch), 0.7 * depths, 1.4 * depths):
        places = (points + height[:, None] * normals - grid.corner) / grid.pitch
        gap = height - grid.pitch * filters.at_points(model, places)
        near = np.flatnonzero((gap < 1.8 * height) & (places[:, 2] > 0))
        facing = (filters.slopes_at(model, places[near]).T * normals[near]).sum(axis=1)
        near = near[facing > 0.3]
        gaps[near] = np.minimum(gaps[near], gap[near].clip(0))
    return gaps


def ridge_profile(share: Array) -> Array:
    """A ridge's height across it, from its foot a little outside the outline to its crest at 1."""
    t = np.clip((share + _FOOT) / 1.5, 0, 1)
    return np.sin(np.pi / 2 * t * t * (3 - 2 * t)) ** 1.2
