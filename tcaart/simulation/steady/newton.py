"""Steady states by SciPy's Newton-Krylov method. The neutral directions are held still."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import NoConvergence, newton_krylov
from scipy.sparse.linalg import LinearOperator

from tcaart.numerics.arrays import Array
from tcaart.runtime import progress
from tcaart.simulation.steady.systems import System

TOLERANCE = 1e-8
"""The root mean square of the rates, in a `System`'s units."""

_TIME = 4.0  # of the step that preconditions it
_INNER = 60


def steady_near(system: System, most_steps: int = 25) -> Array | None:
    """None, if the search fails."""
    return root(
        gauged(system, system.residual), system.vector, system.exponential(_TIME), most_steps
    )


def gauged(system: System, residual: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """What is neutral or held is drawn back to where it was, in place of its rate."""

    def equations(vector: Array) -> Array:
        moved = vector - system.vector
        return system.aside(residual(vector) + moved) - moved

    return equations


def preconditioner_of(system: System) -> LinearOperator:
    return system.exponential(_TIME)


def root(
    equations: Callable[[Array], Array], guess: Array, inner: LinearOperator, most_steps: int
) -> Array | None:
    def size(values: Array) -> float:
        return float(np.sqrt(np.mean(values**2)))

    def checked(vector: Array) -> Array:
        if not np.isfinite(values := equations(vector)).all():
            raise NoConvergence
        return values

    try:
        if size(checked(guess)) <= TOLERANCE:
            return guess
        return newton_krylov(
            checked,
            guess,
            rdiff=1e-7 * len(guess) ** 0.5,
            inner_maxiter=_INNER,
            inner_M=inner,
            maxiter=most_steps,
            f_tol=TOLERANCE,
            tol_norm=size,
            callback=lambda *_: progress.report("solving"),
        )
    except (NoConvergence, ValueError, np.linalg.LinAlgError):  # The second is a step of zero.
        return None
