"""A solid, as samples of its depth."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tcaart.machine.errors import PatternError
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form


@dataclass(frozen=True, eq=False)
class Solid:
    """What lies within the box, the envelope and the pattern.

    The envelope is kept apart from the pattern, so that the rim where they meet can be sharp.
    """

    pattern: Field
    """About the distance below the surface, in samples. The outer ones lie on the box."""

    size: tuple[float, ...]
    """The box, in millimetres."""

    envelope: Field | None = None
    """The same for the shape that it is cut to, unless that is the box."""

    open: bool = False
    """It is the two-sided surface alone, without caps."""

    two_tone: bool = False
    """The rest of the envelope is solid too, in a second material."""

    specks: Array = field(default_factory=lambda: np.empty(0, np.intp))
    """Flat indices of samples that count as void: stray ones, in a rim thinner than a sample."""

    repairs: Mapping[str, int] = field(default_factory=dict)
    """What was done to it, for the report."""

    spans: tuple[Array, Array] | None = None
    """For a skin, the corner and the sides of the box, in the millimetres of its points."""

    @property
    def spacing(self) -> tuple[float, ...]:
        """Millimetres between samples, along each axis."""
        return tuple(mm / (n - 1) for mm, n in zip(self.size, self.pattern.shape, strict=True))

    @property
    def pitch(self) -> float:
        """The spacing, which is all but the same along every axis."""
        return min(self.spacing)

    def depth(self) -> Field:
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
