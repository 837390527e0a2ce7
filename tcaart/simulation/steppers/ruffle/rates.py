"""Where a sheet grows: near its edge, or where Young's automaton is live on it."""

import numpy as np
from scipy import sparse

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics import thresholds
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.sparse_product import Rows

_WAVES = 10
_UNEVENNESS = 0.12  # the deviation of the edge's rate
_HIGHEST = 1.6  # times the usual rise
_SPREAD = 0.45  # square edges: the variance that one mean over the neighbours adds along an axis


def unevenness(images: Array, width: float, seed: int) -> Array:
    """About 1, and smooth over a shape so wide. `images` are those of each place, by symmetry."""
    draws = np.random.default_rng(seed)
    waves, phases = draws.normal(size=(3, _WAVES)) * 5 / width, draws.random(_WAVES) * 2 * np.pi
    total = np.zeros(images.shape[1], np.float32)
    for places in images.astype(np.float32):
        angles = np.einsum("ni,ik->nk", places, waves.astype(np.float32))
        total += np.sin(angles + phases.astype(np.float32)).sum(axis=1)
    return 1 + _UNEVENNESS * np.clip(total / np.sqrt(len(images) * _WAVES / 2), -2, 2)


def state_of(lead: Floats) -> Floats:
    """As on a skin, a vertex may be partly alive."""
    return np.clip(lead / np.float32(2 * lead.std() + 1e-9) + np.float32(0.5), 0, 1)


def levelling(rises: Array, rates: Array) -> Array:
    """It slows the ridges that have risen most, or a lone bud would outgrow all the rest."""
    heights = np.sqrt(np.einsum("ni,ni->n", rises, rises))
    usual = float((heights * rates).sum() / max(rates.sum(), 1e-9)) + 0.2
    return np.clip(_HIGHEST * 2 - 2 * heights / usual, 0, 1)


class Automaton:
    """Young's, with two soft balls: means over the neighbours, taken again and again.

    They never reach across a gap. The outer is twice as wide, and their difference peaks at the
    wavelength, which is in edges.
    """

    def __init__(self, mesh: TriangleMesh, wavelength: float, fill: float) -> None:
        (tails, heads), count = mesh.edges(), len(mesh.vertices)
        links = sparse.csr_array((np.ones(len(tails), np.float32), (tails, heads)), (count, count))
        links = links.maximum(links.T) + sparse.eye_array(count, dtype=np.float32)
        self._mean, self._fill = Rows(sparse.diags_array(1 / links.sum(axis=1)) @ links), fill
        self._rounds = 2 / 3 * np.log(4) * (wavelength / (2 * np.pi)) ** 2 / _SPREAD

    def step(self, lead: Floats) -> Floats:
        inner = self._spread(state_of(lead), self._rounds)
        lead = inner - self._spread(inner, 3 * self._rounds)
        return lead - thresholds.for_share(lead, self._fill)

    def _spread(self, values: Floats, rounds: float) -> Floats:
        for _ in range(int(rounds)):
            values = self._mean @ values
        return values + np.float32(rounds % 1) * (self._mean @ values - values)
