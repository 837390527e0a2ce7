"""Where along its palette each place lies, from 0 to 1, on a grid that spans the box."""

import numpy as np

from tcaart.geometry.frame import Frame
from tcaart.numerics import filters, smoothing
from tcaart.numerics.arrays import Array, Field
from tcaart.pictures import lighting
from tcaart.simulation.constraints.interior import Interior
from tcaart.simulation.volume import Volume
from tcaart.solids import boxes, forming, sampling
from tcaart.solids.solid import Solid

_COARSE = 28  # samples along each side, for what changes slowly
_DEEPEST = 0.17  # of the object's width


def tint(colour_by: str, solid: Solid, volume: Volume, outline: Array) -> Field:
    if colour_by == "height":
        z = np.arange(solid.pattern.shape[2]) - outline[:, 2].min()
        values = np.broadcast_to(z / max(np.ptp(outline[:, 2]), 1), (2, 2, len(z)))
    elif colour_by == "curvature":
        values = _curvature(solid.pattern)
    elif colour_by in ("concentration", "scale") and solid.frame:
        values = boxes.in_window(_from_skin(solid.frame, volume, colour_by), solid)
    elif colour_by in ("concentration", "scale"):
        layout = forming.layout_for(volume)
        at = sampling.positions(volume.recipe, layout)
        values = filters.resampled(
            concentration(volume, colour_by), at, volume.recipe.grid.periodic
        )
        values = np.atleast_3d(values).repeat(1 if values.ndim == 3 else 2, axis=2)
        values = boxes.in_window(values, solid)
        values = _stretched(values, values[_sampled_like(solid.depth(), values) > -1])
    elif colour_by == "thinness":
        from tcaart.pictures import marks

        values = marks.tint(solid, volume.recipe.form)
    else:
        values = _below_hull(outline, solid.pattern.shape)
    return np.ascontiguousarray(values, np.float32)


def concentration(volume: Volume, colour_by: str) -> Field:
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


def _from_skin(frame: Frame, volume: Volume, colour_by: str) -> Field:
    from tcaart.geometry import splatting
    from tcaart.solids.finishes.outline import cloud_of

    name = "scale" if colour_by == "scale" else volume.last_recipe().model.concentration
    cloud, form = cloud_of(volume), volume.recipe.form
    values = cloud.smoothed(volume.arrays.get(name or "", volume.field).astype(np.float32))
    corner, pitch, shape = frame.corner, frame.pitch, frame.shape
    reach = max(form.depth or 2, (form.thickness or 2) / 2) + 2 * pitch
    band = splatting.splat(cloud, _stretched(values, values)[None], corner, pitch, shape, reach)
    tint = np.full(shape, 0.5, np.float32)
    tint.flat[band.samples] = band.values[0]
    return tint


def _sampled_like(field: Array, other: Array) -> Array:
    """The nearest samples of one grid to those of another that spans the same box."""
    pairs = zip(field.shape, other.shape, strict=True)
    return field[np.ix_(*(np.linspace(0, n - 1, m).round().astype(int) for n, m in pairs))]


def _stretched(values: Array, shown: Array) -> Field:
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


def _curvature(depths: Field) -> Array:
    """Hollows are low, and ridges high."""
    bulge = smoothing.softened(depths - smoothing.softened(depths, False), False)
    near = np.abs(depths) < 1
    return _stretched(bulge, bulge[near] if near.any() else bulge)
