"""What is refused before a run's first step, once its cell and its start are known."""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np

from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.operators import SLOPES, is_local, separated
from tcaart.numerics.lattice import Lattice
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.equations import Equations
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.steppers.diffusion import painting
from tcaart.theory.general import GeneralLinear

Cell = tuple[State, dict[str, float]]
"""Its species, and its place."""

_CELLS = 24
_TRACE = 0.05  # of the fastest rate in any cell
_SHORT = (10, 100)  # waves so many times as short as the grid's shortest
_SIGN = re.compile(r"(?<=[\w)²³⁴.])(?<![0-9.][eE])\s*(?=[-+−–])|[()]")


def check_start(recipe: Recipe, model: Reaction) -> None:
    """It also warns of two slips that leave the equations valid."""
    rates = dict(zip(model.species, model.rates(), strict=True))
    for name, rate in rates.items():
        if isinstance(rate, float) and rate and any(name in tree.names(r) for r in rates.values()):
            warn(
                f"{name} is a species that grows by {rate:g} in each unit of time. If it is meant "
                "as a parameter, move it from model.equations to [model]."
            )
    products = {part for rate in rates.values() for part in tree.parts(rate)}
    if "r" not in (*rates, *model.parameters()) and products & {("*", "r", s) for s in rates}:
        warn("r is the distance from the middle. If it is meant as a rate, set model.r.")
    if recipe.start.kind == "random":
        require_steady_state(model)


def require_steady_state(model: Reaction) -> None:
    if not model.has_steady_state:
        raise InputError(
            "No steady state was found: the equations are NaN or infinite, or never all 0. Give a "
            "start, such as start.values or start.count, or else a guess as "
            f"model.steady = [{', '.join(model.species)}]."
        )


def check_reach(model: Reaction, lattice: Lattice) -> None:
    """Of the operators, on a grid."""
    longest = min((side for side in lattice.shape if side > 1), default=1) / 2
    for mean in model.means():
        cells, least = mean.radius / lattice.dx, 1 if mean.name == "ball" else 1.5
        if not least <= cells * (1 + 1e-9) <= longest * (1 + 1e-8):
            raise InputError(
                f"A {mean.name} of radius {mean.radius:g} is {cells:.3g} cells, and this grid "
                f"takes {least:g} to {longest:g}: half its shortest side. Change it, or the grid."
            )
    for slope in filter(model.has, SLOPES[len(lattice.shape) :]):
        warn(f"The grid has no {slope[1]} axis, so {slope}(...) is 0.")


def check_posed(models: Sequence[Reaction], cells: Sequence[Cell], axes: int, width: float) -> None:
    """Refuse equations under which waves grow the faster, the shorter they are, without end.

    The first of the cells is the typical one. In the others, a trace of it may be only noise.
    """
    for model in models:
        if not isinstance(model, Equations):
            continue
        names, values = dict.fromkeys(model.species, 0.0), model.parameters()
        nonlinear = (separated(rate, names, values, bool)[1] for rate in model.rates())
        is_even = not model.is_driven and all(map(is_local, nonlinear))
        found = [
            _unbounded_growth(model, cell, axes, width) for cell in cells[: 1 if is_even else None]
        ]
        least = _TRACE * max(size for _, size in found)
        for cell, (growth, _) in zip(cells, found, strict=False):
            if growth > (least if cell is not cells[0] else 0):
                term = _ill_posed_term(model, cell, axes, width)
                raise InputError(
                    f"The equations are ill-posed: {term} makes short waves grow without limit, as "
                    "negative diffusion does. Change its sign or the start, or add a term of a "
                    "higher order that damps them."
                )


def cells_of(
    model: Reaction, steady: State, offsets: Array, place: Callable[[str], Array], free: Mask | None
) -> list[Cell]:
    """The mean of a state, and some of its cells."""
    rows = offsets.reshape(len(offsets), -1)
    numbers = painting.sample_of(rows.shape[1], free)
    states, numbers = rows[:, numbers].T + np.array(steady), numbers[:_CELLS]
    names = set(PLACE) - {*model.species, *model.parameters()} if model.is_driven else ()
    places = {n: np.broadcast_to(place(n), offsets.shape[1:]).flat[numbers] for n in names}
    cells = [
        (tuple(state), {name: float(values[i]) for name, values in places.items()})
        for i, state in enumerate(states[:_CELLS].tolist())
    ]
    return [(tuple(states.mean(axis=0).tolist()), {}), *cells]


def _unbounded_growth(model: Reaction, cell: Cell, axes: int, width: float) -> tuple[float, float]:
    """The growth of a very short wave if it has no bound, or else 0; and its fastest rate."""
    linear = GeneralLinear.of(model, cell[0], axes, cell[1])
    rates = linear.rates((np.pi / width * np.array(_SHORT)) ** 2)
    (short, shorter), size = rates[0].real, float(np.abs(rates[:, 1]).max())
    least = max(4 * abs(short), np.abs(linear.jacobian).max(), 1e-11 * size)
    return float(shorter) if shorter > least else 0.0, size


def _ill_posed_term(model: Equations, cell: Cell, axes: int, width: float) -> str:
    """The term without which short waves grow least."""
    found = [(np.inf, "a term of model.equations")]
    for name, text in model.equations.items():
        for start, stop in itertools.pairwise(_cuts(text)):
            others = model.equations | {name: f"{text[:start] or 0} {text[stop:]}"}
            changed = model.model_copy(update={"equations": others})
            try:
                growth, _ = _unbounded_growth(changed, cell, axes, width)
            except InputError:
                continue
            term, place = text[start:stop].strip(), f"at character {start + 1}"
            found.append((growth, f"in model.equations.{name}, {place}, the term {term}"))
    return min(found, key=lambda pair: pair[0])[1]


def _cuts(text: str) -> list[int]:
    """Where the terms of the outermost sum begin, and where the last ends."""
    cuts, depth = [0], 0
    for match in _SIGN.finditer(text):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if not depth and match[0] != ")":
            cuts.append(match.end())
    return [*cuts, len(text)]
