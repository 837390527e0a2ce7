"""Each shape's signed distance, above 0 inside. All lengths are in one unit."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from tcaart.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class ShapeBox:
    """The box that a shape is stretched to, and the places in it that are asked about."""

    places: tuple[Array, ...]
    """x, y and z from the box's corner, shaped to broadcast."""

    sides: tuple[np.float32, ...]
    profile: tuple[float, ...] | None = None
    """Widths from foot to top."""

    foot: float = 0
    """The share of a ball that lies below the box."""

    def about_axis(self) -> tuple[Array, Array, Array]:
        """The places, with x and y from the middle of the box."""
        x, y, z = self.places
        return x - self.sides[0] / 2, y - self.sides[1] / 2, z


def box(bounds: ShapeBox) -> Array:
    return reduce(np.minimum, (np.minimum(at, at.max() - at) for at in bounds.places))


def ball(bounds: ShapeBox) -> Array:
    (x, y, z), (a, b, height) = bounds.about_axis(), bounds.sides
    c = height / (1 - bounds.foot)
    return _ellipse([x, y, z - height + c / 2], [a / 2, b / 2, c / 2])


def torus(bounds: ShapeBox) -> Array:
    (x, y, z), (a, b, height) = bounds.about_axis(), bounds.sides
    tube = min(height, 0.45 * a, 0.45 * b) / 2
    return _ellipse([_ellipse([x, y], [a / 2, b / 2]) - tube, z - height / 2], [tube, height / 2])


def cylinder(bounds: ShapeBox) -> Array:
    """Its ends have no distance, so that a hollow one is a tube."""
    (x, y, z), (a, b, height), profile = bounds.about_axis(), bounds.sides, bounds.profile
    if not profile:
        return _ellipse([x, y], [a / 2, b / 2])
    from scipy.interpolate import CubicSpline

    widths = CubicSpline(np.linspace(0, height, len(profile)), profile, bc_type="natural")
    share = (widths(z) / widths(z).max()).clip(0.02).astype(np.float32)
    slope = np.gradient(share * a / 2, axis=2)
    return _ellipse([x, y], [share * a / 2, share * b / 2]) / np.hypot(1, slope)


def _ellipse(offsets: list[Array], radii: list[Array | np.float32]) -> Array:
    """An ellipse's or ellipsoid's signed distance: exact if round, and else near its surface."""
    scaled = [(offset + np.float32(1e-4)) / r for offset, r in zip(offsets, radii, strict=True)]
    out = np.sqrt(sum(s * s for s in scaled))
    steep = np.sqrt(sum((s / r) ** 2 for s, r in zip(scaled, radii, strict=True)))
    return (1 - out) * out / np.maximum(steep, 1e-20)
