"""How a run without a pattern looks, alike on the page, the sheet and the map."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from tcaart.jobs.sweeps import runs

if TYPE_CHECKING:
    from PIL.Image import Image

_Stroke = tuple[tuple[float, float], ...]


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
