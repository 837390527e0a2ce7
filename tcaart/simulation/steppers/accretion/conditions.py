"""What accretion meets at each place of its room. None of it changes as the form grows.

It all varies slowly, and so is worked out for each tile and interpolated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tcaart.numerics import filters, noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.accretion import Accretion
from tcaart.recipe.recipe import Recipe
from tcaart.simulation.steppers.accretion import tiles
from tcaart.simulation.steppers.accretion.tiles import BLOCK, TILE, Tiling
from tcaart.spaces.symmetry import Symmetriser

CROWDING, RI, AHEAD, FLATNESS, STRAIGHTNESS = range(3, 8)
"""Places in `Conditions.table`. The first three hold the heading."""

_AHEAD = 0.3  # of ro: the large ball lies this far along the heading, so that flanks stop early
_STRAIGHTNESS, _STRAIGHTNESS_AT_WALL = 0.12, 1.5
_LIFT = 1.5  # times the outward direction, at lift = 1
_SWAY, _ROUGHNESS, _BUDS, _PATCHES = 0.1, 0.02, 0.4, 0.15  # the strengths of noise
_START_WEIGHT = 1.5  # times the crowding, so that a start of any bulk can bud
_WALL_CROWDS = 0.6
_FLAT_CROWDING = 0.45
_WALL_WEIGHT = 60  # of a cell that is made at the wall
_NEAR_WALL = 0.12  # of the surroundings lie beyond the wall, where that weight begins to rise
_LEAST_RI, _LEAST_RO = 1.5, 4.0
_LEAST_ROOM = 1.5  # times ro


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
    at_wall: Mask
    """The tiles where that has begun."""


def conditions_of(
    recipe: Recipe, model: Accretion, varying: dict[str, Array], start: Mask, room: Mask
) -> Conditions:
    """`start` and `room` are padded, and the room holds the start."""
    tiling, axes = Tiling(recipe.grid.shape), start.ndim
    ri, ro, crowding, lift, taper, flatness, cover = (
        tiling.at_tiles(varying.get(name, getattr(model, name)))
        for name in ("ri", "ro", "crowding", "lift", "taper", "flatness", "cover")
    )
    seeds, inside, width = tiles.shares(start), tiles.shares(room), model.ro / TILE
    is_bare = seeds < max(seeds.max(), 1e-9) / 2
    distance = ndimage.gaussian_filter(_from_start(is_bare), 1, mode="nearest")
    if not recipe.grid.domain:
        inside = inside * _dome(is_bare, inside, width)
    flatness *= axes == 3
    crowding *= 1 + _FLAT_CROWDING * flatness
    heading = _unit(np.array(np.gradient(ndimage.gaussian_filter(distance, 1, mode="nearest"))))
    if cover.min() < 1:
        rank = heading[-1] + _PATCHES * _noise(recipe, tiling, 3, width / 2)
        inside = inside * _covered(is_bare, inside, rank, cover)
    scale = 1 - taper * np.clip(distance / distance.max(initial=1, where=inside > 0.5), 0, 1)
    ri, ro = np.maximum(ri * np.sqrt(scale), _LEAST_RI), np.maximum(ro * scale, _LEAST_RO)
    beyond = ndimage.gaussian_filter(1 - inside, 0.3 * width, mode="nearest")
    away = np.clip(distance * TILE / ro, 0, 1)

    rough, sway = _noise(recipe, tiling, 0, 1), _noise(recipe, tiling, 1, 0.8 * width)
    buds = np.tanh(_noise(recipe, tiling, 2, width / 4, width / 2.5))
    heading[-1] += _LIFT * lift + _SWAY * sway
    table = np.zeros((*tiling.tiles, 8), np.float32)
    table[..., [0, 1, 2] if axes == 3 else [0, 2]] = np.moveaxis(_unit(heading), 0, -1)
    table[..., CROWDING] = (
        crowding * (1 + _ROUGHNESS * rough) * (1 - beyond * (0.99 - (1 - _WALL_CROWDS) * away))
    )
    table[..., CROWDING] *= 1 + _BUDS * buds * np.clip(1 - away / 0.7, 0, 1)
    table[..., RI], table[..., AHEAD] = ri, _AHEAD * ro
    table[..., FLATNESS] = flatness
    table[..., STRAIGHTNESS] = _STRAIGHTNESS + _STRAIGHTNESS_AT_WALL * beyond * away

    nearness = np.maximum(beyond - _NEAR_WALL, 0) / (0.5 - _NEAR_WALL) * away**2
    weights = [_START_WEIGHT * crowding, 1 + _WALL_WEIGHT * np.minimum(nearness, 1) ** 2]
    at_wall = (beyond > _NEAR_WALL / 2) & (away == 1)
    return Conditions(table, _at_blocks(ro), np.stack([*map(_at_blocks, weights)], -1), at_wall)


def _from_start(is_bare: Mask, sampling: Array | None = None) -> Floats:
    """The distance from the start, in tiles."""
    return np.asarray(ndimage.distance_transform_edt(is_bare, sampling), np.float32)


def _dome(is_bare: Mask, inside: Floats, width: float) -> Floats:
    """The room where there is no domain: the start, widened until it meets the sides and the top.

    The box itself would give the form its corners.
    """
    box, held = np.argwhere(inside > 0), np.argwhere(~is_bare)
    if not len(held):
        return inside
    below, above = held.min(axis=0) - box.min(axis=0), box.max(axis=0) - held.max(axis=0)
    clear = np.maximum([*np.minimum(below, above)[:-1], above[-1]], _LEAST_ROOM * width) + 0.5
    way = ndimage.gaussian_filter(_from_start(is_bare, 1 / clear), 1, mode="nearest")
    return np.clip(0.5 + (1 - way) * clear.min(), 0, 1).astype(np.float32)


def _covered(is_bare: Mask, inside: Floats, rank: Array, cover: Floats) -> Mask:
    """The tiles whose nearest part of the start is among those that `rank` highest."""
    skin = is_bare & ndimage.binary_dilation(~is_bare) & (inside > 0.5)
    if not skin.any():
        return is_bare
    ranks = np.sort(rank[skin])
    is_chosen = np.searchsorted(ranks, rank, "right") > (1 - cover) * len(ranks)
    nearest = ndimage.distance_transform_edt(~skin, return_distances=False, return_indices=True)
    return np.asarray(is_chosen[*nearest])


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
    each = TILE // BLOCK
    at = [(np.arange(each * side) + 0.5) / each - 0.5 for side in values.shape]
    return filters.resampled(values.astype(np.float32), at, periodic=False, order=1)
