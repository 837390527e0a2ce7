"""What accretion meets at each place of its room. None of it changes as the form grows.

It all varies slowly, and so is worked out for each tile and interpolated.
"""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.accretion import Accretion
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import MoundStart
from tcaart.simulation.steppers.accretion import tiles
from tcaart.simulation.steppers.accretion.tiles import TILE, Tiling
from tcaart.spaces.domains import from_nearest
from tcaart.spaces.symmetry import Symmetriser

CROWDING, RI, AHEAD, FLATNESS, STRAIGHTNESS = range(3, 8)
"""Places in `Conditions.table`. The first three hold the heading."""

_AHEAD = 0.27  # of ro: the large ball lies this far along the heading, so that flanks stop early
_STRAIGHTNESS = 0.09  # the share of its speed that a surface loses by facing across the heading
_LIFT = 1.5  # times the outward direction, at lift = 1
_SPARE = 14  # degrees by which the heading keeps within model.overhang
_SWAY, _ROUGHNESS, _BUDS, _PATCHES = 0.1, 0.02, 0.4, 0.15  # the strengths of noise
_FLAT_CROWDING, _FLAT_STRAIGHTNESS, _FLAT_SWAY = 0.45, 0.15, 0.17  # what flatness = 1 adds
_ON_A_PLANE = 0.64  # the power of the crowding at which a plane forks as a box does
_START_WEIGHT = 0.9  # times the crowding, so that a start of any bulk can bud
_WALL_CROWDING, _WALL_STRAIGHTNESS = 0.7, 2.5  # so that a branch ends in a point
_WALL_WEIGHT = 40  # of a cell that is made at the wall
_NEAR_WALL = 0.06  # of the surroundings lie beyond the wall, where that weight begins to rise
_FOOT = 0.55  # of a mound's radius: the height below which nothing grows
_LEAST_RI = 1.5
_THINNEST = 2.5  # ro √crowding, which is about a branch's radius: the taper ends there
_LEAST_ROOM = 2.5  # times ro
_DETOUR = 1.13  # the most by which a path from tile to tile is longer than a straight one


@dataclass(frozen=True, eq=False)
class Conditions:
    table: Floats
    """Eight values for each tile: the heading's x, y and z, and those named above."""
    ro: Floats
    """For each block, the radius of the ball that it crowds, in cells."""
    weights: Floats
    """For each block, how much a cell of the start crowds, and how much a grown one does.

    One near a wall crowds so much that its branch ends there, and cannot creep along it.
    """
    walls: Floats
    """For each block, how crowded the walls alone make it."""
    at_wall: Mask
    """The tiles where that has begun."""


