"""Finding thin places, and thickening them.

A ray goes inwards from each point of the surface. Where it comes out again too soon, a ball as
wide as the wall is put at its middle. That only adds material, so nothing can fall apart.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from tcaart.bodies import boxes, fittings
from tcaart.bodies.body import Solid
from tcaart.bodies.layout import tile_margin
from tcaart.geometry import marching_cubes, outlines, vectors
from tcaart.numerics import filters, interpolation
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads

_SPARE = 0.2  # samples of radius: the mesh lies a little inside a small ball
_ROUNDS, _WEB_ROUNDS = 2, 6
_DETOUR = 2.0  # chords: the way round a disc or a square corner is shorter
_ROUND_HOLES = 7  # samples across
_STEP = 0.25  # samples
_CHUNK = 1 << 16  # rays


def thin_places(solid: Solid, wall: float) -> Array:
    """The middles of the chords that are shorter than `wall`. All is in samples."""
    distance = np.pad(solid.signed_distance(), 2, "edge")
    points = marching_cubes.crossings(distance[2:-2, 2:-2, 2:-2]) + np.float32(2)
    thin = np.zeros(len(points), bool)
    threads.over(_probe, threads.spans(len(points), _CHUNK), distance, wall, points, thin)
    return points[thin] - 2


def narrow_webs(solid: Solid, wall: float) -> Array:
    """In a pierced plate, the middles of the short chords between far parts of its outline.

    A ray misses a web that lies between two notches, since no normal there points across it.
    """
    plan = solid.signed_distance().max(axis=2)
    loops = [loop for shape in outlines.shapes_above(0, z=plan.T) for loop in shape]
    if not loops:
        return np.empty((0, 3))
    walked = [np.cumsum(np.linalg.norm(np.diff(loop, axis=0), axis=1)) for loop in loops]
    owner = np.repeat(np.arange(len(loops)), [len(way) for way in walked])
    points, ways = np.concatenate([loop[1:] for loop in loops]), np.concatenate(walked)
    a, b = cKDTree(points).query_pairs(wall, output_type="ndarray").T
    apart, lengths = np.abs(ways[a] - ways[b]), np.array([way[-1] for way in walked])
    around = np.where(owner[a] == owner[b], np.minimum(apart, lengths[owner[a]] - apart), np.inf)
    is_across = around > _DETOUR * np.linalg.norm(points[a] - points[b], axis=1) + 1
    middles = (points[a] + points[b])[is_across] / 2
    middles = middles[ndimage.map_coordinates(plan, middles.T, order=1, mode="nearest") > 0]
    height = np.full(len(middles), (solid.pattern.shape[2] - 1) / 2)
    return np.column_stack([middles, height]).astype(np.float32)


def thickened(solid: Solid, millimetres: float, wraps: Sequence[bool]) -> Solid:
    """No place thinner than that. A tile is thickened among its neighbours."""
    wall = millimetres / solid.pitch
    margins = [tile_margin(wall) if wrap else 0 for wrap in wraps]
    pairs = list(zip(margins, solid.pattern.shape, strict=True))
    around = np.ix_(*(np.arange(-m, n + m) % (n - 1 if m else n) for m, n in pairs))
    work = dataclasses.replace(solid, pattern=solid.pattern[around])
    if solid.parts and solid.envelope is not None:  # A wall is measured from the true holes.
        from tcaart.bodies.exact_parts import with_true_surfaces

        work = dataclasses.replace(work, envelope=with_true_surfaces(solid.envelope, solid))
    box = _box_of(work, wall)
    for find in [thin_places] * _ROUNDS + [narrow_webs] * _WEB_ROUNDS * solid.pierced:
        centres = find(work, wall)
        if solid.patterned is not None and solid.envelope is None and solid.model is not None:
            centres = centres[filters.at_points(solid.model, centres) < 0]  # of the relief alone
        if len(centres):
            centres = _held_inside(centres, work, wall / 2, box)
            thicker = fittings.united(
                work.pattern, fittings.balls(work, centres, wall / 2 + _SPARE)
            )
            if solid.sample_grid:
                room = np.maximum(boxes.within(box, thicker.shape), work.pattern)
                np.minimum(thicker, room, out=thicker)
            work = dataclasses.replace(work, pattern=thicker)
    pattern = work.pattern[tuple(slice(m, m + n) for m, n in pairs)]
    return dataclasses.replace(solid, pattern=np.ascontiguousarray(pattern))


def plain_as_before(repaired: Solid, before: Solid) -> Solid:
    """Without what a repair did to those faces of a skin's model that have no pattern.

    Where a hole comes through such a face, its rim may be trimmed. It would else hang as a film.
    """
    if before.patterned is None or before.model is None:
        return repaired
    is_plain = (before.patterned <= 0) & (np.abs(before.model) < REACH)
    cut = before.model - before.signed_distance()
    is_plain &= np.abs(cut) < fittings.TOUCH
    if (is_trimmed := is_plain & (repaired.pattern < before.model)).any():
        is_hole = (cut > 1) & (before.model > 0)
        is_plain &= ~(is_trimmed & ndimage.maximum_filter(is_hole, _ROUND_HOLES))
    return dataclasses.replace(
        repaired, pattern=np.where(is_plain, before.pattern, repaired.pattern)
    )


def _box_of(solid: Solid, wall: float) -> Array:
    """Two corners, in samples. A skin's samples reach past its object, which must not grow."""
    last = np.array(solid.pattern.shape) - 1.0
    if not solid.sample_grid:
        return np.array([0 * last, last])
    low, high = solid.bounds() / solid.spacing
    return np.array([low, np.where(high - low > wall + 1, high, last)])


def _held_inside(centres: Array, solid: Solid, radius: float, box: Array) -> Array:
    """Move each ball until the envelope and the box no longer cut it."""
    if solid.envelope is not None:
        cut = np.clip(radius - filters.at_points(solid.envelope, centres), 0, REACH)
        centres = centres + filters.slopes_at(solid.envelope, centres).T * cut[:, None]
    middle = box.mean(axis=0)
    return np.clip(
        centres, np.minimum(box[0] + radius, middle), np.maximum(box[1] - radius, middle)
    )


@jit.kernel
def _probe(
    start: int, stop: int, distance: Floats, wall: float, points: Array, thin: Array
) -> None:
    """Mark each point whose chord is short, and move it to that chord's middle."""
    nx, ny, nz = distance.shape
    for n in range(start, stop):
        p = 1.0 * points[n, 0], 1.0 * points[n, 1], 1.0 * points[n, 2]
        gx, gy, gz, _ = interpolation.spline(distance, p)
        inwards = vectors.unit((gx, gy, gz))
        for k in range(1, math.ceil(wall / _STEP) + 1):
            x, y, z = vectors.step(p, k * _STEP, inwards)
            boxed = min(x, y, z) >= 2 and x <= nx - 3 and y <= ny - 3 and z <= nz - 3
            if not boxed or interpolation.trilinear(distance, (x, y, z)) <= 0:
                thin[n] = True
                middle = vectors.step(p, (k - 0.5) * _STEP / 2, inwards)
                points[n, 0], points[n, 1], points[n, 2] = middle
                break
