"""From the species to the field, which is solid where above 0."""

from collections.abc import Callable, Mapping

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.tree import Tree
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Diagnosis

FLAT = 1e-5  # of the mean, or of 1: a range this small is rounding


def height_of(model: Reaction) -> tuple[Tree, bool]:
    """What rises into the solid, and whether the solid begins at its mean, and not at 0."""
    match shown := model.shown():
        case (">" | ">=", upper, lower) | ("<" | "<=", lower, upper):
            return ("-", upper, lower), False
        case (
            "*",
            (">" | ">=", a, b) | ("<" | "<=", b, a),
            (">" | ">=", c, d) | ("<" | "<=", d, c),
        ):
            return ("min", ("-", a, b), ("-", c, d)), False
    return shown, True


def field_of(
    model: Reaction,
    steady: State,
    offset: Callable[[int], Floats],
    varying: Mapping[str, Array],
    free: Array | None = None,
    areas: Array | None = None,
) -> Floats:
    """It is 0 throughout if the `free` cells are all alike, and NaN if they are not finite."""
    height, is_centred = height_of(model)
    match height:
        case str(name) | ("*", -1.0, str(name)):  # The offsets have more digits than the values.
            sign, index = 1 if isinstance(height, str) else -1, model.species.index(name)
            values, usual = offset(index), steady[index]
        case _:
            sign, usual = 1, 0.0
            values = _evaluated(model, height, steady, offset, varying)
    taken = values if free is None else values[free]
    mean = float(taken.mean(dtype=np.float64) if areas is None else np.average(taken, 0, areas))
    if not np.isfinite(mean):
        return np.full_like(values, np.nan)
    if np.ptp(taken) <= FLAT * max(abs(usual + mean), 1):
        return np.zeros_like(values)
    level = np.float32(mean * is_centred)
    return values - level if sign > 0 else level - values


def unmet(model: Reaction, field: Floats, arrays: Mapping[str, Array]) -> Diagnosis | None:
    """If there is a pattern, and `model.show` is a comparison that is blind to it."""
    height, is_centred = height_of(model)
    if is_centred or field.min() <= 0 < field.max() or not field.any():
        return None
    shown = [name for name in model.species if name in tree.names(height)]
    spans = [f"{s} runs from {arrays[s].min():.3g} to {arrays[s].max():.3g}" for s in shown]
    reason = f"as {', and '.join(spans)}. Change it."
    if field.min() > 0:
        return Diagnosis("filled", f"model.show holds everywhere, {reason}")
    return Diagnosis("died", f"model.show holds nowhere, {reason}")


def values_of(model: Reaction, index: int, steady: State, offset: Floats) -> Floats:
    values, ends = offset + np.float32(steady[index]), model.ranges().get(model.species[index])
    return values.clip(*ends) if ends else values


def _evaluated(
    model: Reaction,
    height: Tree,
    steady: State,
    offset: Callable[[int], Floats],
    varying: Mapping[str, Array],
) -> Floats:
    used = [(i, name) for i, name in enumerate(model.species) if name in tree.names(height)]
    species = {name: values_of(model, i, steady, offset(i)) for i, name in used}
    with np.errstate(over="ignore"):
        values = tree.evaluate(height, {**model.parameters(), **varying, **species}).astype("f")
    if not np.isfinite(values).all() and all(np.isfinite(each).all() for each in species.values()):
        raise InputError(
            "model.show is NaN or infinite somewhere. Look for a division by 0, or a log or sqrt "
            "of a value that is too small."
        )
    return values
