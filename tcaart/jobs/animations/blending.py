"""Patterns between patterns."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array
from tcaart.runtime.errors import TcaartError
from tcaart.simulation.loop import Simulation
from tcaart.simulation.volume import Volume
from tcaart.spaces.space import Field

_SAMPLES = 200_000
_RELAXATION = 0.1  # of the run


def blend(volumes: Sequence[Volume], weights: Sequence[float]) -> Volume:
    """On the first one's cells or points. The weights add up to 1, and weigh the fills too.

    The mean of two patterns is no pattern of the model, so the model then runs on for a little.
    """
    first = volumes[0]

    def mixed(name: str | None) -> Array:
        parts = (
            Field(v.space, v.array(name) if name else v.field).on(first.space).values
            for v in volumes
        )
        return np.asarray(sum(np.float32(w) * part for w, part in zip(weights, parts, strict=True)))

    field, void = mixed(None), np.dot(weights, [np.mean(v.field <= 0) for v in volumes])
    if 0 < void < 1:
        field -= np.float32(np.quantile(field.ravel()[:: field.size // _SAMPLES | 1], void))
    arrays = dict(first.model_arrays)
    for name in first.model_arrays:
        kind = arrays[name].dtype
        if name in ("state", "previous"):
            arrays[name] = (field > 0).astype(kind)
        elif all(name in volume.model_arrays for volume in volumes):
            arrays[name] = mixed(name).astype(kind) if kind.kind == "f" else arrays[name]
    mixture = dataclasses.replace(first, field=field, model_arrays=arrays, stopped="steps")
    if not (steps := round(np.dot(weights, [v.steps for v in volumes]) * _RELAXATION)):
        return mixture
    try:
        (simulation := Simulation(mixture)).step(steps)
    except TcaartError:  # The equations may not bear a mixture.
        return mixture
    return mixture if (relaxed := simulation.snapshot()).fate() else relaxed


def are_alike(one: Volume, other: Volume) -> bool:
    level = one.recipe.form.level
    a, b = one.field > level, Field(other.space, other.field).on(one.space).values > level
    return bool(np.mean(a ^ b) < 0.15 * min(a.mean(), 1 - a.mean()))


def shifted(volume: Volume, share: float) -> Volume:
    """Moved round a periodic box by this share of its last side."""
    at = [np.arange(side, dtype=float) for side in volume.field.shape]
    at[-1] -= share * len(at[-1])

    def moved(values: Array) -> Array:
        return filters.resampled(values.astype(np.float32), at, periodic=True)

    arrays = {name: moved(values) for name, values in volume.colouring_arrays().items()}
    return dataclasses.replace(
        volume, field=moved(volume.field), model_arrays={**volume.model_arrays} | arrays
    )
