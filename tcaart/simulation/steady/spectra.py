"""The leading eigenvalues of a steady state, without the neutral ones.

Arnoldi's method finds the modes that one exponential step of the linearised equations damps least.
That step keeps the sign of every real eigenvalue, and errs in its size. Newton's method then
corrects each to an eigenvalue of the Jacobian itself.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, null_space
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, gmres

from tcaart.numerics.arrays import Array
from tcaart.runtime import progress
from tcaart.runtime.errors import PatternError
from tcaart.simulation.steady import newton
from tcaart.simulation.steady.systems import System

NEUTRAL = 2e-5
"""In a `System`'s units: an eigenvalue nearer to 0 cannot be told from it."""

_DENSE = 400  # unknowns, up to which the whole matrix is taken
_TIME, _SHORTEST, _TURN = 0.5, 0.004, 0.25  # of a step; and the radians that it may turn a mode
_SPAN, _MOST_STEPS = 4.0, 100  # the time, and the steps, in one of Arnoldi's products
_TRIES = 3
_DAMPED = 0.2  # An oscillation that the step damps faster than this is no leading one.
_SLIDES = 1e-3
_UNKNOWN = (
    "The state is steady, but its leading eigenvalues could not be told apart. Use a smaller box, "
    "with fewer repeats of the pattern."
)
_BASIS = 24
_CORRECTIONS, _CLOSE, _NEAR_ENOUGH = 10, 3e-5, 1e-3


class Mode(NamedTuple):
    value: complex
    """In the model's own time."""
    vector: Array


def leading_modes(system: System, count: int, near: Array | None = None) -> list[Mode]:
    """Distinct ones, the fastest to grow first, with one of each complex pair.

    There may be fewer than `count`, where a symmetry repeats them. `near` is a guess of the first.
    """
    size = len(system.vector)
    # A uniform state repeats each eigenvalue so often that Arnoldi's method would find only one.
    if waves := [Mode(*each) for each in itertools.islice(system.waves(), 2 * count)]:
        inner = newton.preconditioner_of(system)
        found = [_corrected(system, inner, mode) or mode for mode in _distinct(waves)[:count]]
    else:
        found = _of_matrix(system) if size <= _DENSE else _by_arnoldi(system, count, near)
    found = _distinct(found)[:count]
    return [Mode(complex(value) * system.rate, vector) for value, vector in found]


