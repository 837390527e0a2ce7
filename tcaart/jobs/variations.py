"""More like this: variations of a piece, found by changing its dials and growing each try."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from tcaart import dials
from tcaart.dials import Dial
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe import applicability
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import Structure, StructureStart
from tcaart.runtime.errors import InputError, PatternError, collected_warnings, warn
from tcaart.simulation import sources
from tcaart.simulation.growth import grow
from tcaart.simulation.volume import Volume

MOST = 1000

_TRIES_EACH, _SPARE_TRIES = 4, 8
_NEAR, _WIDEST_NEAR = 0.12, 0.5  # shares of a dial's range
_FAR = 0.25  # In a far variation, the main dial moves at least this share of its range.
_SPECK = 0.002  # Less solid or less space than this share is no pattern.
_ALIKE = 0.96  # Patterns whose solids overlap by more than this are the same one.

_Shares = dict[Dial, float]
"""How far along its range each dial stands, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Variation:
    changes: dict[str, Any]
    """The overrides that make its recipe from the piece's."""

    recipe: Recipe
    volume: Volume


def variations(
    recipe: Recipe, count: int = 12, *, far: bool = False, salt: int = 0
) -> Iterator[Variation]:
    """Yield distinct variations that have a pattern, as each is grown.

    Near ones resemble the piece, and far ones do not. Another `salt` gives others. It warns if its
    attempts give fewer than `count`, and raises PatternError if they give none.
    """
    check_count(count)
    if not (all_dials := dials.dials_of(recipe)):
        raise InputError("An array does not grow, so it has no variations. Choose a model.")
    return _search(recipe, all_dials, count, far, random.Random(f"{recipe.run.seed} {far} {salt}"))


def check_count(count: object) -> None:
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST:
        raise InputError(f"Cannot make {count!r} variations. Ask for 1 to {MOST:,}.")


def _search(
    recipe: Recipe, all_dials: Sequence[Dial], count: int, far: bool, draws: random.Random
) -> Iterator[Variation]:
    solids: list[tuple[tuple[int, ...], Array]] = []
    tries, reach, reason = _TRIES_EACH * count + _SPARE_TRIES, _NEAR, ""
    if isinstance(recipe.start, StructureStart):  # A seeded crystal hardly feels a small change.
        reach = _WIDEST_NEAR
    own = {dial.path for dial in dials.model_dials(recipe).of_character()}
    pair = sorted(dials.pair_of(recipe), key=lambda dial: dial.path not in own)
    is_random = "run.seed" not in applicability.find(recipe.with_run(seed=2))
    for _ in range(tries):
        shares = (
            _far(recipe, all_dials, pair, draws) if far else _near(recipe, all_dials, draws, reach)
        )
        changes = _changes(recipe, shares)
        if far and isinstance(recipe.start, StructureStart):  # Else its crystal would outlast them.
            others = [name for name in get_args(Structure) if name != recipe.start.structure]
            changes["start.structure"] = draws.choice(others)
        if is_random:
            changes["run.seed"] = draws.randrange(2, 1_000_000)
            changes |= recipe.seeds_of_pieces
        try:
            with collected_warnings():  # A single attempt's warnings do not concern the caller.
                volume = grow(sources.load(recipe, changes))
            solid = _solid(volume)
        except (InputError, PatternError) as error:
            reason = str(error)
            continue
        packed = np.packbits(solid)
        if any(shape == solid.shape and _overlap(packed, old) > _ALIKE for shape, old in solids):
            reason, reach = "It was the same as an earlier one.", min(1.3 * reach, _WIDEST_NEAR)
            continue
        solids.append((solid.shape, packed))
        yield Variation(changes, volume.recipe, volume)
        if len(solids) == count:
            return
    if not solids:
        raise PatternError(f"None of {tries} variations gave a pattern. Of the last: {reason}")
    advice = "Try near ones" if far else "Try far ones"
    warn(f"Only {len(solids)} of {count} variations were found in {tries} tries. {advice}.")


def _near(recipe: Recipe, all_dials: Sequence[Dial], draws: random.Random, reach: float) -> _Shares:
    now = {dial: _share(recipe, dial) for dial in all_dials if dial.path not in dials.LENGTH_OF_RUN}
    return {dial: draws.uniform(max(at - reach, 0), min(at + reach, 1)) for dial, at in now.items()}


def _far(
    recipe: Recipe, all_dials: Sequence[Dial], pair: Sequence[Dial], draws: random.Random
) -> _Shares:
    """The map's axes go anywhere, the first of them far. The rest stay nearer, so that it lives."""
    at = share = _share(recipe, pair[0])
    while abs(share - at) < _FAR:
        share = draws.random()
    return _near(recipe, all_dials, draws, 2 * _NEAR) | {pair[0]: share, pair[1]: draws.random()}


def _share(recipe: Recipe, dial: Dial) -> float:
    return ((dials.value_of(recipe, dial.path) or 0) - dial.low) / (dial.high - dial.low)


def _changes(recipe: Recipe, shares: _Shares) -> dict[str, Any]:
    """A key that one dial unsets stays unset, and is named only if the recipe had set it."""
    changes: dict[str, Any] = {}
    for dial, share in shares.items():
        value = dial.rounded(dial.low + share * (dial.high - dial.low))
        unset = {path: None for path in changes if changes[path] is None}
        changes |= dials.turned(recipe, dial.path, value) | unset
    return {
        path: value
        for path, value in changes.items()
        if value is not None or sources.load(recipe, {path: None}) != recipe
    }


def _solid(volume: Volume) -> Mask:
    """Where it is solid. Raises PatternError if that is no pattern."""
    volume.require_pattern()
    solid = volume.field > volume.recipe.form.level
    if not (volume.recipe.model.grows_sheet or _SPECK < solid.mean() < 1 - _SPECK):
        raise PatternError("The pattern is only a speck. Start from a piece that has more of one.")
    return solid


def _overlap(first: Array, second: Array) -> float:
    """Of two solids as packed bits: what they share, over what they cover."""
    return float(np.bitwise_count(first & second).sum() / np.bitwise_count(first | second).sum())
