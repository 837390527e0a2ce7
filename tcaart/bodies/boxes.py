"""Changing a solid's box: scaling it to a size, cutting off its foot, and widening it."""

import dataclasses
from collections.abc import Callable
from functools import reduce

import numpy as np

from tcaart.bodies.body import Solid
from tcaart.bodies.fittings import TOUCH
from tcaart.bodies.layout import check_samples
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.smoothing import REACH
from tcaart.runtime.errors import InputError


def scaled(solid: Solid, factors: Array | float) -> Solid:
    return dataclasses.replace(solid, size=tuple(np.multiply(solid.size, factors).tolist()))


def within(corners: Array, shape: Shape, axes: int = 3) -> Floats:
    """The signed distance from a box's first axes, in samples. Its floor does not count."""
    x, y, z = np.indices(shape, np.float32, sparse=True)
    low, high = corners.astype(np.float32)
    sides = np.minimum(np.minimum(x - low[0], high[0] - x), np.minimum(y - low[1], high[1] - y))
    return np.minimum(sides, high[2] - z) if axes == 3 else sides


def with_foot(solid: Solid, foot: float) -> Solid:
    """Without its lowest millimetres. The box then begins at the cut."""
    low, high = solid.bounds()[:, 2]
    step, last = solid.spacing[2], solid.pattern.shape[2] - 1
    if foot > high - low - 2 * step:
        raise too_much_foot(foot, high - low)
    first = (low + foot) / step
    at = [np.arange(side) for side in solid.pattern.shape[:2]]
    at.append(np.linspace(first, last, round(last - first) + 1))

    def cut(distance: Floats) -> Floats:
        layers = np.pad(distance, [(0, 0), (0, 0), (3, 3)], "reflect", reflect_type="odd")
        return filters.resampled(layers, [*at[:2], at[2] + 3], periodic=False)

    return _moved(solid, cut, np.array([0, 0, low + foot]), np.array(solid.size))


def too_much_foot(foot: float, height: float) -> InputError:
    return InputError(
        f"form.foot is {foot:g} mm, and the object only {height:.3g} mm high. Cut off less."
    )


def widened(solid: Solid, low: Array, high: Array) -> tuple[Solid, Array]:
    """With a box that holds these two corners; and how far its own corner has moved."""
    spacing, shape = np.array(solid.spacing), solid.pattern.shape
    beyond = np.array([-low, high - solid.size]) / spacing
    pads = np.where(beyond > 1e-4, np.ceil(beyond) + 2, 0).astype(int)
    if not pads.any():
        return solid, np.zeros(3)
    check_samples(float(np.prod(shape + pads.sum(axis=0), dtype=float)), "Move the part nearer.")
    places = np.ix_(
        *(np.arange(-a, n + b) for a, n, b in zip(pads[0], shape, pads[1], strict=True))
    )
    faces = [
        face.astype(np.float32)
        for at, side, ends in zip(places, shape, pads.T, strict=True)
        for face, end in zip((at, side - 1 - at), ends, strict=True)
        if end
    ]
    box = reduce(np.minimum, faces).clip(-REACH, REACH) + np.float32(TOUCH)
    corner, far = -pads[0] * spacing, solid.size + pads[1] * spacing
    wide = _moved(solid, lambda distance: np.pad(distance, pads.T, "edge"), corner, far)
    # A skin is cut at its foot alone.
    if solid.sample_grid and not pads[0, 2]:
        return wide, corner
    if wide.model is not None:
        wide = dataclasses.replace(wide, model=np.minimum(wide.model, box))
    envelope = np.minimum(
        box, np.full_like(wide.pattern, REACH) if wide.envelope is None else wide.envelope
    )
    shaped = None if wide.shape is None else np.minimum(wide.shape, box)
    return dataclasses.replace(wide, envelope=envelope, shape=shaped), corner


def _moved(solid: Solid, change: Callable[[Floats], Floats], low: Array, high: Array) -> Solid:
    names = ("pattern", "envelope", "shape", "kept", "model", "patterned")
    grids = {name: getattr(solid, name) for name in names}
    grids = {name: None if grid is None else change(grid) for name, grid in grids.items()}
    first, last = solid.window or (np.zeros(3), np.ones(3))
    window = tuple(first + (last - first) * corner / solid.size for corner in (low, high))
    size, specks = tuple((high - low).tolist()), np.empty(0, np.intp)
    if solid.no_crumbs.size:
        marks = np.zeros_like(solid.pattern)
        marks.flat[solid.no_crumbs] = 1
        solid = dataclasses.replace(solid, no_crumbs=np.flatnonzero(change(marks) > 0.5))
    return dataclasses.replace(solid, size=size, window=window, specks=specks, **grids)  # type: ignore[arg-type]


def in_window(values: Array, solid: Solid) -> Array:
    """Values that span the solid's first box, at its present samples."""
    if not solid.window:
        return values
    sides = zip(*solid.window, solid.pattern.shape, values.shape, strict=True)
    at = [np.linspace(low, high, count).clip(0, 1) * (side - 1) for low, high, count, side in sides]
    return filters.resampled(np.ascontiguousarray(values, np.float32), at, False, order=1)
