"""Any system near a uniform state: small waves obey w' = L(k) w, with L a sum of terms."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions import operators
from tcaart.numerics.expressions.operators import MEANS, SLOPES, Chain, Term
from tcaart.numerics.lattice import Lattice, Waves, in_space
from tcaart.theory.linear import Linear, ReducedLinear, ReducedSystem, State, System, jacobian

_ROUNDING = 1e-11  # of the greatest eigenvalue


def matrices(
    terms: Sequence[Sequence[Term]], species: Sequence[str], symbol: Callable[[Chain], Array]
) -> Array:
    """From each equation's terms, the matrix of each wave, along the last two axes."""
    known = {chain: symbol(chain) for chain in {(), *(t.chain for row in terms for t in row)}}
    total = np.zeros(
        (*known[()].shape, len(species), len(species)), np.result_type(*known.values())
    )
    for index, row in enumerate(terms):
        for term in row:
            total[..., index, species.index(term.species)] += term.factor * known[term.chain]
    return total


def eigenvalues(of: Array) -> Array:
    return of[..., 0] + 0j if of.shape[-1] == 1 else np.linalg.eigvals(of) + 0j


def corners_of(lattice: Lattice) -> Waves:
    """A few waves of every length and direction."""
    angles = [np.linspace(0, np.pi, 9 if side > 1 else 1) for side in lattice.shape]
    return Waves(angles, lattice.dx, lattice.laplacian)


def order_of(chain: Chain) -> int:
    return sum(0 if link.name in MEANS else 1 if link.name in SLOPES else 2 for link in chain)


@dataclass(frozen=True, eq=False)
class GeneralLinear(Linear):
    species: tuple[str, ...]
    terms: list[list[Term]]
    axes: int

    @classmethod
    def of(
        cls,
        model: System,
        state: State | None = None,
        axes: int = 3,
        place: Mapping[str, float] | None = None,
    ) -> "GeneralLinear":
        """Terms that have no slope at this state are left out."""
        state = state or model.steady_states()[0]
        values = model.values_at(state) | dict(place or {})
        found = (operators.linearised(rate, model.species, values) for rate in model.rates())
        terms = [[term for term in row if math.isfinite(term.factor)] for row in found]
        diffusion = tuple(
            max((t.factor for t in row if t.species == name and order_of(t.chain) == 2), default=0)
            for name, row in zip(model.species, terms, strict=True)
        )
        slopes = np.nan_to_num(jacobian(model, state), posinf=0, neginf=0)
        return cls(state, slopes, diffusion, model.species, terms, axes)

    @cached_property
    def is_isotropic(self) -> bool:
        return not any(link.name in SLOPES for row in self.terms for t in row for link in t.chain)

    def rates(self, k2: Array | float) -> Array:
        """Along each axis and each diagonal, if those differ."""
        ks, places = np.unique(np.sqrt(k2), return_inverse=True)
        ways = np.indices((3,) * self.axes).reshape(self.axes, -1).T - 1
        ways = ways[len(ways) // 2 + 1 :][: 1 if self.is_isotropic else None]
        rates = np.hstack([self._along(way / np.linalg.norm(way), ks) for way in ways])
        return np.sort(rates)[:, ::-1].T[:, places.reshape(np.shape(k2))]

    def growth_on(self, lattice: Lattice) -> Array:
        has_means = any(link.name in MEANS for row in self.terms for t in row for link in t.chain)
        if self.is_isotropic and not has_means:
            return super().growth_on(lattice)
        return self._on(lattice.waves()).real.max(axis=-1)

    def rates_on(self, lattice: Lattice) -> Array:
        return self._on(corners_of(lattice))

    def fastest(self) -> float | None:
        return self._peak

    @cached_property
    def _peak(self) -> float | None:
        if not (scales := list(filter(None, (self._scale(t) for row in self.terms for t in row)))):
            return None
        ks = np.geomspace(
            min(scales) / 100, max(scales) * (1000 if any(self.diffusion) else 30), 300
        )
        rates = self.rates(ks**2)
        growth = rates[0].real
        rise = growth[1:-1] - np.maximum(growth[:-2], growth[2:])
        if not (peaks := np.flatnonzero(rise > _ROUNDING * np.abs(rates).max(axis=0)[1:-1])).size:
            return None
        at = peaks[growth[peaks + 1].argmax()] + 1
        for _ in range(4):
            ks = np.linspace(ks[at - 1], ks[at + 1], 21)
            at = np.clip(self.growth(ks**2).argmax(), 1, len(ks) - 2)
        return float(ks[at])

    def _scale(self, term: Term) -> float:
        """The wave number at which the term begins to matter."""
        if order := order_of(term.chain):
            return float(np.abs(self.jacobian).max(initial=0.05) / abs(term.factor)) ** (1 / order)
        return 1 / max(link.radius for link in term.chain) if term.chain else 0

    def _along(self, direction: Array, ks: Array) -> Array:
        def symbol(chain: Chain) -> Array:
            values = in_space(chain, ks, direction.tolist())
            return values.real if order_of(chain) % 2 == 0 else values

        return eigenvalues(matrices(self.terms, self.species, symbol))

    def _on(self, waves: Waves) -> Array:
        return eigenvalues(matrices(self.terms, self.species, waves.symbol))


def theory_of(model: System, state: State | None = None, axes: int = 3) -> Linear:
    """The theory that suits a model. Only a mean over a ball depends on the number of axes."""
    if model.is_general:
        return GeneralLinear.of(model, state, axes)
    return (ReducedLinear if isinstance(model, ReducedSystem) else Linear).of(model, state)
