"""A panel's cuts as SVG and DXF, in millimetres. The holes come first, on a layer of their own."""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

import numpy as np

from tcaart.bodies.body import Body
from tcaart.geometry import svg_writing
from tcaart.runtime import files

if TYPE_CHECKING:
    from tcaart.meshes.laser.cuts import Cut, Cuts
    from tcaart.meshes.laser.extrusion import PanelBody

_NEEDLESS = re.compile(r" (?=-)|(?<![\d.])0(?=\.)")
_COLOURS = {"holes": ("#ff0000", 1), "outline": ("#0000ff", 5)}
"""In SVG, and by AutoCAD's number. Many cutters tell layers apart by colour alone."""

_DXF_STAMPS = {
    r"(\$TDU?(?:CREATE|UPDATE)\n 40\n).+": "2451545.0",
    r"(GUID\n  2\n).+": "{00000000-0000-0000-0000-000000000000}",
    r"(\n  1\n).+ @ .+": "0.0 @ 2000-01-01T00:00:00.000000+00:00",
}
"""What ezdxf writes the time or a random name after, and what takes its place."""


def write_svg(cuts: "Cuts", title: str, file: BinaryIO) -> None:
    width, height = (f"{side:.4f}".rstrip("0").rstrip(".") for side in cuts.size)
    page, lines = f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"', []
    for number, (name, (colour, _)) in enumerate(_COLOURS.items(), 1):
        lines.append(svg_writing.layer(number, name, colour, svg_writing.HAIRLINE))
        paths = ("".join(_commands(cut, cuts.size[1])) for cut in getattr(cuts, name))
        lines += [*(f'<path d="{_NEEDLESS.sub("", path)}z"/>' for path in paths), "</g>"]
    svg_writing.write(f"{svg_writing.INKSCAPE} {page}", title, lines, file)


def _commands(cut: "Cut", height: float) -> Iterator[str]:
    """Steps are taken between rounded places, so that their errors do not add up."""
    digits = math.ceil(-math.log10(cut.tolerance / 5))
    places = (cut.arcs[:, :2] * (1, -1) + (0, height)).round(digits) + 0.0
    steps = (np.roll(places, -1, axis=0) - places).round(digits) + 0.0

    def written(*lengths: float) -> str:
        return " ".join(f"{round(length, digits):.12g}" for length in lengths)

    yield f"M{written(*places[0].tolist())}"
    last = ""
    moves = np.c_[steps, cut.arcs[:, 2]][steps.any(axis=1)].tolist()
    for number, (dx, dy, bulge) in enumerate(moves, 1):
        chord = math.hypot(dx, dy)
        if abs(bulge) * chord / 2 < cut.tolerance / 50:
            command, rest = "l", ""
        else:
            radius = chord * (1 + bulge**2) / (4 * abs(bulge))
            # An error in the radius moves a shallow arc by little.
            spare = cut.tolerance / 10 * min(radius / (abs(bulge) * chord / 2), 100)
            radius = round(radius, -math.floor(math.log10(spare)))
            command, rest = "a", f"{radius:.12g} {radius:.12g} 0 0 {int(bulge < 0)} "
        if number == len(moves):  # A reader's sum of the steps would just miss the start.
            command, (dx, dy) = command.upper(), places[0].tolist()
        yield f"{' ' if command == last else command}{rest}{written(dx, dy)}"
        last = command


def write_dxf(cuts: "Cuts", _title: str, file: BinaryIO) -> None:
    """Closed polylines of lines and arcs, in AutoCAD 2000's format, which every cutter reads."""
    from ezdxf.filemanagement import new

    drawing, written = new("R2000", units=4), io.StringIO()
    space = drawing.modelspace()
    for name, (_, colour) in _COLOURS.items():
        drawing.layers.add(name, color=colour)
        for cut in getattr(cuts, name):
            line = space.add_lwpolyline([], close=True, dxfattribs={"layer": name})
            line.lwpoints.extend(np.insert(cut.arcs.round(6) + 0.0, [2, 2], 0, axis=1))
    space.dxf.extmin, space.dxf.extmax = (0, 0, 0), (*cuts.size.tolist(), 0)
    drawing.set_modelspace_vport(1.1 * cuts.size.max(), (cuts.size / 2).tolist())
    drawing.write(written)
    text = written.getvalue()
    for stamp, fixed in _DXF_STAMPS.items():
        text = re.sub(stamp, rf"\g<1>{fixed}", text)
    file.write(text.encode("ascii"))


WRITERS = {".svg": write_svg, ".dxf": write_dxf}


def write_cuts(body: Body, title: str, path: Path, batch: files.Batch) -> None:
    """Those of a laser's panel, in the format that the suffix names."""
    with batch.open(path) as file:
        WRITERS[path.suffix.lower()](cast("PanelBody", body).cuts, title, file)
