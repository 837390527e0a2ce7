"""Thumbnails of other pieces to choose from: a map over two numbers, and variations."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tcaart import dials
from tcaart.dials import Dial
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH
from tcaart.runtime.concurrent_stages import both
from tcaart.runtime.errors import InputError, TcaartError, collected_warnings
from tcaart.simulation import sources
from tcaart.studio import controls
from tcaart.studio.background_jobs import BackgroundJob, JobRunner, Work
from tcaart.studio.broadcaster import Broadcaster
from tcaart.studio.document import Document
from tcaart.studio.protocol import DrawMap, Vary, packed

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume

_MAP_SIDE, _VARIATIONS = 5, 12
_MOST_KEPT = 128**3  # cells: a larger variation is grown again for its verdict

Thumbnail = dict[str, Any]
"""Its `index` on the sheet, the `changes` that give it, and its `image` or its `problem`.

A variation comes a second time with its `verdict`."""


class ThumbnailSheets:
    def __init__(self, pages: Broadcaster, runner: JobRunner, document: Document) -> None:
        self._pages, self._runner, self._document = pages, runner, document
        self._numbers = itertools.count()

    def draw_map(self, request: DrawMap) -> None:
        recipe = self._document.recipe_to_vary()
        known = axes_of(recipe)
        paths = request.paths or [dial.path for dial in dials.pair_of(recipe)]
        if paths[0] == paths[1] or not all(path in known for path in paths):
            raise InputError("A map needs two different numbers of this piece. Choose them.")
        values = [_values_along(known[path]) for path in paths]
        axes = [
            vars(known[path]) | {"values": along, "now": dials.value_of(recipe, path)}
            for path, along in zip(paths, values, strict=True)
        ]
        choices = [vars(dial) for dial in known.values()]
        work = partial(_map_thumbnails, recipe, paths, values)
        self._fill("map", work, len(values[0]) * len(values[1]), axes=axes, choices=choices)

    def vary(self, request: Vary) -> None:
        work = partial(_variation_thumbnails, self._document.recipe_to_vary(), request)
        self._fill("variations", work, _VARIATIONS, far=request.far)

    def _fill(self, kind: str, work: Work, size: int, **about: Any) -> None:
        sheet, original = next(self._numbers), copy(self._document)

        def post_sheet(is_done: bool, problem: str | None = None) -> None:
            self._pages.post(kind, sheet=sheet, size=size, isDone=is_done, problem=problem, **about)

        def post_cell(cell: Thumbnail) -> None:
            if kind == "variations":  # Each varies the original, whichever is chosen before it.
                with collected_warnings():
                    cell["text"] = original.text_with(cell["changes"])
            packet = packed("cell", of=kind, sheet=sheet, **cell)
            self._pages.post_packet(f"{kind} {cell['index']}", packet)

        self._runner.start(BackgroundJob(work, post_cell, partial(post_sheet, True)))
        post_sheet(False)


def axes_of(recipe: Recipe) -> dict[str, Dial]:
    """Every number of the growth. One that is no dial runs from 0.5 to 1.5 times its value."""
    found = {dial.path: dial for dial in (*dials.dials_of(recipe), *dials.pair_of(recipe))}
    for piece in recipe.main_pieces.values():
        for dial in dials.dials_of_piece(piece):
            found[dial.path] = dataclasses.replace(dial, label=f"{piece.name}: {dial.label}")
    for path in controls.of_keys(recipe, str):
        value = dials.value_of(recipe, path) if path.partition(".")[0] in GROWTH else None
        if value is not None and path not in found:
            low, high = sorted((value / 2, 1.5 * value)) if value else (0, 1)
            whole = isinstance(value, int)
            found[path] = Dial(path, path, low, max(high, low + 4 * whole), whole=whole)
    return found


def _values_along(dial: Dial) -> list[float]:
    values = np.linspace(dial.low, dial.high, _MAP_SIDE).tolist()
    rounded = [dial.rounded(value) for value in values]
    return list(dict.fromkeys(rounded if dial.whole or len(set(rounded)) == _MAP_SIDE else values))


def _map_thumbnails(
    recipe: Recipe, paths: Sequence[str], values: Sequence[list[float]]
) -> Iterator[Thumbnail]:
    """They are numbered row by row from the top, and made from the middle outwards."""
    from tcaart.simulation.growth import grow
    from tcaart.studio.live import frames

    columns, rows = map(len, values)
    middle = complex(columns - 1, rows - 1) / 2
    places = itertools.product(range(columns), range(rows))
    for x, y in sorted(places, key=lambda place: abs(complex(*place) - middle)):
        changes = dials.turned(recipe, paths[0], values[0][x])
        changes |= dials.turned(recipe, paths[1], values[1][y])
        with _noting_failure((rows - 1 - y) * columns + x, changes) as cell:
            cell["image"] = frames.thumbnail(grow(sources.load(recipe, changes)))
        yield cell


def _variation_thumbnails(recipe: Recipe, request: Vary) -> Iterator[Thumbnail]:
    """All the pictures come first, since a verdict takes several times as long as one."""
    from tcaart.jobs.variations import Variation, has_verdict, variations
    from tcaart.simulation.growth import grow
    from tcaart.studio.live import frames

    found = variations(recipe, _VARIATIONS, far=request.far, salt=request.salt)
    waiting, indices, following = [], itertools.count(), next(found, None)

    def drawn(variation: Variation) -> Thumbnail:
        with _noting_failure(next(indices), variation.changes) as cell:
            cell["image"] = frames.thumbnail(variation.volume)
        return cell

    while variation := following:
        is_small = variation.volume.field.size <= _MOST_KEPT
        cell, following = both(partial(drawn, variation), lambda: next(found, None), is_small)
        if "image" in cell and has_verdict(recipe):
            waiting.append((cell, variation.recipe, variation.volume if is_small else None))
        yield cell
    for cell, own, volume in waiting:
        yield cell | {"verdict": _verdict(volume or grow(own))}


def _verdict(volume: "Volume") -> dict[str, Any]:
    from tcaart.jobs.variations import verdict_on

    try:
        facts = verdict_on(volume)
    except TcaartError as error:
        return {"passes": False, "mark": "Has faults", "words": str(error)}
    words = "\n".join([facts["verdict"], *facts["warnings"]])
    ready = [process for process, answer in facts["prints"].items() if answer != "no"]
    passes = bool(ready) and not facts["warnings"]
    mark = "Passes" if len(ready) == len(facts["prints"]) else f"For {' or '.join(ready)}"
    return {"passes": passes, "mark": mark if passes else "Has faults", "words": words}


@contextmanager
def _noting_failure(index: int, changes: dict[str, Any]) -> Iterator[Thumbnail]:
    cell: Thumbnail = {"index": index, "changes": changes}
    try:
        yield cell
    except TcaartError as error:
        cell["problem"] = str(error)
