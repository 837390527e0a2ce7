"""Interpolation of a grid between its samples, for use in kernels."""

import numpy as np

from tcaart.numerics.arrays import Floats, Vector
from tcaart.runtime import jit

Four = tuple[float, float, float, float]


@jit.inline
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else value if value < high else high


@jit.inline
def _cell(at: float, low: int, high: int) -> tuple[np.uint64, float]:
    at = clamp(at, float(low), high - 1e-6)
    index = int(at)
    return np.uint64(index), at - index


@jit.subroutine
def trilinear(grid: Floats, p: Vector) -> float:
    i, x = _cell(p[0], 0, grid.shape[0] - 1)
    j, y = _cell(p[1], 0, grid.shape[1] - 1)
    k, z = _cell(p[2], 0, grid.shape[2] - 1)
    one = np.uint64(1)
    a = grid[i, j, k] * (1 - z) + grid[i, j, k + one] * z
    b = grid[i, j + one, k] * (1 - z) + grid[i, j + one, k + one] * z
    c = grid[i + one, j, k] * (1 - z) + grid[i + one, j, k + one] * z
    d = grid[i + one, j + one, k] * (1 - z) + grid[i + one, j + one, k + one] * z
    return (a + (b - a) * y) * (1 - x) + (c + (d - c) * y) * x


@jit.inline
def _weights(t: float) -> Four:
    s = 1 - t
    return s * s * s / 6, t * t * (t / 2 - 1) + 2 / 3, s * s * (s / 2 - 1) + 2 / 3, t * t * t / 6


@jit.inline
def _slopes(t: float) -> Four:
    s = 1 - t
    return -s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2


@jit.subroutine
def spline(grid: Floats, p: Vector) -> Four:
    """The cubic B-spline's gradient and value. Both are smooth, so no cell shows in the shading."""
    i, x = _cell(p[0], 1, grid.shape[0] - 2)
    j, y = _cell(p[1], 1, grid.shape[1] - 2)
    k, z = _cell(p[2], 1, grid.shape[2] - 2)
    wx, wy, wz = _weights(x), _weights(y), _weights(z)
    sx, sy, sz = _slopes(x), _slopes(y), _slopes(z)
    one = np.uint64(1)
    value = gx = gy = gz = 0.0
    for a in range(4):
        sheet = sheet_y = sheet_z = 0.0
        for b in range(4):
            line = line_z = 0.0
            for c in range(4):
                sample = grid[
                    i + np.uint64(a) - one, j + np.uint64(b) - one, k + np.uint64(c) - one
                ]
                line += wz[c] * sample
                line_z += sz[c] * sample
            sheet += wy[b] * line
            sheet_y += sy[b] * line
            sheet_z += wy[b] * line_z
        value += wx[a] * sheet
        gx += sx[a] * sheet
        gy += wx[a] * sheet_y
        gz += wx[a] * sheet_z
    return gx, gy, gz, value


@jit.subroutine
def harmonic(grid: Floats, p: Vector, n: Vector) -> float:
    """a + b·n, for a grid of (a, bx, by, bz), by quadratic B-splines."""
    i, x = _cell(p[0] - 0.5, 0, grid.shape[0] - 2)
    j, y = _cell(p[1] - 0.5, 0, grid.shape[1] - 2)
    k, z = _cell(p[2] - 0.5, 0, grid.shape[2] - 2)
    wx = (1 - x) * (1 - x) / 2, 0.5 + x * (1 - x), x * x / 2
    wy = (1 - y) * (1 - y) / 2, 0.5 + y * (1 - y), y * y / 2
    wz = (1 - z) * (1 - z) / 2, 0.5 + z * (1 - z), z * z / 2
    mean = bx = by = bz = np.float32(0)
    for a in range(3):
        for b in range(3):
            for c in range(3):
                weight = np.float32(wx[a] * wy[b] * wz[c])
                terms = grid[i + np.uint64(a), j + np.uint64(b), k + np.uint64(c)]
                mean += weight * terms[0]
                bx += weight * terms[1]
                by += weight * terms[2]
                bz += weight * terms[3]
    return float(mean + bx * n[0] + by * n[1] + bz * n[2])
