"""The visible paths of an SVG, through svgelements, from the copy that `svg.parsed` checked.

Lengths are in millimetres, at 96 px to the inch. y is up, from 0 at the top of the page.
"""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import svgelements

from tcaart.geometry import svg
from tcaart.geometry.curves import Arc, Bezier, Curve, Line, Polyline
from tcaart.runtime.errors import InputError

MOST_ELEMENTS = 20_000  # with each use's counted

_CHARACTERS = 200  # of a path, that count as an element
_SAMPLE = 100  # shapes
_SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_NOT_DRAWN = ("marker", "mask", "metadata", "foreignObject", "filter", "font")
_WHITE = 0.02  # of black's ink


@dataclass(frozen=True)
class Shape:
    lines: list[Line]
    fill: float | None
    """Its ink, from 0 for white to 1 for black."""

    is_even_odd: bool
    stroke: float | None
    """Its width."""

    @property
    def is_inked(self) -> bool:
        return (self.fill or 0) > _WHITE


@dataclass(frozen=True)
class Contents:
    shapes: list[Shape]
    page: tuple[float, float] | None
    has_text: bool


def read(path: Path, root: Element) -> Contents | None:
    """None, if it has an image, or is filled and beyond the limit. It changes `root`."""
    page = svg.page_of(root, with_pixels=True)
    _prepare(root, page)
    by_id = {f"#{each.get('id')}": each for each in root.iter()}
    is_too_large = _count(root, by_id, {}) > MOST_ELEMENTS
    if is_too_large:
        _keep_a_sample(root)
    copy = io.BytesIO(ElementTree.tostring(root, "utf-8"))
    found = list(_visible(svgelements.SVG.parse(copy, reify=False, ppi=96)))
    if any(each.values.get("tag") == "picture" for each in found):
        return None
    shapes = [_shape(each) for each in found if isinstance(each, svgelements.Shape)]
    shapes = [each for each in shapes if each.fill is not None or each.stroke is not None]
    if not is_too_large:
        return Contents(shapes, page, any(each.values.get("tag") == "words" for each in found))
    if any(each.is_inked for each in shapes):
        return None
    raise InputError(
        f"{path} has over {MOST_ELEMENTS:,} elements with their copies, or "
        f"{MOST_ELEMENTS * _CHARACTERS // 10**6} MB of paths, the limit. Simplify the drawing."
    )


def _prepare(root: Element, page: tuple[float, float] | None) -> None:
    """Put what svgelements would misread in terms that it knows."""
    for side, length in zip(("width", "height"), page or (0, 0), strict=True):
        root.attrib.pop(side, None)
        if length:
            root.set(side, repr(length / svg.PIXEL))
    symbols = {f"#{e.get('id')}": e for e in root.iter() if svg.name_of(e.tag) == "symbol"}
    styles = Element("style")
    for element in list(root.iter()):
        element.tag = tag = svg.name_of(element.tag)
        if "style" in element.attrib:
            element.set("style", element.attrib["style"].replace("!important", ""))
        if tag == "style":  # It only applies to what follows it.
            styles.text = f"{styles.text or ''}\n{element.text or ''}".replace("!important", "")
        elif tag in ("text", "flowRoot", "image"):  # Only whether they show matters.
            has_words = any(map(str.strip, element.itertext()))
            element.tag = "picture" if tag == "image" else "words" if has_words else "defs"
            element[:] = []
        elif tag in _NOT_DRAWN or (tag == "path" and not element.get("d")):
            element.tag = "defs"
        elif tag == "use" and (symbol := symbols.get(_target(element))) is not None:
            _place_symbol(element, symbol)
    for symbol in symbols.values():
        group = Element("g", symbol.attrib)
        group[:], symbol[:] = symbol[:], [group]
        symbol.tag, symbol.attrib = "defs", {}
    root.insert(0, styles)


def _place_symbol(use: Element, symbol: Element) -> None:
    if "viewBox" in symbol.attrib:
        box = svgelements.Viewbox(symbol.get("viewBox"))
        usual = {"x": 0, "y": 0, "width": box.width, "height": box.height}
        port = [
            svgelements.Length(use.attrib.pop(key, symbol.get(key, length))).value(ppi=96)
            for key, length in usual.items()
        ]
        fit = box.viewbox_transform(
            *port, box.x, box.y, box.width, box.height, symbol.get("preserveAspectRatio")
        )
        use.set("transform", f"{use.get('transform', '')} {fit}")


