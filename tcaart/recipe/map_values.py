"""Parameters that vary in space, on a run's grid."""

from pathlib import Path

import numpy as np

from tcaart.machine.errors import InputError
from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.expressions.parsing import parse
from tcaart.numerics.expressions.tree import evaluate
from tcaart.recipe.directions import PLACE, Map


def values_of(name: str, spec: Map, shape: Shape, steps: int | None = None) -> Array:
    """The parameter in each cell, shaped to broadcast over the grid."""
    axes = np.ix_(*(np.linspace(0, 1, side) if side > 1 else np.array([0.5]) for side in shape))
    place = dict.fromkeys("xyz", np.full((1,) * len(shape), 0.5)) | dict(
        zip("xyz", axes, strict=False)
    )
    if spec.gradient == "radius" or "r" in (spec.expression or ""):
        place["r"] = 2 * np.sqrt(sum((axis - 0.5) ** 2 for axis in axes))
    if spec.expression:
        values = (
            evaluate(parse(spec.expression, PLACE, f"model.{name}"), place) + 0 * place["x"][:1]
        )
        if not np.isfinite(values).all():
            raise InputError(
                f"model.{name} is NaN or infinite on the grid, where x, y and z run from 0 to 1. "
                "Look for a division by 0, or a log or sqrt of a value that is too small."
            )
    else:
        assert spec.range is not None
        if spec.image:
            from tcaart.geometry import images

            image = images.brightness(Path(spec.image), finest=4 * max(shape))
            share = images.on_grid(image, spec.axis, shape).round(6)
        elif spec.gradient and spec.gradient in "xyz"[len(shape) :]:
            raise InputError(
                f"The grid has no {spec.gradient} axis. Give model.{name} another gradient."
            )
        else:
            share = np.minimum(place["r" if spec.gradient == "radius" else str(spec.gradient)], 1)
        values = (1 - share.astype(float)) * spec.range[0] + share * np.float64(spec.range[1])
    values = values.round(14)
    low, span = values.min(), np.ptp(values)
    if (steps := spec.steps or steps) and span:
        values = low + span * np.minimum(((values - low) / span * steps) // 1, steps - 1) / (
            steps - 1
        )
    return values
