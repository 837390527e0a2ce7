"""Chebyshev's stabilised explicit method.

A step of s stages is stable for s² times as long as one of Euler's, so it can be as long as the
reaction allows however fast the inhibitor spreads.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev

from tcaart.machine import jit, simd
from tcaart.machine.errors import InputError
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.expressions import compiling

WIDTH = simd.FLOATS
_DAMPING = 0.5


def stages(stiffness: float) -> Array:
    """For each stage, its factors of the last stage, of the one before, and of dt × the rates."""
    for count in range(max(int(math.sqrt(stiffness / 2)), 1), 2000):
        w0 = 1 + _DAMPING / count**2
        w1 = Chebyshev.basis(count)(w0) / Chebyshev.basis(count).deriv()(w0)
        if (1 + w0) / w1 >= stiffness:
            t = np.cosh(np.arange(count + 1) * np.arccosh(w0))
            later = [
                (2 * w0 * t[j - 1] / t[j], -t[j - 2] / t[j], 2 * w1 * t[j - 1] / t[j])
                for j in range(2, count + 1)
            ]
            return np.array([(1, 0, w1 / w0), *later])
    raise InputError("The step is far too long for this diffusion. Use a shorter run.dt.")


@cache
def kernel(program: str) -> Callable[..., None]:
    def stage(
        start: int, stop: int, spread: Field, older: Field, old: Field, new: Field,
        constants: Field, values: Field, maps: Field,
    ) -> None:  # fmt: skip
        """The last row of the maps is 1 where a point is free, and 0 where it is held."""
        pitch = old.shape[1]
        back, rate = simd.full(old, constants[1], WIDTH), simd.full(old, constants[2], WIDTH)
        u0, v0 = simd.full(old, constants[3], WIDTH), simd.full(old, constants[4], WIDTH)
        for i in range(start, stop, WIDTH):
            u, v = simd.load(old, i, WIDTH), simd.load(old, pitch + i, WIDTH)
            f, g = compiling.react(program, u0 + u, v0 + v, values, maps, i)
            free = rate * simd.load(maps, maps.size - pitch + i, WIDTH)
            # The first two factors add up to 1.
            du, dv = simd.load(spread, i, WIDTH) + f, simd.load(spread, pitch + i, WIDTH) + g
            u += back * (simd.load(older, i, WIDTH) - u) + free * du
            v += back * (simd.load(older, pitch + i, WIDTH) - v) + free * dv
            simd.store(new, i, simd.flushed(u))
            simd.store(new, pitch + i, simd.flushed(v))

    return jit.kernel(stage, program)
