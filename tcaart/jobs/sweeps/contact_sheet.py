"""sheet.png, with a thumbnail of each run; and what stands in for a run without a pattern."""

import math
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from tcaart.jobs.sweeps import runs, varying
from tcaart.jobs.sweeps.folder import Results, SweepFolder
from tcaart.jobs.sweeps.plan import Plan

if TYPE_CHECKING:
    from PIL.Image import Image

_Stroke = tuple[tuple[float, float], ...]

MOST_CELLS = 400

_MOST_COLUMNS, _MOST_LINES, _LONGEST_LINE = 30, 6, 26


class Look(NamedTuple):
    background: str
    ink: str
    words: str
    strokes: tuple[_Stroke, ...] = ()
    """The sign, as lines through points from −1 to 1, with y down."""

    solid: bool = False


_BOX = ((0, -1), (1, -1), (1, 1), (-1, 1), (-1, -1), (0, -1))
_SPIKES = ((-1, 0), (-0.7, -0.25), (-0.35, 0.45), (0.05, -0.7), (0.5, 1), (1, -1))
_TRIANGLE = ((0, 1), (-1.15, 1), (0, -1), (1.15, 1), (0, 1))
_ALARM = (_TRIANGLE, ((0, -0.3), (0, 0.35)), ((0, 0.52), (0, 0.7)))

LOOKS = {
    "died": Look("#dcdad4", "#4a4843", "all dead", (_BOX,)),
    "filled": Look("#6b6964", "#ffffff", "all full", (_BOX,), solid=True),
    "flat": Look("#a9b4bf", "#1d2b38", "flat", (((-1.2, 0), (1.2, 0)),)),
    "diverged": Look("#1f1f1f", "#ff9d42", "diverged", (_SPIKES,)),
    "invalid": Look("#fdf0b0", "#6b5200", "invalid", _ALARM),
    "failed": Look("#7d1a24", "#ffffff", "failed", (((-1, -1), (1, 1)), ((-1, 1), (1, -1)))),
}
_UNDRAWN = Look("#efece5", "#6b675f", "no picture")
_FINE = 4  # Pillow's lines have hard edges, so they are drawn larger and then reduced.


@cache
def tile(status: str) -> "Image":
    """What stands in the place of a run's thumbnail."""
    from PIL import Image, ImageDraw, ImageFont

    look, side = LOOKS.get(status, _UNDRAWN), runs.PIXELS * _FINE
    image = Image.new("RGB", (side, side), look.background)
    pen = ImageDraw.Draw(image)
    for stroke in look.strokes:
        points = [(side * (0.5 + 0.18 * x), side * (0.41 + 0.18 * y)) for x, y in stroke]
        pen.line(points, look.ink, side // 32, "curve")
        if look.solid:
            pen.polygon(points, look.ink)
    font = ImageFont.load_default(side // 8)
    pen.text((side / 2, side * (0.79 if look.strokes else 0.5)), look.words, look.ink, font, "mm")
    return image.reduce(_FINE)


def write(results: Results) -> None:
    from tcaart.pictures import montage

    folder, plan, count, cells = results.folder, results.plan, results.count, []
    for index in varying.spread(count, MOST_CELLS):
        run = results.journal[index]
        lines = [f"{index + 1}: {runs.label(run)}", *plan.settings(index)]
        caption = "\n".join(" ".join(line.split())[:_LONGEST_LINE] for line in lines[:_MOST_LINES])
        cells.append((_thumbnail(folder, index, run["status"]), caption))
    with folder.writing("sheet.png") as file:
        montage.arranged(cells, _columns(plan, count)).save(file, "PNG", compress_level=3)


def _thumbnail(folder: SweepFolder, index: int, status: str) -> "Image":
    from PIL import Image

    with suppress(OSError), Image.open(folder.root / folder.run_file(index, ".webp")) as picture:
        return picture.copy()
    return tile(status)


def _columns(plan: Plan, count: int) -> int:
    """Rows follow the axes where that gives a sheet of a fair shape."""
    square = math.ceil(math.sqrt(1.5 * min(count, MOST_CELLS)))
    widths = [math.prod(map(len, plan.axes[first:])) for first in range(1, len(plan.axes))]
    fair = [width for width in widths if square / 3 <= width <= _MOST_COLUMNS]
    if count > MOST_CELLS or not fair:
        return min(square, count)
    return min(count, min(fair, key=lambda width: abs(math.log(width / square))))
