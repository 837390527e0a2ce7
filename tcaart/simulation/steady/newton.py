"""Steady states by SciPy's Newton-Krylov method. The neutral directions are held still."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import NoConvergence, newton_krylov
from scipy.sparse.linalg import LinearOperator, gmres

from tcaart.numerics.arrays import Array
from tcaart.runtime import progress
from tcaart.simulation.steady.systems import System

TOLERANCE = 1e-8
"""The root mean square of the rates, in a `System`'s units."""

_MOST_IMPLICIT, _NEARLY = 120, 1e-5
_AT_REST = 3 * TOLERANCE
_SHIFTS, _PROBE = 4, 0.02  # rounds, and cells
_FAR = 25  # steps from a guess that may be poor, which alone are searched along their line
_TIME = 4.0  # of the step that preconditions it
_INNER, _FEW = 60, 10  # Krylov's steps in one of Newton's; and Newton's from a good guess


def steady_near(system: System, most_steps: int = _FAR) -> Array | None:
    """None, if the search fails."""
    return root(
        gauged(system, system.residual), system.vector, preconditioner_of(system), most_steps
    )


def settled(system: System) -> Array | None:
    """For a pattern that is still changing: implicit steps, which lengthen until they are Newton's.

    This is pseudo-transient continuation. A step is kept if the rates were nearly linear over it.
    """
    time, size = 1.0, len(system.vector)
    for _ in range(_MOST_IMPLICIT):
        progress.report("solving")
        rates, inner = system.aside(system.residual(system.vector)), preconditioner_of(system)
        if size_of(rates) < _NEARLY and (vector := steady_near(system, _FEW // 2)) is not None:
            return vector
        while True:
            implicit = LinearOperator((size, size), partial(_implicit, system, time), dtype=float)
            change = gmres(implicit, rates, rtol=0.05, restart=_INNER, maxiter=1, M=inner)[0]
            change = system.aside(change)
            defect = system.aside(system.residual(system.vector + change)) - change / time
            error = size_of(inner @ defect) / (size_of(inner @ rates) or 1)
            if error < 1.5 and np.abs(change).max() < 1:
                break
            if (time := time / 4) < 1e-3:
                return None
        time = min(time * (2.5 if error < 0.5 else 1), 1e7)
        system = System(system.rates, system.units, system.vector + change)
    return None


def _implicit(system: System, time: float, change: Array) -> Array:
    own = system.aside(change)
    return own / time - system.aside(system.jacobian(own)) + change - own


def pinned(system: System) -> System:
    """A pattern that was held still is pushed along by the grid, a little, once in each cell.

    It is moved to where that push is least. One without a mirror may also drift by itself.
    """
    best = system

    def speeds(cells: Array) -> Array:
        nonlocal best
        shifted = System(system.rates, system.units, system.shifted(cells))
        if (vector := steady_near(shifted, _FEW)) is None:
            raise NoConvergence
        own = System(system.rates, system.units, vector)
        best = min(best, own, key=drift_of)
        if drift_of(best) < _AT_REST:
            raise NoConvergence  # There is no need to go on.
        return -np.linalg.lstsq(np.transpose(own.slopes), own.residual(vector), 1e-3)[0]

    if system.slopes and drift_of(system) >= _AT_REST:
        with suppress(NoConvergence):
            here, further = (speeds(np.full(len(system.slopes), by)) for by in (0, 0.25))
            cells = np.arctan2(here, -further) / (2 * np.pi)  # if the push were a sine
            steps = _PROBE * np.eye(len(cells))
            for _ in range(_SHIFTS):
                here = speeds(cells)
                slopes = np.transpose([speeds(cells + step) - here for step in steps]) / _PROBE
                cells = cells - np.linalg.lstsq(slopes, here, 1e-3)[0].clip(-0.2, 0.2)
    return best


def drift_of(system: System) -> float:
    return size_of(system.residual(system.vector))


def size_of(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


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
    def checked(vector: Array) -> Array:
        if not np.isfinite(values := equations(vector)).all():
            raise NoConvergence
        return values

    try:
        if size_of(checked(guess)) <= TOLERANCE:
            return guess
        return newton_krylov(
            checked,
            guess,
            rdiff=1e-7 * len(guess) ** 0.5,
            inner_maxiter=_INNER,
            inner_M=inner,
            inner_rtol=1e-4,  # SciPy's own choice slackens as the search slows, until it stops.
            maxiter=most_steps,
            line_search="armijo" if most_steps >= _FAR else None,
            f_tol=TOLERANCE,
            tol_norm=size_of,
            callback=lambda *_: progress.report("solving"),
        )
    except (NoConvergence, ValueError, np.linalg.LinAlgError):  # The second is a step of zero.
        return None
