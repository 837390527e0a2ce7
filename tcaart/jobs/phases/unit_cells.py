"""Each structure's unit cell, and the sums of waves that have its symmetry."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions.parsing import parse
from tcaart.numerics.expressions.tree import evaluate
from tcaart.numerics.periodic_structures import STRUCTURES


@dataclass(frozen=True)
class UnitCell:
    seed: str
    """A function of phases x, y, z in [0, 2π) that is even about the origin."""

    metric: tuple[str, ...]
    """The terms of k² for the wave [x y z], one for each free length; about 1 for the seed."""

    axes: int = 3

    def at(self, text: str, places: Array) -> Array:
        """An expression's values at places whose last axis holds their coordinates."""
        values = dict(zip("xyz", np.moveaxis(places, -1, 0).astype(float), strict=False))
        return np.asarray(evaluate(parse(text, tuple(values)), values))


_SQUARE = "(x*x + y*y + z*z)"
CELLS = {
    "lamellar": UnitCell("cos(x)", ("x*x",), axes=1),
    # Fddd is a stretched diamond, in which [111], [022] and [004] are about equally long.
    "fddd": UnitCell(
        f"{STRUCTURES['single-diamond']} + 0.7 * (cos(2*y - 2*z) - cos(2*y + 2*z) - cos(4*z))",
        ("x*x * 12/16", "y*y * 3/16", "z*z / 16"),
    ),
    "double-gyroid": UnitCell(STRUCTURES["double-gyroid"], (f"{_SQUARE} / 6",)),
    "hexagonal": UnitCell("cos(x) + cos(y) + cos(x + y)", ("x*x - x*y + y*y",), axes=2),
    "bcc": UnitCell(STRUCTURES["bcc"], (f"{_SQUARE} / 2",)),
    "fcc": UnitCell(STRUCTURES["fcc"], (f"{_SQUARE} / 3.2",)),
    # A rhombohedral cell: the layers' spacing and the holes' spacing are both free.
    "perforated-lamellar": UnitCell(
        "0.3 * (cos(x) + cos(y) + cos(z)) - 0.4 * (cos(x + y) + cos(y + z) + cos(z + x))"
        " - cos(x + y + z)",
        ("(x + y + z) * (x + y + z) / 9", f"({_SQUARE} - x*y - y*z - z*x) * 2/3"),
    ),
}


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal stars: sums of the waves that the symmetry turns into each other."""

    values: Array
    """Of shape (points, stars), at one of each set of equivalent points of a grid."""

    weights: Array
    """Each point's share of the cell. The grid is fine enough to integrate u⁴ exactly."""

    metric: Array
    """Of shape (stars, free lengths)."""

    seed: Array
    """The seed's amplitudes, at unit variance."""


@cache
def basis_of(name: str, cutoff: float) -> Basis:
    """The stars whose k² is at most `cutoff` times that of the main waves."""
    cell = CELLS[name]
    turns, shifts = _symmetries(cell)
    reach = int(4 * cutoff**0.5) + 1
    waves = _lattice([2 * reach + 1] * cell.axes) - reach
    metric = np.stack([cell.at(term, waves) for term in cell.metric], axis=-1)
    kept = metric.sum(axis=1) <= cutoff
    waves, metric = waves[kept], metric[kept]

    sides = 4 * np.abs(waves).max(axis=0) + 4
    grid = _lattice(list(sides))
    first = np.arange(len(grid))
    for turn, shift in zip(turns, shifts, strict=True):
        image = (grid @ turn.T + shift * sides // 4) % sides
        first = np.minimum(first, np.ravel_multi_index(tuple(image.T), tuple(sides)))
    chosen, counts = np.unique(first, return_counts=True)
    points, weights = 2 * np.pi * grid[chosen] / sides, counts / len(grid)

    stars, rows = [], []
    seen: set[tuple[int, ...]] = set()
    for wave, row in zip(waves, metric, strict=True):
        if tuple(wave) not in seen:
            images = wave @ turns
            seen.update(map(tuple, images))
            star = np.cos(points @ images.T + np.pi / 2 * shifts @ wave).mean(axis=1)
            if (size := np.sqrt(weights @ star**2)) > 1e-6:  # Some cancel.
                stars.append(star / size)
                rows.append(row)
    values = np.column_stack(stars)
    seed = (weights * cell.at(cell.seed, points)) @ values
    return Basis(values, weights, np.array(rows), seed / np.linalg.norm(seed))


def _lattice(sides: list[int]) -> Array:
    return np.indices(sides).reshape(len(sides), -1).T


def _symmetries(cell: UnitCell) -> tuple[Array, Array]:
    """The signed swaps of axes, with shifts in quarters of the cell, that keep the seed."""
    one = np.eye(cell.axes, dtype=int)
    turns = np.array(
        [
            one[list(order)] * signs
            for order in itertools.permutations(range(cell.axes))
            for signs in itertools.product((1, -1), repeat=cell.axes)
        ]
    )
    shifts = _lattice([4] * cell.axes)
    probes = np.random.default_rng(0).uniform(0, 2 * np.pi, (6, cell.axes))
    moved = (probes @ turns.transpose(0, 2, 1))[:, None] + np.pi / 2 * shifts[:, None]
    change = np.abs(cell.at(cell.seed, moved) - cell.at(cell.seed, probes)).max(axis=-1)
    turn, shift = np.nonzero(change < 1e-6)
    return turns[turn], shifts[shift]
