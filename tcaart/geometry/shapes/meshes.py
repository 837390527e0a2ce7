"""The built-in shapes as triangles, for a skin. Each is stretched to its box afterwards."""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array

Profile = tuple[float, ...] | None

_ROUND, _UP = 256, 128  # segments
_HALF_TURN = np.linspace(0, np.pi, _UP + 1)


def ball(_: Profile) -> TriangleMesh:
    return _turned(np.sin(_HALF_TURN), -np.cos(_HALF_TURN))


def egg(_: Profile) -> TriangleMesh:
    heights = -np.cos(_HALF_TURN)
    return _turned(np.sin(_HALF_TURN) * (1 - 0.16 * heights), heights)


def cylinder(profile: Profile) -> TriangleMesh:
    """Its ends are open."""
    from scipy.interpolate import CubicSpline

    heights, widths = np.linspace(0, 1, _UP + 1), profile or (1, 1)
    spline = CubicSpline(np.linspace(0, 1, len(widths)), widths, bc_type="natural")
    return _turned(spline(heights).clip(0.02), heights)


def torus(_: Profile) -> TriangleMesh:
    return _turned(0.64 + 0.36 * np.cos(2 * _HALF_TURN), np.sin(2 * _HALF_TURN))


def disc(_: Profile) -> TriangleMesh:
    return _turned(np.array([1.0, 0]), np.zeros(2))


def rectangle(_: Profile) -> TriangleMesh:
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], np.float32)
    return TriangleMesh(corners, np.array([(0, 1, 2), (0, 2, 3)], np.int32))


def box(_: Profile) -> TriangleMesh:
    side = rectangle(None)
    sides = [
        np.roll(side.vertices + np.array([0, 0, far], np.float32), turn, axis=1)
        for turn in range(3)
        for far in (0, 1)
    ]
    faces = np.concatenate([side.faces + 4 * number for number in range(6)])
    return TriangleMesh(np.concatenate(sides), faces)


def _turned(radii: Array, heights: Array) -> TriangleMesh:
    """An outline turned about z. Welding joins its poles."""
    ring = np.exp(2j * np.pi * np.arange(_ROUND) / _ROUND) * radii.round(12)[:, None]
    coordinates = np.broadcast_arrays(ring.real, ring.imag, heights.round(12)[:, None])
    vertices = np.stack(coordinates, axis=-1)
    numbers = np.arange(ring.size).reshape(ring.shape)
    a, d = numbers[:-1], numbers[1:]
    b, c = np.roll(a, -1, axis=1), np.roll(d, -1, axis=1)
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return TriangleMesh(vertices.reshape(-1, 3).astype(np.float32), faces.astype(np.int32))