def _target(use: Element) -> str:
    return use.get("href") or use.get("{http://www.w3.org/1999/xlink}href") or ""


def _count(element: Element, by_id: dict[str, Element], counts: dict[Element, float]) -> float:
    if element not in counts:
        inner = [*element]
        if element.tag == "use" and _target(element) in by_id:
            inner.append(by_id[_target(element)])
        own = 1 + len(element.get("d") or element.get("points") or "") / _CHARACTERS
        counts[element] = own + sum(_count(each, by_id, counts) for each in inner)
    return counts[element]


def _keep_a_sample(root: Element) -> None:
    """Enough to tell filled shapes, which can still be traced, from cut lines."""
    shapes = [each for each in root.iter() if each.tag in _SHAPES]
    kept = set(shapes[:_SAMPLE])
    for each in kept:
        each.attrib |= {"d": "M0 0H1V1Z", "points": "0 0 1 0 1 1"}
    for element in root.iter():
        element[:] = [e for e in element if e in kept or e.tag not in (*_SHAPES, "use")]


def _visible(element: Any) -> Iterator[Any]:
    if not _share(element.values.get("opacity")):
        return
    if isinstance(element, svgelements.Group | svgelements.Use):
        for inner in element:
            yield from _visible(inner)
    elif element.values.get("visibility") not in ("hidden", "collapse"):
        yield element


def _share(text: str | None) -> float:
    return float(text.rstrip("%")) / (100 if "%" in text else 1) if text else 1


def _shape(element: Any) -> Shape:
    values, fill, stroke, m = element.values, element.fill, element.stroke, element.transform
    matrix = np.array([[m.a, m.b], [m.c, m.d], [m.e, m.f]], float) * (svg.PIXEL, -svg.PIXEL)
    lines = list(_lines(element.segments(transformed=False), matrix))
    ink = width = None
    is_straight = all(
        isinstance(curve, Polyline) and len(curve.corners) < 3 for line in lines for curve in line
    ) and all(len(line) == 1 for line in lines)
    if fill is not None and fill.value is not None and fill.alpha and not is_straight:
        grey = (0.299 * fill.red + 0.587 * fill.green + 0.114 * fill.blue) / 255
        ink = (1 - grey) * fill.opacity * _share(values.get("opacity"))
    if stroke is not None and stroke.value is not None and stroke.alpha:
        is_fixed = values.get("vector-effect") == "non-scaling-stroke"
        scale = svg.PIXEL if is_fixed else math.sqrt(abs(np.linalg.det(matrix[:2])))
        width = float(element.stroke_width) * scale
    return Shape(lines, ink, values.get("fill-rule") == "evenodd", width)


def _lines(segments: Any, matrix: Any) -> Iterator[Line]:
    """The matrix is applied here, since svgelements cannot shear an arc."""

    def placed(*points: Any) -> Any:
        return np.array([(point.x, point.y) for point in points]) @ matrix[:2] + matrix[2]

    line: list[Curve] = []
    corners: list[Any] = []
    for each in (*segments, svgelements.Move()):
        if isinstance(each, svgelements.Linear) or (
            isinstance(each, svgelements.Arc) and not (each.sweep and each.rx and each.ry)
        ):
            corners += [each.end] if corners else [each.start, each.end]
            if not isinstance(each, svgelements.Close):
                continue
        if corners:
            line.append(Polyline(placed(*corners)))
            corners = []
        if isinstance(each, svgelements.Move | svgelements.Close):
            if line:
                yield line
            line = []
        elif isinstance(each, svgelements.Arc):
            cos, sin = math.cos(turn := each.get_rotation()), math.sin(turn)
            axes = np.array([[cos, sin], [-sin, cos]]) * [[each.rx], [each.ry]]
            along = np.linalg.solve(axes.T, [*(each.start - each.center)])
            start = math.atan2(along[1], along[0])
            line.append(Arc(placed(each.center)[0], axes @ matrix[:2], start, each.sweep))
        else:
            line.append(Bezier(placed(*each)))
