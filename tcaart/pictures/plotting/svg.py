"""SVG files, one unit to the millimetre, with y up as in the pictures."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from tcaart.geometry.outlines import shapes_above
from tcaart.numerics.arrays import Array
from tcaart.pictures.plotting.sheets import Sheet, sheet_of
from tcaart.recipe.picture import Picture
from tcaart.runtime import text
from tcaart.simulation.volume import Volume

USUAL_PEN: float = Picture.key_named("pen").usual  # mm

_HAIRLINE = 0.025  # mm; a laser cutter engraves a wider line, and does not cut it
_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"


def write(volume: Volume, file: BinaryIO) -> None:
    """Hairlines for a laser; or with `picture.plot`, an Inkscape layer for each pen."""
    sheet, picture, more = sheet_of(volume), volume.recipe.picture, ""
    width, height = sheet.page[1] - sheet.page[0]
    if picture.plot:
        # The paper is no shape, since a plotter would draw that.
        more = f' xmlns:inkscape="{_INKSCAPE}"'
        more += f' style="background-color:{sheet.paper}"' if sheet.paper else ""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}mm" height="{height:g}mm" '
        f'viewBox="0 0 {width:g} {height:g}"{more}>',
        f"<title>{text.as_xml(text.storable(volume.recipe.title, ''))}</title>",
        *(_layers(sheet, picture.plot, picture.pen or USUAL_PEN) if picture.plot else _cuts(sheet)),
    ]
    file.write("\n".join([*lines, "</svg>", ""]).encode())


def _cuts(sheet: Sheet) -> Iterator[str]:
    """A closed path for each shape, with its holes."""
    distance, (width, height) = sheet.inks[0].distance, sheet.size
    x, y = np.linspace(0, width, distance.shape[0]), np.linspace(0, height, distance.shape[1])
    yield f'<g fill="none" fill-rule="evenodd" stroke="#000000" stroke-width="{_HAIRLINE}">'
    for loops in shapes_above(0, x=x, y=y, z=distance.T[::-1]):
        yield f'<path d="{"".join(f"{_path(loop[:-1] - sheet.page[0])}Z" for loop in loops)}"/>'
    yield "</g>"


def _layers(sheet: Sheet, plot: str, pen: float) -> Iterator[str]:
    from tcaart.pictures.plotting.layers import layers_of

    for number, (colour, lines) in enumerate(layers_of(sheet, plot, pen).items(), 1):
        yield (
            f'<g id="layer{number}" inkscape:groupmode="layer" inkscape:label="{number} {colour}" '
            f'fill="none" stroke="{colour}" stroke-width="{pen:g}" stroke-linecap="round" '
            'stroke-linejoin="round">'
        )
        yield from (f'<path d="{_path(line - sheet.page[0])}"/>' for line in lines)
        yield "</g>"


def _path(points: Array) -> str:
    return f"M{' L'.join(f'{x:.3f} {y:.3f}' for x, y in points.tolist())}"
