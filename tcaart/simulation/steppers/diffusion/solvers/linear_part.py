"""The part of a system that the spectral solver takes exactly, with its tables over the modes.

It is L = J + the terms that are linear with constant factors, where J is the Jacobian of all else.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.compiling import Row
from tcaart.numerics.expressions.operators import Chain, Term
from tcaart.numerics.expressions.tree import Tree
from tcaart.numerics.lattice import Lattice, is_even
from tcaart.numerics.transforms import Transform
from tcaart.runtime import memory, threads
from tcaart.simulation.steppers.diffusion.solvers.binding import Binding
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem
from tcaart.theory.general import matrices

Value = tuple[Tree, ...]
"""Of a mode: its real part, and its imaginary part if it has one."""

Matrix = dict[tuple[int, int], Value]

_LONGEST_STANDING = 128  # cells along a side, past which an FFT is faster than a matrix

_TERMS = 9


class RealBasis:
    """Real waves, which only operators that are even along each axis leave as they are."""

    parts = 1

    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self.waves, self.size = lattice, lattice.waves(), math.prod(lattice.shape)
        self.ways = [Transform(lattice.shape, lattice.periodic, way) for way in (False, True)]
        self.spare = memory.aligned_zeros((self.size,), np.float32)

    def spread(self, of_waves: Array) -> Array:
        """From a value for each of `waves`, one for each mode."""
        return of_waves[np.ix_(*self.lattice.indices())].ravel()

    def forward(self, values: Floats, modes: Floats) -> None:
        self.ways[0](values, modes[0], self.spare)

    def inverse(self, modes: Floats, values: Floats) -> None:
        self.ways[1](modes[0], values, self.spare)


class FourierBasis:
    """Fourier's waves on a torus, as a real part and an imaginary one."""

    parts = 2

    def __init__(self, lattice: Lattice) -> None:
        self.shape, self.waves = lattice.shape, lattice.travelling_waves()
        self.modes = np.zeros(list(map(len, self.waves.angles)), np.complex64)
        self.cells, self.size = math.prod(self.shape), self.modes.size

    def spread(self, of_waves: Array) -> Array:
        return of_waves.ravel()

    def forward(self, values: Floats, modes: Floats) -> None:
        grid = values[: self.cells].reshape(self.shape)
        found = fft.rfftn(grid, norm="ortho", workers=threads.count()).ravel()
        modes[0, : self.size], modes[1, : self.size] = found.real, found.imag

    def inverse(self, modes: Floats, values: Floats) -> None:
        flat = self.modes.ravel()
        flat.real, flat.imag = modes[:, : self.size]
        found = fft.irfftn(self.modes, self.shape, norm="ortho", workers=threads.count())
        values[: self.cells] = found.ravel()


