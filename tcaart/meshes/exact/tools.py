"""The pattern's own surfaces, as solids to cut from the model and to add to it.

They are found by comparing the finished samples with the model's, so they hold whatever a repair
or a fillet did too. Each must cross the model's surface and never run along it. All lengths here
are in samples.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.geometry import marching_cubes
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats, Mask

_SAME = 0.02  # A surface that moved less has not moved.
_CLEAR, _FADE = 0.16, 0.2  # how far a tool keeps from an unmoved surface, and how soon that fades
_PAST = 1.2  # how far a tool reaches past the model's surface

Window = tuple[slice, ...]


class Tool(NamedTuple):
    """The `samples` that lie within all of some distances. The first is the pattern's."""

    samples: Mask
    distances: tuple[Floats, ...]

    def within(self, distance: Floats) -> "Tool":
        return Tool(self.samples & (distance > 0), (*self.distances, distance))

    def mesh(self, part: Window | None, is_linear: bool) -> TriangleMesh | None:
        """Of all its samples, or a part. It runs on below the first layer, where the model ends."""
        part = part or tuple(slice(0, side) for side in self.samples.shape)
        if not (inside := self.samples[part]).any():
            return None
        box = [np.flatnonzero(inside.any(axis=rest)) for rest in ((1, 2), (0, 2), (0, 1))]
        window = tuple(
            slice(side.start + max(at[0] - 2, 0), min(side.start + at[-1] + 3, side.stop))
            for at, side in zip(box, part, strict=True)
        )
        below = int(window[2].start == 0)

        def padded(grid: Array) -> Array:
            return np.pad(grid[window], [(0, 0), (0, 0), (below, 0)], "edge")

        own, *bounds = map(padded, self.distances)
        curved = (marching_cubes.linear if is_linear else marching_cubes.parabolic)(own)
        straight = marching_cubes.linear(*bounds)
        mesh = marching_cubes.march(
            padded(self.samples), lambda *ends: np.minimum(curved(*ends), straight(*ends))
        )
        corner = np.array([side.start for side in window]) - (0, 0, below)
        return TriangleMesh(mesh.vertices + corner.astype(np.float32), mesh.faces)


def cutter(solid: Solid, model: Floats, is_lace: bool) -> Tool:
    """What the finished solid lacks of the model. Lace's holes meet it in a crisp edge."""
    distance = _holes(solid, model) if is_lace else _moved(model, solid.signed_distance())
    return Tool(distance > 0, (distance,)).within(model + np.float32(_PAST))


def addition(solid: Solid, model: Floats) -> Tool:
    """What the finished solid has beyond the model."""
    distance = _moved(-model, -solid.signed_distance())
    return Tool(distance > 0, (distance,)).within(np.float32(_PAST) - model)


def across_slits(solid: Solid, model: Floats) -> Tool:
    """What joins parts whose gap is too narrow for the samples to show. It is all out of sight."""
    inside = ndimage.gaussian_filter(
        (solid.signed_distance() > 0).astype(np.float32), 1, mode="constant"
    )
    distance = inside - np.float32(0.9)
    return Tool(distance > 0, (distance,)).within(np.float32(2) - model)


def second_material(solid: Solid) -> Tool:
    """Of two materials, where the pattern's lies."""
    assert solid.envelope is not None
    return Tool(solid.pattern > 0, (solid.pattern,)).within(solid.envelope + np.float32(_PAST))


def _holes(solid: Solid, model: Floats) -> Floats:
    """With the hollow, and whatever else its envelope has lost."""
    envelope, distance = solid.envelope, -solid.pattern
    assert envelope is not None
    if solid.repairs.get("overhang_changed"):  # It leaves the pattern's surface along the model's.
        near = np.flatnonzero((np.abs(solid.pattern - envelope) < 3 * _FADE) & (np.abs(model) < 2))
        distance.flat[near] -= _clearance(envelope.flat[near] - solid.pattern.flat[near])
    if (is_lost := model - envelope > _SAME).any():
        around = ndimage.maximum_filter(is_lost, 3)
        np.maximum(distance, _moved(model, envelope), out=distance, where=around)
    return distance


def _moved(before: Floats, after: Floats) -> Floats:
    """The signed distance within what was lost. It ends at once where nothing was."""
    distance = np.minimum(-before - np.float32(_CLEAR), np.float32(-1e-3))
    at = np.flatnonzero(before - after > _SAME)
    distance.flat[at] = -after.flat[at] - _clearance(before.flat[at] - after.flat[at])
    return distance


def _clearance(moved: Array) -> Array:
    return _CLEAR * np.exp(-np.maximum(moved, 0) / _FADE)
