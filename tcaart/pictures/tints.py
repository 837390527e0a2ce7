"""Where along its palette each place lies, from 0 to 1, on a grid that spans the box."""

import numpy as np

from tcaart.bodies import boxes, sampling, shaping
from tcaart.bodies.body import Solid
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.pictures import lighting, species_colours
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.recipe.colouring import ColourBy
from tcaart.runtime import memory, threads
from tcaart.simulation.constraints.interior import Interior
from tcaart.simulation.volume import Volume

_COARSE = 28  # samples along each side, for what changes slowly
_DEEPEST = 0.17  # of the object's width
_PIXELS_A_COLOUR, _MOST_COLOURS = 3, 6e6
_SLAB = 1 << 17  # samples


def tint(colour_by: ColourBy, solid: Solid, volume: Volume, outline: Array) -> Floats:
    if colour_by == "height":
        z = np.arange(solid.pattern.shape[2]) - outline[:, 2].min()
        values = np.broadcast_to(z / max(np.ptp(outline[:, 2]), 1), (2, 2, len(z)))
    elif colour_by == "curvature":
        values = _curvature(solid.pattern)
    elif colour_by in ("concentration", "scale") and solid.frame:
        values = _from_skin(solid, volume, colour_by)
    elif colour_by in ("concentration", "scale"):
        values = _in_box(concentration(volume, colour_by), solid, volume)
        values = _stretched(values, values[_sampled_like(solid.depth(), values) > -1])
    elif colour_by == "thinness":
        from tcaart.pictures import check_style

        values = check_style.tint(solid, volume.recipe.form)
    elif colour_by == "depth":
        values = _below_hull(outline, solid.pattern.shape)
    else:  # Species have a dye in its place.
        values = np.zeros((2, 2, 2))
    return np.ascontiguousarray(values, np.float32)


def dyed_in(solid: Solid, volume: Volume) -> SpeciesColours | None:
    """The species that colour the picture, if any do, on a grid that spans the box."""
    if not (dyed := species_colours.species_colours_of(volume)):
        return None
    needed = 4 * (len(dyed.species) + 4) * solid.pattern.size
    memory.require(needed, "The colours of the species", "Use a smaller form.refine.")
    if not solid.frame:
        return dyed.carried(lambda values: _in_box(values, solid, volume))
    return dyed.carried(lambda values: _splatted(values, float(values.mean()), solid, volume))


def colours_of(dyed: SpeciesColours, pixels: float) -> Array:
    """Linear light, of shape (3, x, y, z). An expression may jump, so it is sampled finely."""
    shape = next(iter(dyed.species.values())).shape
    finer = min(pixels / _PIXELS_A_COLOUR / max(shape), (_MOST_COLOURS / np.prod(shape)) ** (1 / 3))
    if finer > 1.3 and not all(isinstance(tree, str) for tree in dyed.dye.trees):
        at = [np.linspace(0, side - 1, int(side * finer)) for side in shape]
        dyed = dyed.carried(lambda values: filters.resampled(values, at, periodic=False))
        shape = tuple(map(len, at))
    light = np.empty((3, *shape), np.float32)

    def slab(span: tuple[int, int]) -> None:
        some = slice(*span)
        light[:, some] = np.moveaxis(dyed.carried(lambda values: values[some]).light(), -1, 0)

    threads.each(slab, threads.shares(shape[0], _SLAB // (shape[1] * shape[2])))
    return light


def concentration(volume: Volume, colour_by: ColourBy) -> Floats:
    """The winning scale, or the species that the surface is not a level of, or else the field."""
    interior = Interior.of(volume)
    if colour_by == "scale" and (winner := volume.arrays.get("scale")) is not None:
        winner = interior.extended(winner) if interior else winner
        shares = (winner / max(winner.max(), 1)).astype(np.float32)
        return smoothing.softened(shares, volume.recipe.grid.periodic)
    values = volume.arrays.get(volume.last_recipe().model.concentration or "", volume.field)
    if not interior:
        return _stretched(values, values)
    values = interior.field if values is volume.field else interior.extended(values)
    return _stretched(values, values[interior.cells])


def _in_box(values: Floats, solid: Solid, volume: Volume) -> Array:
    at = sampling.positions(volume.recipe, shaping.layout_for(volume))
    values = filters.resampled(values, at, volume.recipe.grid.periodic)
    return boxes.in_window(values if values.ndim == 3 else np.dstack([values, values]), solid)


def _from_skin(solid: Solid, volume: Volume, colour_by: ColourBy) -> Array:
    from tcaart.bodies.finishes.samples import cloud_of

    name = "scale" if colour_by == "scale" else volume.last_recipe().model.concentration
    values = volume.arrays.get(name or "", volume.field).astype(np.float32)
    values = cloud_of(volume).smoothed(values)
    return _splatted(_stretched(values, values), 0.5, solid, volume)


def _splatted(values: Floats, elsewhere: float, solid: Solid, volume: Volume) -> Array:
    """From a skin's points to the samples near them."""
    from tcaart.bodies.finishes.samples import cloud_of
    from tcaart.geometry import splatting

    cloud, form, frame = cloud_of(volume), volume.recipe.form, solid.frame
    assert frame
    corner, pitch, shape = frame.corner, frame.pitch, frame.shape
    reach = max(form.depth or 2, (form.thickness or 2) / 2) + 2 * pitch
    band = splatting.splat(cloud, values[None], corner, pitch, shape, reach)
    tint = np.full(shape, elsewhere, np.float32)
    tint.flat[band.samples] = band.values[0]
    return boxes.in_window(tint, solid)


def _sampled_like(field: Array, other: Array) -> Array:
    """The nearest samples of one grid to those of another that spans the same box."""
    pairs = zip(field.shape, other.shape, strict=True)
    return field[np.ix_(*(np.linspace(0, n - 1, m).round().astype(int) for n, m in pairs))]


def _stretched(values: Array, shown: Array) -> Floats:
    low, high = np.quantile(shown.ravel()[:: shown.size // 50_000 + 1], [0.01, 0.99])
    return ((values - low) / (high - low or 1)).astype(np.float32)


def _below_hull(outline: Array, shape: tuple[int, ...]) -> Array:
    """The depth below the object's convex hull."""
    normals = np.concatenate([np.eye(3), -np.eye(3), lighting.spiral(120, -1)])
    x, y, z = np.ix_(*(np.linspace(0, side - 1, _COARSE, dtype=np.float32) for side in shape))
    px, py, pz = outline[:: len(outline) // 4000 + 1].T
    depth = np.full((_COARSE,) * 3, np.inf, np.float32)
    for a, b, c in normals.tolist():
        np.minimum(
            depth, float((a * px + b * py + c * pz).max()) - a * x - b * y - c * z, out=depth
        )
    return depth / (_DEEPEST * max(np.ptp(outline, axis=0).max(), 1))


def _curvature(depths: Floats) -> Array:
    """Hollows are low, and ridges high."""
    bulge = smoothing.softened(depths - smoothing.softened(depths, False), False)
    near = np.abs(depths) < 1
    return _stretched(bulge, bulge[near] if near.any() else bulge)
