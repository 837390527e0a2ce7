"""A skin's base: a floor in an open foot, or a plate with the outline of the model's lower part."""

import dataclasses

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.bodies.body import SampleGrid, Solid, Stock
from tcaart.bodies.finishes import samples
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.simulation.volume import Volume

_FILLET = 2.0  # samples, round a base


def with_base(solid: Solid, volume: Volume, thickness: float) -> Solid:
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