def conditions_of(
    recipe: Recipe, model: Accretion, varying: dict[str, Array], start: Mask, room: Mask
) -> Conditions:
    """`start` and `room` are padded, and the room holds the start."""
    tiling, axes, width = Tiling(recipe.grid.shape), start.ndim, model.ro / TILE
    ri, ro, crowding, lift, taper, flatness, cover = (
        tiling.at_tiles(varying.get(name, getattr(model, name)))
        for name in ("ri", "ro", "crowding", "lift", "taper", "flatness", "cover")
    )
    flatness *= axes == 3
    crowding = crowding * (1 + _FLAT_CROWDING * flatness) if axes == 3 else crowding**_ON_A_PLANE
    draw = partial(_noise, recipe, tiling)

    seeds, inside, foot = tiles.shares(start), tiles.shares(room), _foot(recipe, start)
    is_bare = seeds < max(seeds.max(), 1e-9) / 2
    distance = _from_start(is_bare)
    if recipe.grid.has_walls or recipe.grid.pins:
        distance = np.maximum(distance, _round_walls(is_bare, inside) / _DETOUR)
    distance = _blurred(distance, 1)
    outward = _unit(np.array(np.gradient(_blurred(distance, 1))))
    if not recipe.grid.domain:
        inside = inside * _dome(is_bare | (foot > 0.5), inside, width)
    barred = foot
    if cover.min() < 1:
        covered = _covered(is_bare, inside, outward[-1] + _PATCHES * draw(3, width / 2), cover)
        inside *= covered
        barred = barred + np.maximum(1 - 2 * _blurred(covered.astype(np.float32), 1), 0) ** 2
    scale = 1 - taper * np.clip(distance / distance.max(initial=1, where=inside > 0.5), 0, 1)
    ri = np.maximum(ri * np.sqrt(scale), _LEAST_RI)
    ro = np.maximum(ro * scale, np.minimum(ro, _THINNEST / np.sqrt(crowding)))

    near, wide = _beyond_walls(inside, 0.3 * width), _beyond_walls(inside, 0.8 * width)
    away = np.clip(distance * TILE / ro, 0, 1)
    rise = _LIFT * lift + (_SWAY + _FLAT_SWAY * flatness) * draw(1, 0.8 * width)
    buds = np.tanh(draw(2, width / 4, width / 2.5)) * np.clip(1 - away / 0.7, 0, 1)
    table = np.zeros((*tiling.tiles, 8), np.float32)
    table[..., [0, 1, 2] if axes == 3 else [0, 2]] = _heading(outward, rise, model.overhang)
    table[..., CROWDING] = crowding * (1 + _ROUGHNESS * draw(0, 1)) * (1 + _BUDS * buds)
    table[..., RI], table[..., AHEAD], table[..., FLATNESS] = ri, _AHEAD * ro, flatness
    table[..., STRAIGHTNESS] = _STRAIGHTNESS + _FLAT_STRAIGHTNESS * flatness
    table[..., STRAIGHTNESS] += _WALL_STRAIGHTNESS * wide * away

    walls = crowding * (_WALL_CROWDING * wide + 2 * barred)
    nearness = np.clip((near - _NEAR_WALL) / (0.5 - _NEAR_WALL) * away**2, 0, 1)
    weights = map(_at_blocks, (_START_WEIGHT * crowding, 1 + _WALL_WEIGHT * nearness**2))
    at_wall = (near > _NEAR_WALL / 2) & (away == 1)
    return Conditions(table, _at_blocks(ro), np.stack([*weights], -1), _at_blocks(walls), at_wall)


def _heading(outward: Array, rise: Array, overhang: float | None) -> Array:
    """The way that growth prefers, with its parts along the last axis."""
    heading = np.concatenate([outward[:-1], [outward[-1] + rise]])
    if overhang:  # A branch that pressed against the limit would have a flat underside.
        least = np.hypot(*heading[:2]) / np.tan(np.radians(overhang - _SPARE))
        heading[-1] = np.logaddexp(6 * heading[-1], 6 * least) / 6
    return np.moveaxis(_unit(heading), 0, -1)


