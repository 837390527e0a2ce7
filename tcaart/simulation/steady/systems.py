"""The rates near one state, made ready for Krylov's methods.

A vector is a state less the first one's means, with each species in units of its own swing. Time
is in units of the pattern's own, 1 / `rate`.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions.operators import SLOPES
from tcaart.numerics.lattice import Waves
from tcaart.numerics.transforms import Transform
from tcaart.simulation.steady.rates import Rates
from tcaart.simulation.steppers.diffusion.solvers.linear_part import phis
from tcaart.theory.general import eigenvalues

_CELLS = 12  # at which the Jacobian is sampled
_WAVES = 150  # of the longest, in which its growth is sampled
_NUDGE = 1e-6
_FLAT = 1e-4  # of a species' size: a smaller swing is none


class Units:
    """They stay the same along a branch."""

    def __init__(self, state: Array, free: Array | None) -> None:
        cells = state.reshape(len(state), -1) if free is None else state[:, free]
        means, swings = cells.mean(axis=1), cells.std(axis=1)
        sizes = np.where(np.abs(means) > 1e-6, np.abs(means), 1)
        swings = np.where(swings > _FLAT * sizes, swings, swings.max() or sizes / 10)
        self._shape, column = state.shape, (-1, *[1] * (state.ndim - 1))
        self._means, self.swings = means.reshape(column), swings.reshape(column)

    def vector(self, state: Array) -> Array:
        return ((state - self._means) / self.swings).ravel()

    def state(self, vector: Array) -> Array:
        return self.change(vector) + self._means

    def change(self, vector: Array) -> Array:
        return vector.reshape(self._shape) * self.swings


class System:
    def __init__(self, rates: Rates, units: Units, vector: Array, slides: bool = True) -> None:
        """Unless it `slides`, the grid is left to hold the pattern in its place."""
        self.rates, self.units, self.vector = rates, units, vector
        self._shape, lattice = units.change(vector).shape, rates.lattice
        self._free = None if rates.free is None else np.tile(rates.free.ravel(), self._shape[0])
        self._mean, self.rate, self.frequency = self._sampled(units.state(vector))
        self._ways = [Transform(lattice.shape, lattice.periodic, way) for way in (False, True)]
        self._here = self.residual(vector)
        self.slopes = self._slopes() if slides else []
        self.neutral = self._neutral()
        """Orthonormal rows: the ways in which it slides, and the totals that cannot change."""

    def residual(self, vector: Array, rates: Rates | None = None) -> Array:
        found = (rates or self.rates)(self.units.state(vector))
        return (found / (self.rate * self.units.swings)).ravel()

    def jacobian(self, change: Array) -> Array:
        if np.iscomplexobj(change):
            return self.jacobian(change.real) + 1j * self.jacobian(change.imag)
        step = _NUDGE / (np.abs(change).max() or 1)
        return (self.residual(self.vector + step * change) - self._here) / step

    def aside(self, change: Array) -> Array:
        """Without its neutral part, and without the cells that are held."""
        change = change if self._free is None else change * self._free
        return change - (self.neutral @ change) @ self.neutral

    def exponential(self, time: float) -> LinearOperator:
        """h φ₁(h L) for the mean Jacobian L: a step of that length, and nearly −1 / L."""
        table = self._for_modes(self._exponentials(time))

        def applied(change: Array) -> Array:
            if np.iscomplexobj(change):
                return applied(change.real) + 1j * applied(change.imag)
            size = float(np.abs(change).max()) or 1.0
            modes = self._transformed((change / size).astype(np.float32), 0)
            result = size * self._transformed(_product(table, modes), 1).ravel().astype(float)
            return result if self._free is None else np.where(self._free, result, time * change)

        return LinearOperator((len(self.vector),) * 2, applied, dtype=float)

    def linear_steps(self, time: float, share: float, count: int) -> Callable[[Array], Array]:
        """So many exponential steps of a small change, each cut to a share of itself."""
        parts = self.rates.jacobian_parts(self.units.state(self.vector), self.rates.lattice.waves())
        if parts is None:
            step = self.exponential(time)

            def stepped(change: Array) -> Array:
                for _ in range(count):
                    change = self.aside(change + share * (step @ self.jacobian(change)))
                return change

            return stepped
        swings, steps = self.units.swings.ravel(), share * self._exponentials(time)
        of_waves, of_cells = (part * swings / swings[:, None] / self.rate for part in parts)
        kept = self._for_modes(np.eye(len(swings)) + steps @ of_waves)
        forced, local = self._for_modes(steps), _by_entries(of_cells.reshape(-1, *steps.shape[-2:]))

        def in_modes(change: Array) -> Array:
            """It is several times as fast, since it takes no differences."""
            cells = change.astype(np.float32).reshape(len(swings), -1)
            modes = self._transformed(cells, 0)
            for _ in range(count):
                push = _product(forced, self._transformed(_product(local, cells), 0))
                modes = _product(kept, modes) + push
                cells = self._transformed(modes, 1)
            return self.aside(cells.ravel().astype(float))

        return in_modes

    def waves(self) -> Iterator[tuple[complex, Array]]:
        """If it is uniform, the Jacobian's eigenvalues and modes, the fastest to grow first."""
        cells, rates = self.vector.reshape(self._shape[0], -1), self.rates
        if rates.is_forced or np.ptp(cells, axis=1).max() > 1e-9 or rates.model.has(*SLOPES):
            return
        values, vectors = np.linalg.eig(self._mean / self.rate)
        distinct = np.unique(values.round(9), return_index=True)[1]
        for number in distinct[::-1]:
            *wave, column = np.unravel_index(number, values.shape)
            modes = np.zeros(self._shape, np.float32)
            modes[:, *wave] = 1
            vector = self.aside((vectors[*wave][:, [column]] * self._transformed(modes, 1)).ravel())
            if np.linalg.norm(vector) > 0.5:
                yield complex(values.flat[number]), vector

    def _exponentials(self, time: float) -> Array:
        """For each wave. Most share their matrix with others."""
        count = self._shape[0]
        flat = self._mean.reshape(-1, count, count)
        keys = flat.reshape(len(flat), -1) @ np.sqrt(np.arange(2, count**2 + 2))
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        return (time * phis(time / self.rate * flat[firsts], 1)[0])[which].reshape(self._mean.shape)

    def _for_modes(self, of_waves: Array) -> Array:
        every = of_waves.astype(np.float32)[np.ix_(*self.rates.lattice.indices())]
        return _by_entries(every.reshape(-1, *of_waves.shape[-2:]))

    def _transformed(self, rows: Array, way: int) -> Array:
        """To the modes (0) or back (1), in single precision."""
        rows = rows.reshape(self._shape[0], -1)
        result, spare = np.empty_like(rows), np.empty_like(rows[0])
        for row, target in zip(rows, result, strict=True):
            self._ways[way](row, target, spare)
        return result

    def _sampled(self, state: Array) -> tuple[Array, float, float]:
        """The mean of the cells' Jacobians for each wave, and how fast they part from that.

        The third is the highest frequency of any of their waves that is not damped much faster.
        """
        rates, swings = self.rates, self.units.swings.ravel()
        cells = np.arange(state[0].size) if rates.free is None else np.flatnonzero(rates.free)
        cells = cells[np.argsort(state[0].flat[cells], kind="stable")]
        cells = cells[((np.arange(_CELLS) + 0.5) * len(cells) / _CELLS).astype(int)]
        waves: Waves = rates.lattice.waves()
        k2, firsts = np.unique(waves.k2().ravel().round(9), return_index=True)
        some = firsts[np.unique(np.geomspace(1, len(k2), _WAVES).astype(int)) - 1]
        mean, samples = 0 * waves.k2()[..., None, None], []
        for cell in np.transpose(np.unravel_index(cells, state.shape[1:])).tolist():
            own = rates.near_cell(state, tuple(cell), waves) * swings / swings[:, None]
            mean = mean + own / _CELLS
            samples.append(own.reshape(-1, len(state), len(state))[some])
        growth = (values := eigenvalues(np.array(samples))).real.max(axis=-1)
        local = np.array(samples)[:, 0]
        spread = np.abs(eigenvalues(local - local.mean(axis=0))).max()
        leading = np.sort(growth.mean(axis=0))[::-1][:4]
        rate = max(spread, np.ptp(growth.max(axis=1)))
        # A uniform state has no pace of its own, and takes that of its leading waves.
        pace = np.abs(leading).max() if rate < 1e-6 * np.abs(leading).max() else abs(leading[0])
        rate = float(max(rate, growth.max(), pace)) or 1.0
        return mean, rate, float(values.imag[values.real > -2 * rate].max(initial=0)) / rate

    def _neutral(self) -> Array:
        steepest = max(map(np.linalg.norm, self.slopes), default=0)
        steepest = max(steepest, _FLAT * len(self.vector) ** 0.5)
        rows = [*(slope / steepest for slope in self.slopes), *self._totals()]
        if not rows:
            return np.empty((0, len(self.vector)))
        _, sizes, ways = np.linalg.svd(np.array(rows), full_matrices=False)
        return ways[sizes > 1e-3]

    def _slopes(self) -> list[Array]:
        """Along each axis, for each cell; if it may slide."""
        cells = self.vector.reshape(self._shape)
        if np.ptp(cells.reshape(len(cells), -1), axis=1).max() < _FLAT:
            return []
        modes, axes = self._modes(), range(1, cells.ndim)
        return [fft.irfftn(turn * modes, cells.shape[1:], axes).ravel() for turn in self._turns()]

    def shifted(self, cells: Array) -> Array:
        """Its vector, moved by so many cells along each axis."""
        phase = sum(by * turn for by, turn in zip(cells, self._turns(), strict=True))
        axes = range(1, len(self._shape))
        return fft.irfftn(np.exp(-phase) * self._modes(), self._shape[1:], axes).ravel()

    def _modes(self) -> Array:
        return fft.rfftn(self.vector.reshape(self._shape), axes=range(1, len(self._shape)))

    def _turns(self) -> list[Array]:
        angles = self.rates.lattice.travelling_waves().angles
        turns = [1j * angle * (np.abs(angle) < np.pi - 1e-9) for angle in np.ix_(*angles)]
        return [turns[axis] for axis in self.rates.sliding_axes]

    def _totals(self) -> list[Array]:
        """The sums of species that no change of the state can set moving."""
        count, random = self._shape[0], np.random.default_rng(0)
        inside = np.ones(len(self.vector)) if self._free is None else self._free * 1.0
        pushes = (
            (random.normal(size=(count, 1)) + random.normal(size=(count, inside.size // count)))
            for _ in range(count + 2)
        )
        sums = [
            (self.residual(self.vector + 1e-3 * push.ravel() * inside) - self._here).reshape(
                count, -1
            )
            for push in pushes
        ]
        _, sizes, ways = np.linalg.svd(np.mean(sums, axis=2))
        rows = [way.repeat(inside.size // count) * inside for way in ways[sizes < 1e-11]]
        return [row / np.linalg.norm(row) for row in rows]


def _by_entries(matrices: Array) -> Array:
    return np.ascontiguousarray(matrices.transpose(1, 2, 0), np.float32)


def _product(entries: Array, rows: Array) -> Array:
    return np.einsum("ijk,jk->ik", entries, rows)
