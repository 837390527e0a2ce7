"""The states that a stroke lays in reaction-diffusion, as offsets from the steady state.

Live is the pattern's own crest, or the model's seed if that is more solid. Dead is the pattern's
trough, or the steady state if that is emptier. Crest and trough are means of states that the run
holds already, so painting again and again drives it no further than it goes by itself.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.expressions import tree
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.simulation.steppers.diffusion import shown_field, starts

_SAMPLE = 2048  # cells
_STRIDE = 2_654_435_761  # a prime, which falls in step with no grid's rows
_ZERO = 1e-6


def sample_of(size: int, free: Mask | None) -> Array:
    """The numbers of some free cells, from all over the space."""
    if free is None:
        return np.arange(min(size, _SAMPLE)) * _STRIDE % size
    numbers = np.flatnonzero(free)
    return numbers[sample_of(len(numbers), None)]


def states(model: Reaction, steady: State, sample: Floats) -> dict[str, Array]:
    """`sample` has a row of offsets for each species that the run follows, and so has a state."""
    cells, height = sample.astype(float), partial(_height, model, steady)
    heights, seed = height(cells), _seed(model, steady, height)[: len(cells)]
    rest = starts.rest(model, steady)[: len(cells)]
    return {
        "live": max(seed, _top(cells, heights), key=lambda state: float(height(state))),
        "dead": min(rest, _top(cells, -heights), key=lambda state: float(height(state))),
    }


class GrownStates(NamedTuple):
    live: Array
    dead: Array
    fill: float


def grown_states(model: Reaction, steady: State, sample: Floats) -> GrownStates:
    """The offsets of the pattern's own crests and troughs, and its live share."""
    cells = sample.astype(float)
    heights = _height(model, steady, cells)
    level = heights.mean() * shown_field.height_of(model)[1]
    return GrownStates(_top(cells, heights), _top(cells, -heights), float((heights > level).mean()))


def _height(model: Reaction, steady: State, offsets: Array) -> Array:
    rows = itertools.zip_longest(steady, offsets, fillvalue=0.0)
    values = model.values_at([usual + offset for usual, offset in rows])
    return np.nan_to_num(tree.evaluate(shown_field.height_of(model)[0], values) + 0 * offsets[0])


def clamp(model: Reaction, steady: State, offsets: Array) -> None:
    """Bring each species within its bounds."""
    for name, usual, offset in zip(model.species, steady, offsets, strict=False):
        if ends := model.ranges().get(name):
            np.clip(offset, *(end - usual for end in ends), out=offset)


def _top(cells: Array, heights: Array) -> Array:
    """The mean state of the higher half of those that are higher than the mean."""
    highest = heights.max()
    upper = heights[heights >= min(heights.mean(), highest)]
    return cells.compress(heights >= min(upper.mean(), highest), axis=1).mean(axis=1)


def _seed(model: Reaction, steady: State, height: Callable[[Array], Array]) -> Array:
    seed = np.subtract(model.excited(), steady)
    steady, rest = model.steady_states()[0], starts.rest(model, steady)
    if height(seed) > height(rest):
        return seed
    # A custom model may show what its seed leaves alone. A concentration must stay above 0.
    push, rooms = abs(model.seed_height), [x / 2 if x > _ZERO else np.inf for x in steady]
    pushes = *np.eye(len(steady)) * push, *-np.diag(np.minimum(push, rooms))
    return max((rest + push for push in pushes), key=lambda state: float(height(state)))
