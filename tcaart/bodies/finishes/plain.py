"""The plain finish: a wall with no pattern. A closed shape is solid, unless it has a thickness."""

import numpy as np

from tcaart.bodies.body import Stock
from tcaart.bodies.finishes import on_points, samples, stock
from tcaart.bodies.finishes.round_walls import round_wall, share_ahead
from tcaart.bodies.finishes.samples import FinishedSamples
from tcaart.geometry.triangle_mesh import TriangleMesh, vertex_normals
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import USUAL_THICKNESS
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

_WALLS_A_BOX = 40_000  # cubes of the wall's thickness
_SPARE = 1.03  # A curved wall measures a little less.
_SOLID = 3.0  # mm: what a solid is sampled for, in place of a wall


def plain(volume: Volume) -> FinishedSamples:
    form, surface, is_wall = volume.recipe.form, volume.surface, stock.is_wall(volume)
    thickness = _thickness(volume)
    thinnest, thickest = float(thickness.min()), float(thickness.max())
    if thickest > surface.size.max():
        raise InputError(
            f"A wall of {thickest:g} mm is thicker than the skin is long. Make it thinner."
        )
    if surface.is_flat:
        return _plate(volume, thickness)
    is_hollow = bool(form.thickness) and not is_wall
    material = round_wall(volume, thickness) if is_wall else stock.stock_of(volume, thickest)
    finest = thinnest if is_wall or is_hollow else _SOLID
    grid = samples.grid_round(volume, material, _sampled_for(material, finest), 0)
    model = samples.model_in(grid, material.closed, is_hollow * thickest / grid.pitch + REACH)
    pattern = np.full(grid.shape, REACH, np.float32)
    if is_hollow:
        depth = np.full(grid.shape, thickest, np.float32)
        if thinnest < thickest:
            band = samples.band_of(grid, surface.cloud, [thickness], thickest + 2.5 * grid.pitch)
            depth.flat[band.samples] = band.values[0]
        pattern = (depth / np.float32(grid.pitch) - model).clip(-REACH, REACH)
    model = model.clip(-REACH, REACH)
    return FinishedSamples(grid, material, model, pattern, None, envelope=model)


def _plate(volume: Volume, thickness: Floats) -> FinishedSamples:
    """An outline may have corners, so its rim is rounded in the samples. Its underside is flat."""
    thinnest, thickest = float(thickness.min()), float(thickness.max())
    material = stock.stock_of(volume, thickest + (thinnest < thickest) * 0.6 * thinnest)
    grid = samples.grid_round(volume, material, 0.5 * thinnest, 0)
    model = samples.model_in(grid, material.closed, REACH).clip(-REACH, REACH)
    band = samples.band_of(
        grid, volume.surface.cloud, [thickness / 2], material.wall + 2.5 * grid.pitch
    )
    half = band.values[0]
    from_middle = np.hypot((half - band.edge).clip(0), band.height + material.wall - half)
    pattern = samples.filled(grid, band, half - from_middle)
    return FinishedSamples(grid, material, model, pattern, None, envelope=model)


def outer_face(volume: Volume) -> tuple[TriangleMesh, Array]:
    """Of a grown sheet's wall, or the sheet itself if it is closed; and its vertices' ages."""
    sheet = volume.surface
    assert isinstance(sheet, Sheet)
    mesh, reading = sheet.fine, sheet.reading_on_fine[: len(sheet.fine.vertices)]
    ahead = reading @ (share_ahead(sheet) * _thickness(volume)) * sheet.is_wall
    vertices = mesh.vertices - sheet.corner + ahead[:, None] * vertex_normals(mesh)
    return TriangleMesh(vertices.astype(np.float32), mesh.faces), reading @ sheet.age


def _sampled_for(material: Stock, wall: float) -> float:
    """The samples seldom give a face, so a large piece has them as if its wall were thicker."""
    box = float(np.prod(np.ptp(material.bounds, axis=0)))
    return float(np.clip((box / _WALLS_A_BOX) ** (1 / 3), 0.6 * wall, 1.6 * wall))


def _thickness(volume: Volume) -> Floats:
    least = _SPARE * (volume.recipe.form.min_wall or 0)
    return on_points.lengths(volume, "thickness", USUAL_THICKNESS, least)
