"""A solid, as samples of its depth."""

from dataclasses import dataclass

from tcaart.arrays import Field

REACH = 4.0
"""Depths are exact only near the surface, and are clipped this many samples from it."""


@dataclass(frozen=True, eq=False)
class Solid:
    pattern: Field
    """About the distance below the surface, in samples. The outer ones lie on the box."""

    size: tuple[float, ...]
    """The box, in millimetres."""

    open: bool = False
    """It is the two-sided surface alone, without caps."""

    @property
    def spacing(self) -> tuple[float, ...]:
        """Millimetres between samples, along each axis."""
        return tuple(mm / (n - 1) for mm, n in zip(self.size, self.pattern.shape, strict=True))
