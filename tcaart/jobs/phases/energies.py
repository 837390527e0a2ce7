"""Every structure's energy over a grid of γ and β."""

from dataclasses import dataclass

import numpy as np

from tcaart.jobs.phases.cells import CELLS, basis
from tcaart.jobs.phases.minima import minimise
from tcaart.numerics.arrays import Array
from tcaart.recipe.models.reduced_fhn import FhnReduced
from tcaart.runtime import progress, threads

EXPANSION = 4.1
"""The mode expansion's largest k², in units of the main waves': up to their second harmonic."""

RELAXED = 12.1
"""The same for a relaxed field, where more waves change nothing that matters."""

NAMES = (*CELLS, "uniform")

_BATCH = 128


@dataclass(frozen=True, eq=False)
class Energies:
    gammas: Array
    betas: Array
    energy: Array
    """Of shape (γ, β, structure); NaN where that structure does not hold."""

    period: Array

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
            found = minimise(basis(name, cutoff), list(wavy.values()))
            energy[list(wavy), column], period[list(wavy), column] = found.energy, found.period
    progress.report(stage, energy.size, energy.size)
    shape = (len(gammas), len(betas), len(CELLS))
    return Energies(gammas, betas, energy.reshape(shape), period.reshape(shape))
