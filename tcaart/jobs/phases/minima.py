"""The lowest F of a structure over its amplitudes and its cell's lengths, for many models at once.

Newton's method works on the amplitudes and the logarithms of the metric's terms together.
"""

from dataclasses import astuple, dataclass

import numpy as np

from tcaart.jobs.phases.cells import Basis
from tcaart.numerics.arrays import Array
from tcaart.recipe.models.functional import Functional

_MOST_STEPS = 80
_FADED = 0.02  # of the strongest star


@dataclass(frozen=True, eq=False)
class Minima:
    """One value for each model. It is NaN where the structure decays into another."""

    energy: Array
    """(F − F_uniform) / volume."""

    period: Array
    """The wavelength of the strongest star."""


def minimise(basis: Basis, functionals: list[Functional]) -> Minima:
    table = np.array([astuple(f) for f in functionals]).T[:, :, None]
    stars, state = len(basis.seed), _start(basis, Functional(*table))
    energy, moving = _energy(basis, Functional(*table), state), np.arange(len(state))
    for _ in range(_MOST_STEPS):
        f, now = Functional(*table[:, moving]), state[moving]
        slope, curvature = _derivatives(basis, f, now)
        # Taking each curvature's size makes every step run downhill, even from a saddle.
        sizes, ways = np.linalg.eigh(curvature)
        step = -np.einsum("nij,nj->ni", ways, np.einsum("ni,nij->nj", slope, ways) / _lifted(sizes))
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.1, 1)
        promise = -(slope * step).sum(axis=1)
        for _ in range(12):
            after = _energy(basis, f, now + step)
            if not (rose := after > energy[moving] + 1e-15).any():
                break
            step[rose] /= 3
        state[moving], energy[moving] = now + step, after
        if not len(moving := moving[promise > 1e-9 * np.abs(after) + 1e-15]):
            break
    sizes, k2 = np.abs(state[:, :stars]), np.exp(state[:, stars:]) @ basis.metric.T
    strongest = sizes.max(axis=1)
    held = (sizes[:, np.abs(basis.seed) > 0.1].min(axis=1) > _FADED * strongest) & (
        strongest > 1e-4
    )
    main = np.where(k2 > 0, sizes, -1).argmax(axis=1)
    period = 2 * np.pi / np.sqrt(k2[np.arange(len(k2)), main])
    return Minima(np.where(held, energy, np.nan), np.where(held, period, np.nan))


def _lifted(curvatures: Array) -> Array:
    return np.abs(curvatures) + 1e-12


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
