"""Where a sheet grows: near its edge, where Young's automaton is live on it, or as a map says."""

import numpy as np
from scipy import sparse

from tcaart.geometry import geodesics
from tcaart.geometry.half_edges import rim_of
from tcaart.geometry.remeshing import FREEDOM, ValuedMesh
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics import noise, thresholds
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.sparse_product import Rows
from tcaart.recipe.models.ruffle import Ruffle
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.ruffle.columns import LEAD, ORIGIN
from tcaart.simulation.steppers.ruffle.symmetrising import Symmetry
from tcaart.simulation.steppers.stepper import resolve_maps
from tcaart.spaces.sheet import Sheet

_WAVES = 10
_UNEVENNESS = 0.12  # the deviation of the edge's rate
_REACH = 6  # falloffs, past which nothing grows
_SPREAD = 0.45  # square edges: the variance that one mean over the neighbours adds along an axis
_FIRST_STEPS = 40  # of the automaton, before anything grows
_FOLLOWING = 0.25  # of one of its steps, for each of the sheet's


def leading_rim(sheet: ValuedMesh) -> Mask:
    leads = np.zeros(len(sheet.values), bool)
    leads[rim_of(sheet.sides)[0]] = True
    return leads & (sheet.values[:, FREEDOM] > 0)


def near_edge(sheet: ValuedMesh, model: Ruffle, symmetry: Symmetry, seed: int) -> Array:
    """Some parts of the first shape are a little quicker, so that each seed has its own outline."""
    falloff, draws = model.falloff / model.edge, np.random.default_rng(seed)
    far = geodesics.along_edges(sheet.mesh, sheet.sides, leading_rim(sheet), _REACH * falloff)
    waves, phases = (
        draws.normal(size=(_WAVES, 3)) * 5 / symmetry.box.max(),
        draws.random((_WAVES, 1)),
    )
    x, y, z = (sheet.values[:, ORIGIN] - symmetry.box / 2).T.astype(np.float32)
    total = np.zeros(len(far), np.float32)
    for a, b, c in (waves @ symmetry.moves).transpose(0, 2, 1)[..., None].astype(np.float32):
        total += np.sin(a * x + b * y + c * z + (2 * np.pi * phases).astype(np.float32)).sum(axis=0)
    uneven = np.clip(total / np.sqrt(len(symmetry.moves) * _WAVES / 2), -2, 2)
    return np.exp(-far / falloff) * (1 + _UNEVENNESS * uneven)


def of_map(space: Sheet, model: Ruffle) -> Array:
    """It lies on the first shape, and stretches with it."""
    typical, varying = resolve_maps(model, space.as_it_began())
    rates = np.broadcast_to(varying.get("led_by", typical.led_by), space.shape)
    if rates.min() < -1e-4 * abs(rates.max()):
        raise InputError(
            f"model.led_by falls to {rates.min():.3g}, and a sheet cannot shrink. Keep it at 0 or "
            "above."
        )
    return rates.clip(0)


def of_pattern(
    sheet: ValuedMesh, model: Ruffle, wavelength: float, symmetry: Symmetry, seed: int
) -> Array:
    """It steps the automaton, which settles on the first sheet and then follows it slowly."""
    lead, automaton = (
        sheet.values[:, LEAD],
        _Automaton(sheet.mesh, wavelength / model.edge, model.fill),
    )
    if lead.any():
        lead += np.float32(_FOLLOWING) * (automaton.step(lead) - lead)
        return _state_of(lead)
    draws = np.zeros(len(lead), np.float32)
    noise.add(draws, noise.uniform(1), seed, 0)
    lead[:] = draws
    for turn in range(_FIRST_STEPS):
        lead[:] = automaton.step(lead)
        symmetry.restore(sheet, turn)
    return _state_of(lead)


def _state_of(lead: Floats) -> Floats:
    """As on a skin, a vertex may be partly alive."""
    return np.clip(lead / np.float32(2 * lead.std() + 1e-9) + np.float32(0.5), 0, 1)


class _Automaton:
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
        inner = self._spread(_state_of(lead), self._rounds)
        lead = inner - self._spread(inner, 3 * self._rounds)
        return lead - thresholds.for_share(lead, self._fill)

    def _spread(self, values: Floats, rounds: float) -> Floats:
        for _ in range(int(rounds)):
            values = self._mean @ values
        return values + np.float32(rounds % 1) * (self._mean @ values - values)
