"""The built-in shapes as triangles, for a skin. Each is stretched to its box afterwards."""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array

Profile = tuple[float, ...] | None

SEGMENTS = 256
"""Round a shape that is grown on. Half as many run from its foot to its top."""


def ball(_: Profile, segments: int = SEGMENTS) -> TriangleMesh:
    return _turned(segments, np.sin(_half_turn(segments)), -np.cos(_half_turn(segments)))


def egg(_: Profile, segments: int = SEGMENTS) -> TriangleMesh:
    heights = -np.cos(_half_turn(segments))
    return _turned(segments, np.sin(_half_turn(segments)) * (1 - 0.16 * heights), heights)


def cylinder(profile: Profile, segments: int = SEGMENTS) -> TriangleMesh:
    """Its ends are open."""
    from scipy.interpolate import CubicSpline

    heights, widths = np.linspace(0, 1, segments // 2 + 1), profile or (1, 1)
    spline = CubicSpline(np.linspace(0, 1, len(widths)), widths, bc_type="natural")
    return _turned(segments, spline(heights).clip(0.02), heights)


def torus(_: Profile, segments: int = SEGMENTS) -> TriangleMesh:
    return _turned(
        segments, 0.64 + 0.36 * np.cos(2 * _half_turn(segments)), np.sin(2 * _half_turn(segments))
    )


def disc(_: Profile, segments: int = SEGMENTS) -> TriangleMesh:
    return _turned(segments, np.array([1.0, 0]), np.zeros(2))


def rectangle(_: Profile, _segments: int = SEGMENTS) -> TriangleMesh:
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], np.float32)
    return TriangleMesh(corners, np.array([(0, 1, 2), (0, 2, 3)], np.int32))


def box(_: Profile, _segments: int = SEGMENTS) -> TriangleMesh:
    side = rectangle(None)
    sides = [
        np.roll(side.vertices + np.array([0, 0, far], np.float32), turn, axis=1)
        for turn in range(3)
        for far in (0, 1)
    ]
    faces = np.concatenate([side.faces + 4 * number for number in range(6)])
    return TriangleMesh(np.concatenate(sides), faces)


def _half_turn(segments: int) -> Array:
    return np.linspace(0, np.pi, segments // 2 + 1)


def _turned(segments: int, radii: Array, heights: Array) -> TriangleMesh:
    """An outline turned about z. Welding joins its poles."""
    ring = np.exp(2j * np.pi * np.arange(segments) / segments) * radii.round(12)[:, None]
    coordinates = np.broadcast_arrays(ring.real, ring.imag, heights.round(12)[:, None])
    vertices = np.stack(coordinates, axis=-1)
    numbers = np.arange(ring.size).reshape(ring.shape)
    a, d = numbers[:-1], numbers[1:]
    b, c = np.roll(a, -1, axis=1), np.roll(d, -1, axis=1)
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return TriangleMesh(vertices.reshape(-1, 3).astype(np.float32), faces.astype(np.int32))