def _foot(recipe: Recipe, start: Mask) -> Array | float:
    """How far each layer of tiles lies within the height of a mound's skirt, which stays bare."""
    if not isinstance(recipe.start, MoundStart):
        return 0
    floor = start.any(axis=tuple(range(start.ndim - 1))).argmax()
    top = (floor + _FOOT * recipe.start.radius(recipe.grid.shape)) / TILE
    return np.clip(top - np.arange(start.shape[-1] // TILE, dtype=np.float32), 0, 1)


def _blurred(values: Array, width: float) -> Array:
    return np.asarray(ndimage.gaussian_filter(values, width, mode="nearest", truncate=3))


def _from_start(is_bare: Mask, sampling: Array | None = None) -> Floats:
    """The distance from the start, in tiles."""
    return np.asarray(ndimage.distance_transform_edt(is_bare, sampling), np.float32)


def _round_walls(is_bare: Mask, inside: Floats) -> Floats:
    """The same by a path within the room. A tile beyond it takes that of the nearest one within."""
    from scipy.sparse import csgraph, csr_array

    is_open = (inside > 0.5) | ~is_bare
    numbers, cells = np.cumsum(is_open) - 1, np.flatnonzero(is_open)
    moves = np.array([*itertools.product((-1, 0, 1), repeat=is_open.ndim)])
    moves = moves[len(moves) // 2 + 1 :]
    ends = cells[:, None] + moves @ is_open.strides
    tails, ways = np.nonzero(is_open.flat[ends])
    edges = np.linalg.norm(moves, axis=1)[ways], (tails, numbers[ends[tails, ways]])
    lengths = np.full(is_open.shape, np.inf, np.float32)
    if len(seeds := numbers[np.flatnonzero(~is_bare)]):
        graph = csr_array(edges, shape=(len(cells),) * 2)
        lengths.flat[cells] = csgraph.dijkstra(graph, False, seeds, min_only=True)
    return from_nearest(np.nan_to_num(lengths, posinf=0), np.isfinite(lengths))


def _beyond_walls(inside: Floats, width: float) -> Array:
    """The share of each tile's surroundings that lies there, from 0 in the room's widest part."""
    beyond = _blurred(1 - inside, width)
    least = min(float(beyond.min()), 0.9)
    return (beyond - least) / (1 - least)


def _dome(is_bare: Mask, inside: Floats, width: float) -> Floats:
    """The room where there is no domain: the start, widened until it meets the sides and the top.

    The box itself would give the form its corners.
    """
    box, held = np.argwhere(inside > 0), np.argwhere(~is_bare)
    if not len(held):
        return inside
    below, above = held.min(axis=0) - box.min(axis=0), box.max(axis=0) - held.max(axis=0)
    clear = np.maximum([*np.minimum(below, above)[:-1], above[-1]], _LEAST_ROOM * width) + 0.5
    way = _blurred(_from_start(is_bare, 1 / clear), 1)
    return np.clip(0.5 + (1 - way) * clear.min(), 0, 1).astype(np.float32)


def _covered(is_bare: Mask, inside: Floats, rank: Array, cover: Floats) -> Mask:
    """The tiles whose nearest part of the start is among those that `rank` highest."""
    skin = is_bare & ndimage.binary_dilation(~is_bare) & (inside > 0.5)
    if not skin.any():
        return is_bare
    ranks = np.sort(rank[skin])
    is_chosen = np.searchsorted(ranks, rank, "right") > (1 - cover) * len(ranks)
    return from_nearest(is_chosen, skin)


def _noise(recipe: Recipe, tiling: Tiling, draw: int, width: float, widest: float = 0) -> Floats:
    """Smooth over `width` tiles, with the grid's symmetry and a deviation of 1.

    What is smooth over the `widest` is taken out, which leaves evenly spaced spots.
    """
    values = np.zeros(tiling.tiles, np.float32)
    noise.add(values, noise.uniform(1), recipe.run.seed, draw)
    symmetrise = Symmetriser(GridSection(shape=tiling.tiles, symmetry=recipe.grid.symmetry))
    values = ndimage.gaussian_filter(symmetrise(values), width, mode="wrap")
    if widest:
        values -= ndimage.gaussian_filter(values, widest, mode="wrap")
    return np.clip((values - values.mean()) / (values.std() or 1), -3, 3)


def _unit(vectors: Array) -> Array:
    """Those of no direction stay short."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=0), 0.2)


def _at_blocks(values: Array) -> Floats:
    """Linear between the tiles. A block's centre lies a quarter of the way to the next one."""
    values = values.astype(np.float32)
    for axis in reversed(range(values.ndim)):
        own, last = np.arange(2 * values.shape[axis]) // 2, values.shape[axis] - 1
        beside = np.clip(own + np.resize((-1, 1), len(own)), 0, last)
        values = (0.75 * values).take(own, axis) + (0.25 * values).take(beside, axis)
    return values
