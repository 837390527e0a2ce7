"""SVG files, one unit to the millimetre, with y up as in the pictures."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from tcaart.geometry import svg_writing
from tcaart.geometry.outlines import shapes_above
from tcaart.numerics.arrays import Array
from tcaart.pictures.plotting.sheets import Sheet, sheet_of
from tcaart.recipe.picture import Picture
from tcaart.simulation.volume import Volume

USUAL_PEN: float = Picture.key_named("pen").usual  # mm

_ROUND = ' stroke-linecap="round" stroke-linejoin="round"'


def write(volume: Volume, file: BinaryIO) -> None:
    """Hairlines for a laser; or with `picture.plot`, an Inkscape layer for each pen."""
    sheet, picture, more = sheet_of(volume), volume.recipe.picture, ""
    width, height = sheet.page[1] - sheet.page[0]
    if picture.plot:
        # The paper is no shape, since a plotter would draw that.
        more = f" {svg_writing.INKSCAPE}"
        more += f' style="background-color:{sheet.paper}"' if sheet.paper else ""
    page = f'width="{width:g}mm" height="{height:g}mm" viewBox="0 0 {width:g} {height:g}"'
    lines = _layers(sheet, picture.plot, picture.pen or USUAL_PEN) if picture.plot else _cuts(sheet)
    svg_writing.write(page + more, volume.recipe.title, lines, file)


def _cuts(sheet: Sheet) -> Iterator[str]:
    """A closed path for each shape, with its holes."""
    distance, (width, height) = sheet.inks[0].distance, sheet.size
    x, y = np.linspace(0, width, distance.shape[0]), np.linspace(0, height, distance.shape[1])
    stroke = f'stroke="#000000" stroke-width="{svg_writing.HAIRLINE}"'
    yield f'<g fill="none" fill-rule="evenodd" {stroke}>'
    for loops in shapes_above(0, x=x, y=y, z=distance.T[::-1]):
        yield f'<path d="{"".join(f"{_path(loop[:-1] - sheet.page[0])}Z" for loop in loops)}"/>'
    yield "</g>"


def _layers(sheet: Sheet, plot: str, pen: float) -> Iterator[str]:
    from tcaart.pictures.plotting.layers import layers_of

    for number, (colour, lines) in enumerate(layers_of(sheet, plot, pen).items(), 1):
        yield svg_writing.layer(number, colour, colour, pen, _ROUND)
        yield from (f'<path d="{_path(line - sheet.page[0])}"/>' for line in lines)
        yield "</g>"


def _path(points: Array) -> str:
    return f"M{' L'.join(f'{x:.3f} {y:.3f}' for x, y in points.tolist())}"
