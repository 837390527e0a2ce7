"""The measures of a form that has grown on a grid, in cells."""

import itertools
from typing import Any

import numpy as np

from tcaart.measures import grids
from tcaart.measures.pattern import Pattern
from tcaart.numerics import filters, topology, union_find
from tcaart.numerics.arrays import Array, Floats, Mask, along
from tcaart.runtime import jit
from tcaart.simulation.volume import Volume

CHARTS = ("growth", "layers")
_LEAST_TIP = 4  # cells that a tip stands out from its fork
_FACING = -0.95  # the cosine between the normals of two surfaces that face each other
_RAYS, _STRIDE = 40_000, 0.5


def all_measures(volume: Volume) -> dict[str, Any]:
    pattern = Pattern(volume.field, volume.recipe.form.level, periodic=False)
    solid, constraints = pattern.live.cells, volume.space.constraints
    cells = int(np.count_nonzero(solid))
    return {
        "structure": "coral",
        "fill": cells / (int(np.count_nonzero(constraints.inside)) if constraints else solid.size),
        "components": int(np.count_nonzero(topology.components(solid, [False] * solid.ndim)[1])),
        "euler": pattern.live.euler,
        "tips": tips(solid, volume.array("age") == 0),
        "area": grids.area_and_curvatures(pattern)["area"] if solid.ndim == 3 else float(cells),
        "least_gap": least_gap(volume.field - np.float32(pattern.level)),
    }


def tips(solid: Mask, start: Mask) -> int:
    """The ends of branches: places further from the start, through the solid, than all near."""
    cells = np.pad(solid, 1)
    moves = np.array([*itertools.product((-1, 0, 1), repeat=solid.ndim)]) @ cells.strides
    order, numbers = np.empty(np.count_nonzero(cells), np.intp), np.zeros(cells.size, np.int32)
    seeds = np.flatnonzero(np.pad(solid & start, 1))
    numbers[cells.ravel()] = -1
    order[: len(seeds)], numbers[seeds] = seeds, np.arange(1, len(seeds) + 1)
    distances, parents = np.zeros(len(order), np.int32), np.arange(len(order))
    return _count_tips(order, len(seeds), numbers, moves, distances, parents)


@jit.kernel
def _count_tips(
    order: Array, seeds: int, numbers: Array, moves: Array, distances: Array, parents: Array
) -> int:
    """Walk out from the seeds, and then back, joining branches. The shorter of two is a tip.

    `numbers` holds each cell's place in the `order`, from 1; −1 before that, and 0 in the void.
    """
    done, found = 0, seeds
    while done < found:
        for move in moves:
            if numbers[order[done] + move] < 0:
                order[found], distances[found] = order[done] + move, distances[done] + 1
                found += 1
                numbers[order[done] + move] = found
        done += 1
    count = 0
    for own in range(found - 1, seeds - 1, -1):
        for move in moves:
            if numbers[order[own] + move] - 1 > own:
                one = union_find.root_of(parents, own)
                other = union_find.root_of(parents, numbers[order[own] + move] - 1)
                if one != other:
                    count += distances[min(one, other)] - distances[own] >= _LEAST_TIP
                    parents[min(one, other)] = max(one, other)
    for own in range(seeds, found):
        count += parents[own] == own and distances[own] >= _LEAST_TIP
    return count


def least_gap(field: Floats) -> float | None:
    """The shortest way through the void between two surfaces that face each other."""
    points = _crossings(field)
    ways = _normals(field, points := points[:: len(points) // _RAYS + 1])
    before = np.full(len(points), -1e-9)
    for distance in np.arange(_STRIDE, max(field.shape) / 4, _STRIDE):
        values = filters.at_points(field, ends := points + distance * ways)
        hits = values > 0
        facing = (_normals(field, ends[hits]) * ways[hits]).sum(axis=1) < _FACING
        if facing.any():
            beyond = values[hits] / (values[hits] - before[hits])
            return round(float(distance - _STRIDE * beyond[facing].max()), 2)
        points, ways, before = points[~hits], ways[~hits], values[~hits]
    return None


def _crossings(field: Floats) -> Array:
    """Where the surface passes between two cells."""
    found, solid = [], field > 0
    for axis, step in enumerate(np.eye(field.ndim, dtype=int)):
        cells = np.argwhere(solid[along(axis, slice(-1))] != solid[along(axis, slice(1, None))])
        near, far = field[*cells.T], field[*(cells + step).T]
        found.append(cells + np.outer(near / (near - far), step))
    return np.concatenate(found)


def _normals(field: Floats, points: Array) -> Array:
    at = filters.at_points
    slopes = np.transpose(
        [at(field, points - e) - at(field, points + e) for e in np.eye(field.ndim)]
    )
    return slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-30)
