"""A solid, as samples of its depth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form
from tcaart.runtime.errors import PatternError


@dataclass(frozen=True, eq=False)
class SampleGrid:
    """Sample (i, j, k) lies at corner + pitch × (i, j, k)."""

    corner: Array
    pitch: float
    shape: tuple[int, int, int]

    def heights(self) -> Array:
        return (self.corner[2] + self.pitch * np.arange(self.shape[2])).astype(np.float32)


class PlacedPart(NamedTuple):
    """An exact part, in millimetres from the corner of the solid's box."""

    mesh: TriangleMesh
    is_added: bool
    fillet: float


@dataclass(frozen=True, eq=False)
class Solid:
    """What lies within the box, the envelope and the pattern.

    The envelope is kept apart from the pattern, so that the rim where they meet can be sharp.
    """

    pattern: Floats
    """About the distance below the surface, in samples. The outer ones lie on the box."""

    size: tuple[float, ...]
    """The box, in millimetres."""

    envelope: Floats | None = None
    """The same for the shape that it is cut to, unless that is the box."""

    open: bool = False
    """It is the two-sided surface alone, without caps."""

    two_tone: bool = False
    """The rest of the envelope is solid too, in a second material."""

    specks: Array = field(default_factory=lambda: np.empty(0, np.intp))
    """Flat indices of samples that count as void: stray ones, in a rim thinner than a sample."""

    shape: Floats | None = None
    """For form.overhang, the depth in the form without its pattern, unless that is the envelope."""

    kept: Floats | None = None
    """For form.overhang, the depth in the fittings, which must stay whole."""

    parts: tuple[PlacedPart, ...] = ()
    """They are in the samples too, a little short of their exact surfaces."""

    added: Array = field(default_factory=lambda: np.empty(0, np.intp))
    """Flat indices of the samples in the added parts, which are never crumbs."""

    window: tuple[Array, Array] | None = None
    """Once the box has been cut or widened, its two corners, as shares of the first one."""

    repairs: Mapping[str, float] = field(default_factory=dict)
    """What was done to it, for the report."""

    frame: SampleGrid | None = None
    """For a skin, where the first box's samples lie among its points."""

    @property
    def spacing(self) -> tuple[float, ...]:
        """Millimetres between samples, along each axis."""
        return tuple(mm / (n - 1) for mm, n in zip(self.size, self.pattern.shape, strict=True))

    @property
    def pitch(self) -> float:
        """The spacing, which is all but the same along every axis."""
        return min(self.spacing)

    def depth(self) -> Floats:
        """The depth of the whole object."""
        pattern = np.full_like(self.pattern, REACH) if self.two_tone else self.pattern
        if self.envelope is None:
            return pattern
        depth = np.minimum(pattern, self.envelope)
        depth.flat[self.specks] = 0
        return depth


def nothing_left(form: Form) -> PatternError:
    fix = "a higher form.refine" if form.smooth == "none" else 'form.smooth = "none"'
    return PatternError(f"Nothing is left of the pattern. Try {fix}.")
