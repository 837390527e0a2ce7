"""The Lyapunov functional of a volume, where its model has one."""

import numpy as np

from tcaart.engines.diffusion.lattice import Lattice
from tcaart.engines.diffusion.transforms import transformed
from tcaart.machine import memory
from tcaart.models.fitzhugh_nagumo import FitzHughNagumo
from tcaart.models.reduced import Reduced
from tcaart.models.reduced_brusselator import BrusselatorReduced
from tcaart.models.reduced_fhn import functional_of
from tcaart.volume import Volume


def lyapunov(volume: Volume) -> dict[str, float]:
    """F for each unit of volume, and its excess over the uniform state's; or else nothing.

    Gradients are those of the run's own Laplacian.
    """
    model = volume.recipe.model
    if not isinstance(model, Reduced | FitzHughNagumo) or "u" not in volume.arrays:
        return {}
    if model.maps or volume.recipe.grid.domain or volume.recipe.grid.pins:
        return {}
    f = model.functional() if isinstance(model, Reduced) else functional_of(model)
    if not (f.Dv or f.decay):
        return {}
    memory.require(56 * volume.field.size, "The functional of this grid", "Use a smaller grid.")
    lattice, (u, v) = Lattice.of(volume.recipe), model.steady_states()[0]
    w = volume.array("u").astype(float) - u
    sigma = f.sigma(lattice.symbol())[np.ix_(*lattice.indices())]
    excess = -np.mean(sigma * transformed(w, lattice.periodic) ** 2) / 2
    excess += np.mean(w * w * w * (f.h / 4 * w - f.g / 3))
    uniform = 0.0
    if not isinstance(model, BrusselatorReduced):
        uniform = u**4 / 4 - u**2 / 2 + f.decay / f.coupling * v**2 / 2
        if not f.decay:  # The mean is held at β, and no inhibition balances its force.
            excess -= v * w.mean()
    return {"lyapunov": float(uniform + excess), "lyapunov_excess": float(excess)}
