"""The visible lines of a DXF's model space, through ezdxf, as seen from above."""

import io
import logging
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf.document import Drawing
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44, Vec3, arc_angle_span_deg, ellipse_param_span

from tcaart.geometry.curves import Arc, Curve, Line, Polyline, Spline
from tcaart.numerics.arrays import Array
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded

LARGEST = 16_000_000  # bytes
MOST_ENTITIES = 50_000  # with each insert's counted

# By $INSUNITS.
_UNITS = {
    1: ("inches", 25.4),
    2: ("feet", 304.8),
    4: ("millimetres", 1),
    5: ("centimetres", 10),
    6: ("metres", 1000),
    7: ("kilometres", 1e6),
    8: ("microinches", 25.4e-6),
    9: ("mils", 0.0254),
    10: ("yards", 914.4),
    13: ("microns", 0.001),
    14: ("decimetres", 100),
}
_UNREAD = ("REGION", "3DSOLID", "BODY", "SURFACE", "MESH", "3DFACE", "MLINE", "ACAD_PROXY_ENTITY")
_DAMAGE = (
    *(DXFError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
    *(AssertionError, RuntimeError, StopIteration, struct.error),
)
_TEXT_BOX, _SPLINE_FRAME = 8, 16  # flags of a hatch's boundary, and of a polyline's vertex

# Python would print what ezdxf logs of a file's flaws.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Contents:
    lines: list[Line]
    """In the file's own coordinates."""

    unit: tuple[str, float] | None
    """Its name and its millimetres."""

    is_imperial: bool
    """By $MEASUREMENT. That picks hatch patterns, and many files in millimetres have it so."""

    unread: list[str]
    """The kinds of entity that may be part of the shape, and were left out."""


def read(path: Path) -> Contents:
    with files.reading(path) as file:
        files.refuse_if_empty(path, file)
        data = file.read(LARGEST + 1)
    fix = "Save only the outline to a new DXF."
    if len(data) > LARGEST:
        raise InputError(f"{path} is beyond the limit of {LARGEST // 10**6} MB of DXF. {fix}")
    if data.startswith(b"AC10"):
        raise InputError(f"{path} is a DWG drawing, which cannot be read. Export it as a DXF.")
    try:
        document, unread = _document(data), set[str]()
        if _count(document.modelspace(), {}) > MOST_ENTITIES:
            raise InputError(
                f"{path} has over {MOST_ENTITIES:,} entities with those of its blocks, the limit. "
                f"{fix}"
            )
        lines = list(_visible(document.modelspace(), Matrix44(), True, unread))
    except InputError:
        raise
    except _DAMAGE:
        raise damaged(path) from None
    # ezdxf gives a file that has no header one of its own, in metres.
    header = document.header if b"HEADER" in data.replace(b"\0", b"") else {}
    unit = _UNITS.get(header.get("$INSUNITS", 0))
    return Contents(lines, unit, header.get("$MEASUREMENT", 1) == 0, sorted(unread))


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged or not a DXF drawing. Export it again.")


def _document(data: bytes) -> Any:
    """Any code page will do, since names need only match each other."""
    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    lines = io.StringIO((decoded(data, lenient=True) or "").strip(), newline=None)
    return Drawing.read(io.StringIO("\n".join(map(str.strip, lines))))


def _count(layout: Any, counts: dict[str, int]) -> int:
    """Each block is counted once. A long polyline or spline weighs an entity for ten points."""
    if layout.name not in counts:
        total = 0
        for entity in layout:
            kind = entity.dxftype()
            if kind == "INSERT" and (block := entity.block()) is not None:
                total += max(entity.mcount, 1) * (1 + _count(block, counts))
            elif kind in ("HATCH", "MPOLYGON"):
                total += 1 + sum(
                    len(getattr(each, "edges", ())) + len(getattr(each, "vertices", ())) // 10
                    for each in entity.paths
                )
            else:
                points = entity.control_points if kind == "SPLINE" else ()
                total += 1 + len(entity if kind.endswith("POLYLINE") else points) // 10
        counts[layout.name] = total
    return counts[layout.name]


def _visible(layout: Any, matrix: Matrix44, is_on: bool, unread: set[str]) -> Iterator[Line]:
    """`is_on` is of the insert's layer, which stands for layer 0 within its block."""
    layers = layout.doc.layers
    for entity in layout:
        if not entity.dxf.is_supported("layer"):
            continue
        name, kind = entity.dxf.layer, entity.dxftype()
        layer = layers.get(name) if layers.has_entry(name) else None
        inherits = name == "0" and not layout.is_any_layout
        shows = is_on if inherits else not (layer and layer.is_off())
        is_frozen = layer and not inherits and layer.is_frozen()
        if is_frozen or name.lower() == "defpoints" or entity.dxf.get("invisible"):
            continue
        if kind == "INSERT":
            block = entity.block()
            if block is None or block.block.is_xref:
                unread.add("a block that is not in the file")
                continue
            for each in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _visible(block, each.matrix44() @ matrix, shows, unread)
        elif not shows:
            continue
        elif kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
            unread.add("MESH")
        elif kind in _UNREAD:
            unread.add(kind)
        else:
            yield from _lines(entity, matrix)


def _lines(entity: Any, matrix: Matrix44) -> Iterator[Line]:
    """Text, dimensions, points and images have none."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        yield [Polyline(_placed([dxf.start, dxf.end], matrix))]
    elif kind == "CIRCLE":
        yield [_circular(dxf.center, dxf.radius, 0, 360, _plane(entity, 0, matrix))]
    elif kind == "ARC":
        span = arc_angle_span_deg(dxf.start_angle, dxf.end_angle)
        yield [_circular(dxf.center, dxf.radius, dxf.start_angle, span, _plane(entity, 0, matrix))]
    elif kind == "ELLIPSE":
        yield [_elliptic(entity.construction_tool(), matrix)]
    elif kind == "SPLINE":
        yield [_spline(entity.construction_tool(), matrix)]
    elif kind == "LWPOLYLINE":
        plane = _plane(entity, dxf.elevation, matrix)
        yield _bulged(entity.get_points("xyb"), entity.closed, plane)
    elif kind == "POLYLINE":
        points = [v.format("xyb") for v in entity.vertices if not v.dxf.flags & _SPLINE_FRAME]
        plane = _plane(entity, Vec3(dxf.elevation).z, matrix) if entity.is_2d_polyline else matrix
        yield _bulged(points, entity.is_closed, plane)
    elif kind in ("HATCH", "MPOLYGON"):
        plane = _plane(entity, Vec3(dxf.elevation).z, matrix)
        for boundary in (each for each in entity.paths if not each.path_type_flags & _TEXT_BOX):
            if hasattr(boundary, "edges"):
                yield from ([_edge(edge, plane)] for edge in boundary.edges)
            else:
                yield _bulged(boundary.vertices, True, plane)


def _edge(edge: Any, plane: Matrix44) -> Curve:
    """ezdxf gives every arc anticlockwise, so a hatch's edges are chained as loose lines are."""
    if edge.type.name == "LINE":
        return Polyline(_placed([edge.start, edge.end], plane))
    if edge.type.name == "ARC":
        span = arc_angle_span_deg(edge.start_angle, edge.end_angle)
        return _circular(edge.center, edge.radius, edge.start_angle, span, plane)
    return (_elliptic if edge.type.name == "ELLIPSE" else _spline)(edge.construction_tool(), plane)


def _plane(entity: Any, elevation: float, matrix: Matrix44) -> Matrix44:
    """From the coordinates of a flat entity, which its extrusion may mirror or tilt."""
    ocs = entity.ocs()
    return Matrix44.ucs(ocs.ux, ocs.uy, ocs.uz, ocs.uz * elevation) @ matrix


def _placed(points: Any, matrix: Matrix44) -> Array:
    return np.array([(x, y) for x, y, _ in matrix.transform_vertices(Vec3.generate(points))])


def _arc(centre: Any, axes: Any, start: float, sweep: float, matrix: Matrix44) -> Arc:
    turned = [matrix.transform_direction(Vec3(axis)).xyz[:2] for axis in axes]
    return Arc(_placed([centre], matrix)[0], np.array(turned), start, sweep)


def _circular(centre: Any, radius: float, start: float, span: float, plane: Matrix44) -> Arc:
    axes = (abs(radius), 0), (0, abs(radius))
    return _arc(centre, axes, math.radians(start), math.radians(span), plane)


def _elliptic(ellipse: Any, matrix: Matrix44) -> Arc:
    span = ellipse_param_span(ellipse.start_param, ellipse.end_param)
    axes = ellipse.major_axis, ellipse.minor_axis
    return _arc(ellipse.center, axes, ellipse.start_param, span, matrix)


def _spline(spline: Any, matrix: Matrix44) -> Spline:
    weights = np.array(spline.weights() or [1.0] * spline.count)
    return Spline(_placed(spline.control_points, matrix), weights, np.array(spline.knots()))


def _bulged(vertices: Any, is_closed: bool, plane: Matrix44) -> Line:
    """Each vertex is x, y and the tangent of a quarter of the angle that turns to the next."""
    vertices = [*vertices, *vertices[: bool(is_closed)]]
    corners = _placed([vertex[:2] for vertex in vertices], plane)
    line, straight_from = list[Curve](), 0
    for number, ((x, y, bulge), (x_next, y_next, _)) in enumerate(pairwise(vertices)):
        if abs(bulge) > 1e-7:
            start, chord = complex(x, y), complex(x_next - x, y_next - y)
            to_centre = chord * (0.5 + 0.25j * (1 / bulge - bulge))
            centre, first, second = (
                (z.real, z.imag) for z in (start + to_centre, -to_centre, -1j * to_centre)
            )
            line.append(Polyline(corners[straight_from : number + 1]))
            line.append(_arc(centre, (first, second), 0, 4 * math.atan(bulge), plane))
            straight_from = number + 1
    return [*line, Polyline(corners[straight_from:])]
