"""Small pictures of other pieces to choose from. These run as errands."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from tcaart.recipe import dials
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import preview_quality
from tcaart.runtime.errors import TcaartError
from tcaart.simulation import sources

PIXELS = 220

Cell = dict[str, Any]


def over_map(recipe: Recipe, paths: Sequence[str], values: Sequence[list[float]]) -> Iterator[Cell]:
    """Row by row from the top, but made from the middle outwards."""
    from tcaart.simulation.growth import grow

    columns, rows = map(len, values)
    places = itertools.product(range(columns), range(rows))
    for x, y in sorted(
        places, key=lambda at: abs(complex(*at) * 2 - complex(columns, rows) + 1 + 1j)
    ):
        changes = dials.turned(recipe, paths[0], values[0][x])
        changes |= dials.turned(recipe, paths[1], values[1][y])
        cell: Cell = {"index": (rows - 1 - y) * columns + x, "changes": changes}
        try:
            with preview_quality.previewing():
                volume = grow(sources.load(recipe, changes))
            cell["image"] = _small(volume)
        except TcaartError as error:
            cell["problem"] = str(error)
        yield cell


def of_variations(recipe: Recipe, count: int, far: bool, salt: int) -> Iterator[Cell]:
    from tcaart.jobs.variations import variations

    for index, found in enumerate(variations(recipe, count, far=far, salt=salt)):
        cell: Cell = {"index": index, "changes": found.changes}
        try:
            cell["image"] = _small(found.volume)
        except TcaartError as error:
            cell["problem"] = str(error)
        yield cell


def of_piece(recipe: Recipe) -> Iterator[bytes]:
    from tcaart.simulation.growth import grow

    yield _small(grow(recipe))


def _small(volume: Any) -> bytes:
    from tcaart import pictures
    from tcaart.studio.live import frames

    volume.require_pattern()
    ground = volume.recipe.picture.background
    look = {
        "size": PIXELS,
        "aspect": 1.0,
        "background": None if ground == "transparent" else ground,
    }
    with preview_quality.previewing():
        return frames.encoded(
            pictures.draw(volume.with_picture(**look, quality=None)).convert("RGB")
        )
