"""What the SVG files for pens and for lasers have in common."""

from collections.abc import Iterable
from typing import BinaryIO

from tcaart.runtime import text

HAIRLINE = 0.025  # mm; a laser cutter engraves a wider line, and does not cut it
INKSCAPE = 'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'


def layer(number: int, name: str, colour: str, width: float, more: str = "") -> str:
    """The opening tag of one of Inkscape's layers, whose lines are not filled."""
    return (
        f'<g id="layer{number}" inkscape:groupmode="layer" inkscape:label="{number} {name}" '
        f'fill="none" stroke="{colour}" stroke-width="{width:g}"{more}>'
    )


def write(attributes: str, title: str, elements: Iterable[str], file: BinaryIO) -> None:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" {attributes}>',
        f"<title>{text.as_xml(text.storable(title, ''))}</title>",
    ]
    file.write("\n".join([*lines, *elements, "</svg>", ""]).encode())
