"""The contact sheet: a labelled thumbnail of each run, or of an even sample of a large sweep."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from tcaart.jobs.sweeps import blanks, runs, varying
from tcaart.jobs.sweeps.identity import SweepFolder
from tcaart.jobs.sweeps.journal import Journal
from tcaart.jobs.sweeps.plan import Plan
from tcaart.runtime import files

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_CELLS = 400

_MOST_COLUMNS, _MOST_LINES, _LONGEST_LINE = 30, 6, 26


def write(folder: SweepFolder, plan: Plan, journal: Journal, count: int) -> None:
    from tcaart.pictures import montage

    cells = []
    for index in varying.spread(count, MOST_CELLS):
        lines = [f"{index + 1}: {runs.verdict(journal[index])}", *plan.settings(index)]
        caption = "\n".join(" ".join(line.split())[:_LONGEST_LINE] for line in lines[:_MOST_LINES])
        cells.append((_thumbnail(folder, index, journal[index]["status"]), caption))
    with files.writing(folder.root / "sheet.png") as file:
        montage.arranged(cells, _columns(plan, count)).save(file, "PNG", compress_level=3)


def _thumbnail(folder: SweepFolder, index: int, status: str) -> "Image":
    from PIL import Image

    with suppress(OSError), Image.open(folder.root / folder.run_file(index, ".webp")) as picture:
        return picture.copy()
    return blanks.tile(status)


def _columns(plan: Plan, count: int) -> int:
    """Rows follow the axes where that gives a sheet of a fair shape."""
    square = math.ceil(math.sqrt(1.5 * min(count, MOST_CELLS)))
    widths = [math.prod(map(len, plan.axes[first:])) for first in range(1, len(plan.axes))]
    fair = [width for width in widths if square / 3 <= width <= _MOST_COLUMNS]
    if count > MOST_CELLS or not fair:
        return min(square, count)
    return min(count, min(fair, key=lambda width: abs(math.log(width / square))))
