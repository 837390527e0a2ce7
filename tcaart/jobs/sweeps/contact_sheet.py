"""sheet.png: a labelled thumbnail of each run, or of an even sample of a large sweep."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from tcaart.jobs.sweeps import placeholders, runs, varying
from tcaart.jobs.sweeps.folder import Results, SweepFolder
from tcaart.jobs.sweeps.plan import Plan
from tcaart.runtime import files

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_CELLS = 400

_MOST_COLUMNS, _MOST_LINES, _LONGEST_LINE = 30, 6, 26


def write(results: Results) -> None:
    from tcaart.pictures import montage

    folder, plan, count, cells = results.folder, results.plan, results.count, []
    for index in varying.spread(count, MOST_CELLS):
        run = results.journal[index]
        lines = [f"{index + 1}: {runs.label(run)}", *plan.settings(index)]
        caption = "\n".join(" ".join(line.split())[:_LONGEST_LINE] for line in lines[:_MOST_LINES])
        cells.append((_thumbnail(folder, index, run["status"]), caption))
    with files.writing(folder.root / "sheet.png") as file:
        montage.arranged(cells, _columns(plan, count)).save(file, "PNG", compress_level=3)


def _thumbnail(folder: SweepFolder, index: int, status: str) -> "Image":
    from PIL import Image

    with suppress(OSError), Image.open(folder.root / folder.run_file(index, ".webp")) as picture:
        return picture.copy()
    return placeholders.tile(status)


def _columns(plan: Plan, count: int) -> int:
    """Rows follow the axes where that gives a sheet of a fair shape."""
    square = math.ceil(math.sqrt(1.5 * min(count, MOST_CELLS)))
    widths = [math.prod(map(len, plan.axes[first:])) for first in range(1, len(plan.axes))]
    fair = [width for width in widths if square / 3 <= width <= _MOST_COLUMNS]
    if count > MOST_CELLS or not fair:
        return min(square, count)
    return min(count, min(fair, key=lambda width: abs(math.log(width / square))))
