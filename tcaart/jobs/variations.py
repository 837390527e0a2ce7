"""More like this: variations of a piece, found by changing its dials and growing each try."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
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


class Draws:
    """Random changes to a recipe's dials and its seed. Another `salt` gives others."""

    def __init__(self, recipe: Recipe, far: bool, salt: object, reach: float = _NEAR) -> None:
        self._recipe, self._far, self._dials = recipe, far, dials.dials_of(recipe)
        if not self._dials:
            raise InputError("An array does not grow, so it has no variations. Choose a model.")
        self._random = random.Random(f"{recipe.run.seed} {far} {salt}")
        self._is_crystal = isinstance(recipe.start, StructureStart)  # It hardly feels a nudge.
        self._reach = _WIDEST_NEAR if self._is_crystal else reach
        self._of_model = dials.model_dials(recipe)
        self._layout = self._of_model.of_layout(1 if far else reach)
        own = {dial.path for dial in self._of_model.of_character()}
        self._pair = sorted(dials.pair_of(recipe), key=lambda dial: dial.path not in own)
        self._is_random = "run.seed" not in applicability.find(recipe.with_run(seed=2))
        self._earlier: list[list[float]] = []

    def widen(self) -> None:
        self._reach = min(1.3 * self._reach, _WIDEST_NEAR)

    def next(self, among: int = 1) -> dict[str, Any]:
        """Of so many, the one whose main dials stand furthest from those of all earlier ones."""
        shares = max((self._shares() for _ in range(among)), key=self._room_round)
        self._earlier.append(self._place_of(shares))
        layout = {dial.path: _value(dial, shares.pop(dial)) for dial in self._layout}
        recipe = self._recipe
        changes = self._of_model.varied(_changes(recipe, shares), layout)
        if self._far and isinstance(recipe.start, StructureStart):  # Else its crystal would last.
            others = [name for name in get_args(Structure) if name != recipe.start.structure]
            changes["start.structure"] = self._random.choice(others)
        if self._is_random:
            changes["run.seed"] = self._random.randrange(2, 1_000_000)
            changes |= recipe.seeds_of_pieces
        return changes

    def _shares(self) -> _Shares:
        if self._far:
            shares = _far(
                self._recipe, self._dials, self._pair, self._of_model.far_reach, self._random
            )
        else:
            shares = _near(self._recipe, self._dials, self._random, self._reach)
        for dial in self._layout:
            at = -dial.low / (dial.high - dial.low)
            shares[dial] = _within(at, 1 if self._far else self._reach, self._random)
        return shares

    def _place_of(self, shares: _Shares) -> list[float]:
        """The first dial is the most telling, and counts double."""
        return [share * (2 if dial == self._dials[0] else 1) for dial, share in shares.items()]

    def _room_round(self, shares: _Shares) -> float:
        place = self._place_of(shares)
        return min((math.dist(place, other) for other in self._earlier), default=0)


def variations(
    recipe: Recipe, count: int = 12, *, far: bool = False, salt: int = 0, checked: bool = False
) -> Iterator[Variation]:
    """Yield distinct variations that have a pattern, as each is grown.

    Near ones resemble the piece, and far ones do not. Another `salt` gives others. If `checked`,
    none has a kind of fault that the piece itself is free of. It warns if its attempts give fewer
    than `count`, and raises PatternError if they give none.
    """
    check_count(count)
    return _search(recipe, Draws(recipe, far, salt), count, far, checked)


def check_count(count: object) -> None:
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST:
        raise InputError(f"Cannot make {count!r} variations. Ask for 1 to {MOST:,}.")


def most_tries(count: int) -> int:
    return _TRIES_EACH * count + _SPARE_TRIES


def has_verdict(recipe: Recipe) -> bool:
    """A flat picture has none, and nor has an open surface."""
    return recipe.is_object and recipe.form.part != "surface"


