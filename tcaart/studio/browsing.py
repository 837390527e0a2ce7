"""Other pieces to choose from: the map of patterns, and variations."""

from copy import copy
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from tcaart.recipe import dials
from tcaart.recipe.dials import Dial
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH
from tcaart.runtime.errors import InputError, listening
from tcaart.studio import controls
from tcaart.studio.errands import thumbnails
from tcaart.studio.errands.runner import Errand, Runner
from tcaart.studio.hub import Hub
from tcaart.studio.packets import packed
from tcaart.studio.piece import Piece
from tcaart.studio.requests import Map, Vary

SIDE, VARIATIONS = 5, 12


class Browsing:
    def __init__(self, hub: Hub, runner: Runner, piece: Piece) -> None:
        self._hub, self._runner, self._piece = hub, runner, piece
        self._sheets = count()

    def draw_map(self, request: Map) -> None:
        recipe = self._piece.to_vary()
        known = axes_of(recipe)
        paths = request.paths or [dial.path for dial in dials.pair_of(recipe)]
        if paths[0] == paths[1] or not all(path in known for path in paths):
            raise InputError("A map needs two different numbers of this piece. Choose them.")
        values = [_spread(known[path]) for path in paths]
        axes = [
            vars(known[path]) | {"values": spread, "now": dials.value_of(recipe, path)}
            for path, spread in zip(paths, values, strict=True)
        ]
        choices = [vars(dial) for dial in known.values()]
        work = partial(thumbnails.over_map, recipe, paths, values)
        self._fill("map", work, len(values[0]) * len(values[1]), axes=axes, choices=choices)

    def vary(self, request: Vary) -> None:
        recipe = self._piece.to_vary()
        work = partial(thumbnails.of_variations, recipe, VARIATIONS, request.far, request.salt)
        self._fill("variations", work, VARIATIONS, far=request.far)

    def _fill(self, kind: str, work: Any, size: int, **about: Any) -> None:
        sheet, base = next(self._sheets), copy(self._piece)

        def tell(is_done: bool, problem: str | None = None) -> None:
            news = {"sheet": sheet, "size": size, "isDone": is_done, "problem": problem}
            self._hub.post(kind, packed(kind, **news, **about))

        def take(cell: thumbnails.Cell) -> None:
            if kind == "variations":  # Each is of the piece as it was, whichever came before it.
                with listening():
                    cell["text"] = base.text_with(cell["changes"])
            self._hub.post(f"{kind} {cell['index']}", packed("cell", of=kind, sheet=sheet, **cell))

        self._runner.begin(Errand(work, take, partial(tell, True)))
        tell(False)


def axes_of(recipe: Recipe) -> dict[str, Dial]:
    """Every number of the growth. One that is no dial runs from half to half as much again."""
    found = {dial.path: dial for dial in (*dials.dials_of(recipe), *dials.pair_of(recipe))}
    for path in controls.of_keys(recipe, str):
        value = dials.value_of(recipe, path) if path.partition(".")[0] in GROWTH else None
        if value is not None and path not in found:
            low, high = sorted((value / 2, 1.5 * value)) if value else (0, 1)
            whole = isinstance(value, int)
            found[path] = Dial(path, path, low, max(high, low + 4 * whole), whole=whole)
    return found


def _spread(dial: Dial) -> list[float]:
    values = np.linspace(dial.low, dial.high, SIDE).tolist()
    rounded = [dial.rounded(value) for value in values]
    return list(dict.fromkeys(rounded if dial.whole or len(set(rounded)) == SIDE else values))