def _distinct(modes: list[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for value, vector in sorted(modes, key=lambda mode: -mode.value.real):
        vector = vector.conj() if value.imag < 0 else vector
        value = complex(value.real, abs(value.imag) * (abs(value.imag) > NEUTRAL))
        if all(abs(value - other.value) > NEUTRAL + 1e-3 * abs(value) for other in kept):
            kept.append(Mode(value, vector))
    return kept


def _of_matrix(system: System) -> list[Mode]:
    identity = np.eye(len(system.vector))
    basis = null_space(np.array([row - system.aside(row) for row in identity]), 1e-6)
    sides = [system.jacobian(column) - system.jacobian(-column) for column in basis.T]
    values, vectors = eig(basis.T @ np.transpose(sides) / 2)
    return [
        Mode(*pair) for pair in zip(values, (basis @ vectors).T, strict=True) if pair[0].imag >= 0
    ]


def _by_arnoldi(system: System, count: int, near: Array | None) -> list[Mode]:
    """The step is shortened until the correction changes its eigenvalues only a little."""
    time = float(np.clip(_TURN / (system.frequency or 1e-9), _SHORTEST, _TIME))
    inner = newton.preconditioner_of(system)
    for _ in range(_TRIES):
        leading, oscillating = _of_steps(system, time, count + 1, near)
        rough = _distinct(leading)[:count]
        found = [_corrected(system, inner, mode) for mode in rough]
        errors = [
            abs(new.value.real - old.value.real) / (0.1 + abs(old.value.real)) if new else np.inf
            for old, new in zip(rough, found, strict=True)
        ]
        if errors[0] < 0.5 and all(error < 1 or error == np.inf for error in errors):
            if not any(mode and mode.value.imag for mode in found):
                found += [_corrected(system, inner, mode) for mode in oscillating()]
            return [mode for mode in found if mode]
        time /= 4
    raise PatternError(_UNKNOWN)


def _of_steps(
    system: System, time: float, count: int, near: Array | None
) -> tuple[list[Mode], Callable[[], list[Mode]]]:
    """The leading modes, and a search for an oscillation, which the step may damp below them."""
    size, step = len(system.vector), system.exponential(time)
    start = system.aside(step @ np.random.default_rng(0).normal(size=size))
    share, number = _stable_share(system, step, start), min(round(_SPAN / time), _MOST_STEPS)
    steps = system.linear_steps(time, share, number)
    if near is not None:
        start = start / np.linalg.norm(start) + system.aside(near.real) / np.linalg.norm(near)

    def stepped(change: Array) -> Array:
        progress.report("finding modes")
        return steps(change)

    def modes(gains: Array, vectors: Array) -> list[Mode]:
        values = np.log(gains + 1e-300) / (number * share * time)
        return [Mode(*pair) for pair in zip(values, vectors.T, strict=True)]

    def oscillating() -> list[Mode]:
        if not system.frequency:
            return []
        try:
            found = modes(*search(2, which="LI", tol=1e-2, maxiter=3))
        except ArpackNoConvergence as stopped:
            found = modes(stopped.eigenvalues, stopped.eigenvectors)
        return [m for m in _distinct(found)[:1] if m.value.imag and m.value.real > -_DAMPED]

    operator = LinearOperator((size, size), stepped, dtype=float)
    search = partial(eigs, operator, v0=start, ncv=_BASIS)
    try:
        return modes(*search(count, tol=1e-4, maxiter=60)), oscillating
    except ArpackNoConvergence:
        raise PatternError(_UNKNOWN) from None


def sliding_rate(system: System) -> float:
    """Of the eigenvalues that are set aside for sliding, the furthest from 0, in its own time."""
    inner, found = newton.preconditioner_of(system), [0.0]
    steepest = max(map(np.linalg.norm, system.slopes), default=0)
    slopes = [s / size for s in system.slopes if (size := np.linalg.norm(s)) > 0.05 * steepest]
    if any(np.linalg.norm(inner @ system.jacobian(slope)) > _SLIDES for slope in slopes):
        whole = System(system.rates, system.units, system.vector, slides=False)
        modes = (_corrected(whole, inner, Mode(0j, slope)) for slope in slopes)
        found += [mode.value.real if mode else 1.0 for mode in modes]
    return max(found, key=abs)


def _stable_share(system: System, step: LinearOperator, change: Array) -> float:
    """Of the step, such that it overshoots nowhere: stiff terms may vary, or meet a wall."""
    gain = 0.0
    for _ in range(12):
        change = system.aside(step @ system.jacobian(change / np.linalg.norm(change)))
        gain = float(np.linalg.norm(change))
    return min(1.0, 1.4 / max(gain, 1e-9))


def _corrected(system: System, inner: LinearOperator, mode: Mode) -> Mode | None:
    """None, if it does not converge."""
    vector = mode.vector / mode.vector[np.abs(mode.vector).argmax()]
    vector = vector.real if np.abs(vector.imag).max() < 1e-6 or not mode.value.imag else vector
    vector, size = vector / np.linalg.norm(vector), len(vector)
    own = inner @ vector
    value = np.vdot(vector, inner @ system.aside(system.jacobian(vector))) / np.vdot(vector, own)
    value = value if np.iscomplexobj(vector) else mode.value.real

    def shifted(change: Array) -> Array:
        return system.aside(inner @ system.aside(system.jacobian(change) - value * change))

    def bordered(unknowns: Array) -> Array:
        """The part along the mode stands for the change of its eigenvalue."""
        along = np.vdot(vector, unknowns)
        return shifted(unknowns - along * vector) - along * own

    for _ in range(_CORRECTIONS):
        progress.report("finding modes")
        residual, own = shifted(vector), system.aside(inner @ vector)
        if np.linalg.norm(residual) < _CLOSE:
            break
        operator = LinearOperator((size, size), bordered, dtype=vector.dtype)
        change = gmres(operator, -residual, rtol=0.03, restart=40, maxiter=1)[0]
        along = np.vdot(vector, change)
        value, vector = value + along, vector + change - along * vector
        vector = vector / np.linalg.norm(vector)
    return Mode(complex(value), vector) if np.linalg.norm(residual) < _NEAR_ENOUGH else None
