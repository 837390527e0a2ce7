"""A steady state and its verdict, against growing it, and against SciPy with no preconditioner."""

import tracemalloc

import numpy as np
from scipy.optimize import newton_krylov
from threadpoolctl import threadpool_limits

import tcaart
from benchmarks import timing
from tcaart.simulation.steady import newton
from tcaart.simulation.steady.rates import rates_of
from tcaart.simulation.steady.systems import System, Units
from tcaart.spaces.lattices import lattice_of

SOURCE = "fhn-double-gyroid"


def run():
    recipe = tcaart.load(SOURCE)
    volume = tcaart.grow(recipe)
    ours, peer = timing.best(lambda: tcaart.pattern_stability(volume), lambda: tcaart.grow(recipe))
    timing.costs("A steady state and its verdict, 32³", ours, peer, "growing it", 30)

    # After a short run there is something left to solve.
    for time in (500, 20):
        early = tcaart.load_volume(SOURCE, {"run.time": time})
        ours, peer = timing.best(
            lambda early=early: tcaart.pattern_stability(early),
            lambda early=early: by_scipy(early),
            rounds=2,
        )
        name = "`newton_krylov`, for the state alone,"
        timing.faster(f"The same from t = {time}", ours, peer, name, 5)

    few, many = (peak_of(tcaart.load_volume(SOURCE, {"grid.shape": side})) for side in (32, 64))
    timing.row(
        "Its memory at 64³",
        f"{many / 1e6:.0f} MB",
        f"32³ {few / 1e6:.0f} MB",
        many / few,
        8.8,
        True,
    )


def by_scipy(volume):
    """It has our rates, and our tolerance."""
    rates = rates_of(volume.recipe.model, volume.space, lattice_of(volume.recipe))
    state = rates.state_of(volume.species())
    units = Units(state, None)
    system = System(rates, units, units.vector(state))
    with threadpool_limits(1, "blas"):
        size = lambda values: np.sqrt(np.mean(values**2))  # noqa: E731
        return newton_krylov(system.residual, system.vector, f_tol=newton.TOLERANCE, tol_norm=size)


def peak_of(volume):
    tracemalloc.start()
    tcaart.pattern_stability(volume)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