def verdict_on(volume: Volume) -> dict[str, Any]:
    """The report's `mesh`, for a volume whose recipe `has_verdict`."""
    from tcaart.meshes.assembling import assemble, mesh_report
    from tcaart.meshes.bodies import body_of

    with collected_warnings():
        body = body_of(volume)
        return mesh_report(assemble(body, volume.recipe, str), body, volume.recipe)


def _search(
    recipe: Recipe, draws: Draws, count: int, far: bool, checked: bool
) -> Iterator[Variation]:
    solids: list[tuple[tuple[int, ...], Array]] = []
    tries, reason, own_faults = most_tries(count), "", cache(partial(_own_faults, recipe))
    for _ in range(tries):
        changes = draws.next()
        try:
            with collected_warnings():  # A single attempt's warnings do not concern the caller.
                volume = grow(sources.load(recipe, changes))
            solid = _solid(volume)
            packed = np.packbits(solid)
            if any(s == solid.shape and _overlap(packed, old) > _ALIKE for s, old in solids):
                draws.widen()
                raise PatternError("It was the same as an earlier one.")
            for kind, words in _faults(volume).items() if checked else ():
                if kind not in own_faults():
                    raise PatternError(words)
        except (InputError, PatternError) as error:
            reason = str(error)
            continue
        solids.append((solid.shape, packed))
        yield Variation(changes, volume.recipe, volume)
        if len(solids) == count:
            return
    if not solids:
        what = "a pattern that passes" if checked and has_verdict(recipe) else "a pattern"
        raise PatternError(f"None of {tries} variations gave {what}. Of the last: {reason}")
    advice = "Try near ones" if far else "Try far ones"
    warn(f"Only {len(solids)} of {count} variations were found in {tries} tries. {advice}.")


def _faults(volume: Volume) -> dict[str, str]:
    """The words of each kind."""
    from tcaart.meshes.faults import faults_in

    found = faults_in(verdict_on(volume), volume.recipe.form) if has_verdict(volume.recipe) else ()
    return {fault.kind: fault.words for fault in found}


def _own_faults(recipe: Recipe) -> dict[str, str]:
    """A piece that is only meant for a picture may have many, and still has its variations."""
    with suppress(InputError, PatternError), collected_warnings():
        volume = grow(recipe)
        volume.require_pattern()
        return _faults(volume)
    return {}


def _near(recipe: Recipe, all_dials: Sequence[Dial], draws: random.Random, reach: float) -> _Shares:
    now = {dial: _share(recipe, dial) for dial in all_dials if dial.path not in dials.LENGTH_OF_RUN}
    return {dial: _within(at, reach, draws) for dial, at in now.items()}


def _within(share: float, reach: float, draws: random.Random) -> float:
    return draws.uniform(max(share - reach, 0), min(share + reach, 1))


def _far(
    recipe: Recipe,
    all_dials: Sequence[Dial],
    pair: Sequence[Dial],
    reach: float,
    draws: random.Random,
) -> _Shares:
    """The map's axes go anywhere, the first of them far. The rest stay nearer, so that it lives."""
    at = share = _share(recipe, pair[0])
    while abs(share - at) < _FAR:
        share = draws.random()
    return _near(recipe, all_dials, draws, reach) | {pair[0]: share, pair[1]: draws.random()}


def _share(recipe: Recipe, dial: Dial) -> float:
    return ((dials.value_of(recipe, dial.path) or 0) - dial.low) / (dial.high - dial.low)


def _value(dial: Dial, share: float) -> float:
    return dial.rounded(dial.low + share * (dial.high - dial.low))


def _changes(recipe: Recipe, shares: _Shares) -> dict[str, Any]:
    """A key that one dial unsets stays unset, and is named only if the recipe had set it."""
    changes: dict[str, Any] = {}
    for dial, share in shares.items():
        unset = {path: None for path in changes if changes[path] is None}
        changes |= dials.turned(recipe, dial.path, _value(dial, share)) | unset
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
