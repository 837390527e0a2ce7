"""An edition's contact sheet, and its table with a row for each piece."""

import math
from collections.abc import Sequence
from typing import Any

from PIL import Image

from tcaart.jobs.editions.folder import SHEET, TABLE, EditionFolder
from tcaart.jobs.file_names import PICTURE
from tcaart.jobs.sweeps.table import line
from tcaart.pictures import montage

_PIXELS, _WIDEST = 512, 4096  # of a picture, and of a row of them


def write(folder: EditionFolder, pieces: Sequence[dict[str, Any]]) -> None:
    """`pieces` are the report's."""
    columns = min(math.ceil(math.sqrt(1.3 * len(pieces))), len(pieces))
    side, cells = min(_PIXELS, _WIDEST // columns), []
    for piece in pieces:
        with Image.open(folder.root / piece["folder"] / PICTURE) as picture:
            picture.thumbnail((side, side), Image.Resampling.LANCZOS)
            cells.append((picture.copy(), piece["label"]))
    with folder.writing(SHEET) as file:
        montage.arranged(cells, columns).save(file, "PNG", compress_level=3)

    rows = [_row(piece) for piece in pieces]
    names = list(dict.fromkeys(name for row in rows for name in row))
    folder.write(TABLE, b"".join([line(names), *(line(map(row.get, names)) for row in rows)]))


def _row(piece: dict[str, Any]) -> dict[str, Any]:
    """It has no label, which a spreadsheet would take for a date."""
    row = {name: piece[name] for name in ("number", "folder", "title")}
    row |= dict(zip(("width", "depth", "height"), piece["size"], strict=True))
    rest = ("volume", "weight", "material", "verdict", "difference", "in_silhouette")
    return row | {name: piece[name] for name in rest} | piece["changes"]