class LinearPart:
    def __init__(self, problem: Problem, bind: Binding) -> None:
        model, lattice, self.scope = problem.model, problem.lattice, bind.scope
        self.dt = problem.dt
        self.species = model.species
        values = model.values_at(model.steady_states()[0])

        def is_wanted(chain: Chain) -> bool:
            return lattice.periodic or is_even(chain)

        split = [
            operators.separated(r, bind.steady, bind.constants, is_wanted) for r in model.rates()
        ]
        self.rests = [rest for _, rest in split]
        """What is left of each equation, J's part included."""

        self.local: list[list[Term]] = []
        """J's entries."""

        for rest in self.rests:
            numbers = {number: values[name] for name, number in bind.steady.items()}
            even = tree.substituted(operators.uniform(rest), numbers)
            slopes = {s: tree.slope(even, s, values) for s in self.species if s in tree.names(even)}
            own = [Term(x if np.isfinite(x) else 0.0, (), s) for s, x in slopes.items()]
            self.local.append(own)
        self.terms = [[*own, *terms] for own, (terms, _) in zip(self.local, split, strict=True)]
        chains = list({term.chain: 0 for row in self.terms for term in row if term.chain})
        self.is_complex = not all(map(is_even, chains))
        is_long = model.is_general and lattice.periodic and max(lattice.shape) > _LONGEST_STANDING
        self.basis = (FourierBasis if self.is_complex or is_long else RealBasis)(lattice)
        self._find_symbols(chains)
        self.entries = self._coupled()
        self.tables: list[dict[tuple[int, int], tuple[Row, ...]]] = []
        self.kept: dict[int, Floats] = {}

    def rows(self, *shape: int) -> Floats:
        """Zeros for the modes. An odd number of cache lines keeps rows out of each other's sets."""
        return memory.aligned_zeros((*shape, (-(-self.basis.size // 16) | 1) * 16 + 64), np.float32)

    def matrix(self) -> Matrix:
        """L itself."""
        rows = {chain: self.scope.row(self.rows()) for chain in self.symbols if chain}
        for chain, row in rows.items():
            symbol = self.symbols[chain]
            self.scope[row][: len(self.which)] = (symbol.real + symbol.imag)[self.which]
        parts: dict[tuple[int, int], tuple[list[Tree], list[Tree]]] = {}
        for index, terms in enumerate(self.terms):
            for factor, chain, name in terms:
                number = self.scope.number(factor)
                is_odd = sum(link.name in operators.SLOPES for link in chain) % 2
                entry = parts.setdefault((index, self.species.index(name)), ([], []))
                entry[is_odd].append(("*", number, rows[chain]) if chain else number)
        return {
            at: tuple(map(tree.summed, pair[: 1 + bool(pair[1])])) for at, pair in parts.items()
        }

    def functions(self, count: int) -> Sequence[Matrix]:
        """Matrices whose values `choose` sets: h φ₁, and with a count of 4, three more.

        Those are h/2 φ₁ for half the step, 2 h φ₂, and h (4 φ₃ − φ₂).
        """
        parts = range(1 + self.is_complex)
        self.tables = [
            {at: tuple(self.scope.row() for _ in parts) for at in self.entries}
            for _ in range(count)
        ]
        return self.tables

    def choose(self, halvings: int) -> None:
        """Make the functions those of the step, halved so many times."""
        if next(reversed(self.kept), None) == halvings:
            return
        table = self.kept.pop(halvings, None)
        self.kept = dict(list(self.kept.items())[-2:])
        self.kept[halvings] = table = self._table(self.dt / 2**halvings) if table is None else table
        rows = (row for each in self.tables for entry in each.values() for row in entry)
        for row, values in zip(rows, table, strict=True):
            self.scope.point(row, values)

    def _table(self, h: float) -> Floats:
        steps = h * matrices(self.terms, self.species, self.symbols.__getitem__)
        first, *higher = phis(steps, 3 if len(self.tables) > 1 else 1)
        with np.errstate(all="ignore"):
            found = [first]
            if higher:
                found += [phis(steps / 2, 1)[0] / 2, 2 * higher[0], 4 * higher[1] - higher[0]]
            entries = [h * each[:, i, j] for each in found for i, j in self.entries]
            parts = [part for e in entries for part in (e.real, e.imag)[: 1 + self.is_complex]]
            memory.require(
                4 * len(parts) * len(self.which), "This solver", "Use run.solver = euler."
            )
            table = self.rows(len(parts))
            for row, part in zip(table, parts, strict=True):
                row[: len(self.which)] = part.astype(np.float32)[self.which]
        return table

    def _find_symbols(self, chains: list[Chain]) -> None:
        """Those of the distinct waves, and which of them each mode is."""
        waves = self.basis.waves
        found: dict[Chain, Array] = {chain: waves.symbol(chain) for chain in [(), *chains]}
        picked = places = np.arange(found[()].size)
        if all(link.name == "laplacian" for chain in chains for link in chain):
            _, picked, places = np.unique(waves.k2().ravel(), True, True)
        self.symbols = {chain: symbol.ravel()[picked] for chain, symbol in found.items()}
        self.which = self.basis.spread(places.reshape(found[()].shape).astype(np.int32))

    def _coupled(self) -> list[tuple[int, int]]:
        """Where a function of L may be other than 0, whatever the parameters."""
        reach = np.eye(len(self.species), dtype=int)
        for index, terms in enumerate(self.terms):
            reach[index, [self.species.index(term.species) for term in terms]] = 1
        return [(i, j) for i, j in np.argwhere(np.linalg.matrix_power(reach, len(reach))).tolist()]


def times(matrix: Matrix, vector: Sequence[Value | None], parts: int) -> list[Value]:
    """None stands for 0."""
    sums: list[list[list[Tree]]] = [[[] for _ in range(parts)] for _ in vector]
    for (i, j), entry in sorted(matrix.items()):
        for a, factor in enumerate(entry):
            for b, value in enumerate(vector[j] or ()):
                product = "*", factor, value
                sums[i][(a + b) % 2].append(("*", -1.0, product) if a and b else product)
    return [tuple(map(tree.summed, row)) for row in sums]


def phis(matrices: Array, count: int) -> list[Array]:
    """The first so many, for matrices of shape (n, m, m), by scaling and doubling."""
    one = np.eye(matrices.shape[-1])
    times: Any = np.multiply if len(one) == 1 else np.matmul
    doublings = max(math.ceil(math.log2(np.abs(matrices).max() * len(one) + 1e-300)) + 3, 0)
    small, found = matrices / 2.0**doublings, [one / math.factorial(count + _TERMS)]
    for order in range(count + _TERMS - 1, -1, -1):
        found = [one / math.factorial(order) + times(small, found[0]), *found[:count]]
    with np.errstate(all="ignore"):  # Too long a step overflows, and is reported as a blow-up.
        for _ in range(doublings):
            for n in range(count, -1, -1):  # Each needs the old ones up to itself.
                lower = (found[j] / math.factorial(n - j) for j in range(1, n + 1))
                found[n] = sum(lower, times(found[0], found[n])) / 2**n
    return found[1:]
