"""For kernels: points and directions as triples of numbers."""

import numpy as np

from tcaart.numerics.arrays import Array, Vector
from tcaart.runtime import jit


@jit.inline
def row(rows: Array, index: int) -> Vector:
    return rows[index, 0], rows[index, 1], rows[index, 2]


@jit.inline
def step(p: Vector, t: float, d: Vector) -> Vector:
    """p + t d"""
    return p[0] + t * d[0], p[1] + t * d[1], p[2] + t * d[2]


@jit.inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jit.inline
def unit(v: Vector) -> Vector:
    scale = 1 / np.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + 1e-30)
    return v[0] * scale, v[1] * scale, v[2] * scale


@jit.inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@jit.inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jit.inline
def normal_of(a: Vector, b: Vector, c: Vector) -> Vector:
    """Twice as long as the triangle's area."""
    return cross(minus(b, a), minus(c, a))
