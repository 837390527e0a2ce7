"""The states that a stroke lays in reaction-diffusion, as offsets from the steady state.

Live is the pattern's own crest, or the model's seed if that is more solid. Dead is the pattern's
trough, or the steady state if that is emptier. Crest and trough are means of states that the run
holds already, so painting again and again drives it no further than it goes by itself.
"""

import numpy as np

from tcaart.numerics.arrays import Array, Field, Mask
from tcaart.recipe.changes import Stroke
from tcaart.recipe.models.reaction import Reaction, State

_SAMPLE = 2048  # cells
_STRIDE = 2_654_435_761  # a prime, which falls in step with no grid's rows
_ZERO = 1e-6
_SMALLEST_SEED = 0.3  # wavelengths


def sample_of(size: int, free: Mask | None) -> Array:
    """The numbers of some free cells, from all over the ground."""
    if free is None:
        return np.arange(min(size, _SAMPLE)) * _STRIDE % size
    numbers = np.flatnonzero(free)
    return numbers[sample_of(len(numbers), None)]


def least_radius(model: Reaction, stroke: Stroke) -> float:
    """In wavelengths. Where a pattern spreads from a seed, a smaller one would only fade."""
    return _SMALLEST_SEED if model.spreads and stroke.state == "live" else 0


def states(model: Reaction, steady: State, sample: Field) -> dict[str, Array]:
    """`sample` has a row of offsets for each species that the run follows, and so has a state."""
    name, sign = model.solid
    shown, cells = "uv".index(name), sample.astype(float)
    heights = sign * cells[shown]
    seed, rest = _seed(model, steady)[: len(cells)], np.zeros(len(cells))
    return {
        "live": max(seed, _top(cells, heights), key=lambda state: sign * state[shown]),
        "dead": min(rest, _top(cells, -heights), key=lambda state: sign * state[shown]),
    }


def _top(cells: Array, heights: Array) -> Array:
    """The mean state of the higher half of those that are higher than the mean."""
    highest = heights.max()
    upper = heights[heights >= min(heights.mean(), highest)]
    return cells.compress(heights >= min(upper.mean(), highest), axis=1).mean(axis=1)


def _seed(model: Reaction, steady: State) -> Array:
    name, sign = model.solid
    shown, seed = "uv".index(name), np.subtract(model.excited(), steady)
    if sign * seed[shown] > 0:
        return seed
    # A custom model may show what its seed leaves alone. A concentration must stay above 0.
    room = steady[shown] / 2 if sign < 0 and steady[shown] > _ZERO else np.inf
    return sign * min(abs(model.seed_height), room) * np.eye(2)[shown]
