"""Every structure's lowest F over a grid of γ and β.

Newton's method works on the amplitudes and the logarithms of the metric's terms together, for many
models at once.
"""

from dataclasses import astuple, dataclass

import numpy as np

from tcaart.jobs.phases.unit_cells import CELLS, Basis, basis_of
from tcaart.numerics.arrays import Array
from tcaart.recipe.models.reduced_fhn import FhnReduced
from tcaart.runtime import progress, threads
from tcaart.theory.functional import Functional

EXPANSION = 4.1
"""The mode expansion's largest k², in units of the main waves': up to their second harmonic."""

RELAXED = 12.1
"""The same for a relaxed field, where more waves change nothing that matters."""

NAMES = (*CELLS, "uniform")

_BATCH, _MOST_STEPS = 128, 80
_FADED = 0.02  # of the strongest star


@dataclass(frozen=True, eq=False)
class Energies:
    gammas: Array
    betas: Array
    energy: Array
    """(F − F_uniform) / volume, of shape (γ, β, structure); NaN where a structure decays."""

    period: Array
    """The wavelength of the strongest star."""

    def lowest(self) -> Array:
        """At each point, the most stable structure's place in NAMES."""
        energy = np.nan_to_num(self.energy, nan=np.inf)
        return np.where(energy.min(axis=2) < 0, energy.argmin(axis=2), len(CELLS))


def energies_of(
    model: FhnReduced, gammas: Array, betas: Array, cutoff: float, stage: str
) -> Energies:
    places = [{"gamma": float(gamma), "beta": float(beta)} for gamma in gammas for beta in betas]
    energy, period = np.full((2, len(places), len(CELLS)), np.nan)
    for start, stop in threads.spans(len(places), _BATCH):
        every = {i: model.model_copy(update=places[i]).functional() for i in range(start, stop)}
        # Without a favoured wavelength, there is no period to find.
        wavy = {i: f for i, f in every.items() if f.peak() > 0}
        for column, name in enumerate(CELLS if wavy else ()):
            progress.report(stage, start * len(CELLS) + column * (stop - start), energy.size)
            found = _minimise(basis_of(name, cutoff), list(wavy.values()))
            energy[list(wavy), column], period[list(wavy), column] = found
    progress.report(stage, energy.size, energy.size)
    shape = (len(gammas), len(betas), len(CELLS))
    return Energies(gammas, betas, energy.reshape(shape), period.reshape(shape))


def _minimise(basis: Basis, functionals: list[Functional]) -> tuple[Array, Array]:
    """The energy and the period under each functional, or NaN where the structure decays."""
    table = np.array([astuple(f) for f in functionals]).T[:, :, None]
    stars, state = len(basis.seed), _start(basis, Functional(*table))
    energy, moving = _energy(basis, Functional(*table), state), np.arange(len(state))
    for _ in range(_MOST_STEPS):
        f, now = Functional(*table[:, moving]), state[moving]
        slope, curvature = _derivatives(basis, f, now)
        # Taking each curvature's size makes every step run downhill, even from a saddle.
        sizes, axes = np.linalg.eigh(curvature)
        along = np.einsum("ni,nij->nj", slope, axes) / (np.abs(sizes) + 1e-12)
        step = -np.einsum("nij,nj->ni", axes, along)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.1, 1)
        expected_fall = -(slope * step).sum(axis=1)
        for _ in range(12):
            after = _energy(basis, f, now + step)
            if not (rose := after > energy[moving] + 1e-15).any():
                break
            step[rose] /= 3
        state[moving], energy[moving] = now + step, after
        if not len(moving := moving[expected_fall > 1e-9 * np.abs(after) + 1e-15]):
            break
    sizes, k2 = np.abs(state[:, :stars]), np.exp(state[:, stars:]) @ basis.metric.T
    strongest = sizes.max(axis=1)
    held = (sizes[:, np.abs(basis.seed) > 0.1].min(axis=1) > _FADED * strongest) & (
        strongest > 1e-4
    )
    main = np.where(k2 > 0, sizes, -1).argmax(axis=1)
    period = 2 * np.pi / np.sqrt(k2[np.arange(len(k2)), main])
    return np.where(held, energy, np.nan), np.where(held, period, np.nan)


def _start(basis: Basis, f: Functional) -> Array:
    """The seed at the favoured wave number, and at about its best height."""
    shape, k2 = basis.values @ basis.seed, f.peak()
    skew, flat = np.abs(f.g) * (basis.weights @ shape**3), f.h * (basis.weights @ shape**4)
    height = (skew + np.sqrt(np.maximum(skew**2 + 4 * flat * f.sigma(k2), 1e-4))) / (2 * flat)
    amplitudes = np.where(f.g > 0, height, -height) * basis.seed
    return np.hstack([amplitudes, np.log(k2).repeat(basis.metric.shape[1], axis=1)])


def _energy(basis: Basis, f: Functional, state: Array) -> Array:
    a, logs = np.split(state, [len(basis.seed)], axis=1)
    w, sigma = a @ basis.values.T, f.sigma(np.exp(logs) @ basis.metric.T)
    return (w * w * w * (f.h / 4 * w - f.g / 3)) @ basis.weights - (sigma * a * a).sum(axis=1) / 2


def _derivatives(basis: Basis, f: Functional, state: Array) -> tuple[Array, Array]:
    values, stars = basis.values, len(basis.seed)
    a, logs = np.split(state, [stars], axis=1)
    terms = np.exp(logs)[:, None] * basis.metric  # dk²/dlog
    w, k2 = a @ values.T, terms.sum(axis=2)
    sigma, screen = f.sigma(k2), f.Dv * k2 + f.decay
    rise = f.coupling * f.Dv / screen**2 - f.Du  # dσ/dk²
    bend = -2 * f.coupling * f.Dv**2 / screen**3

    force = (basis.weights * w * w * (f.h * w - f.g)) @ values - sigma * a
    stress = -np.einsum("ns,nsm->nm", rise * a * a / 2, terms)
    local = basis.weights * w * (3 * f.h * w - 2 * f.g)
    amplitudes = (values.T * local[:, None]) @ values - sigma[:, None] * np.eye(stars)
    mixed = -(rise * a)[:, :, None] * terms
    lengths = stress[:, None] * np.eye(logs.shape[1])
    lengths -= np.einsum("ns,nsm,nsl->nml", bend * a * a / 2, terms, terms)
    curvature = np.block([[amplitudes, mixed], [mixed.transpose(0, 2, 1), lengths]])
    return np.hstack([force, stress]), curvature
