"""Where a support can reach: everywhere but within the shape that the pattern fills."""

from weakref import WeakKeyDictionary

import numpy as np

from tcaart.bodies.body import Body, Solid, in_samples
from tcaart.numerics import filters, topology
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH

_DROPS = (0.4, 0.8, 1.2, 1.6)  # mm: a support's tip may reach so far up between two struts
_FLUSH = 0.1  # mm: a place so near to an upright face of the shape is still within it
_SHELL = 0.06  # of the longest side
_FILLS = 0.4  # of the pattern's mean density, in the shell of its box or envelope

_shapes: WeakKeyDictionary[Solid, Floats] = WeakKeyDictionary()


def is_enclosed(body: Body, places: Array) -> Mask:
    """Which places on the object's underside lie inside the pattern, or in a sealed hollow.

    They are those that have the shape without its pattern below them as well as above.
    """
    below = np.reshape(places, (-1, 1, 3)) - np.outer(_DROPS, [0, 0, 1])
    shape = shape_of(body.solid)
    at = in_samples(body, below.reshape(-1, 3))
    within = at.clip(0, np.subtract(shape.shape, 1))
    beside = np.linalg.norm((at - within)[:, :2], axis=1)
    distance = (filters.at_points(shape, within) - beside) * body.solid.pitch
    return (distance > -_FLUSH).reshape(-1, len(_DROPS)).all(axis=1)


def shape_of(solid: Solid) -> Floats:
    """The signed distance from the object with its pattern and its hollows filled, in samples."""
    if (shape := _shapes.get(solid)) is None:
        shape = solid.signed_distance()
        if solid.unpatterned is not None:
            shape = np.maximum(shape, solid.unpatterned)
        elif not (solid.sample_grid or solid.two_tone) and _fills_envelope(solid, shape):
            shape = np.full_like(shape, REACH) if solid.envelope is None else solid.envelope
        shape = _shapes[solid] = _without_hollows(shape)
    return shape


def _fills_envelope(solid: Solid, distance: Floats) -> bool:
    """A labyrinth does. A coral stands free in its box, and is its own shape."""
    from scipy import ndimage

    step = max(round(_SHELL * max(distance.shape) / 3), 1)
    is_solid = distance[::step, ::step, ::step] > 0
    envelope = np.ones_like(is_solid)
    if solid.envelope is not None:
        envelope = solid.envelope[::step, ::step, ::step] > 0
    # Its floor does not count, since a coral stands on that too.
    floored = np.pad(envelope, [(0, 0), (0, 0), (3, 0)], "edge")
    shell = envelope & ~ndimage.binary_erosion(floored, iterations=3)[..., 3:]
    return not shell.any() or bool(is_solid[shell].mean() >= _FILLS * is_solid[envelope].mean())


def _without_hollows(shape: Floats) -> Floats:
    labels, sizes = topology.components(shape <= 0, [False] * 3)
    is_sealed = sizes > 0
    for axis in range(3):
        is_sealed[labels.take([0, -1], axis)] = False
    is_sealed[0] = False
    return np.where(is_sealed[labels], np.float32(REACH), shape) if is_sealed.any() else shape
