"""A DXF or an SVG as an exact flat shape, in millimetres."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from tcaart.geometry import curves, svg
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.geometry import dxf, svg_paths

DEVIATION = 0.002  # mm

_FLATTENED = 0.9 * DEVIATION  # The rest is for float32.
_SMALLEST, _LARGEST, _ABSURD = 10, 3000, 10_000  # mm
_HAIRLINE, _WIDEST_LINE = 0.5, 1.5  # mm
_THIN = 0.02  # of the longest side
_MISREAD = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True, eq=False)
class Drawing:
    shape: Any | None
    """Shapely's polygons. None, if the file can only be traced."""

    has_size: bool = False
    is_cut: bool = False
    """Whether it is what cut lines enclose, and not a picture's dark parts."""

    warnings: tuple[str, ...] = ()
    doubt_of_size: str | None = None

    def mesh(self) -> TriangleMesh:
        """Its box begins at the origin, and its vertices are those of its outlines."""
        import shapely
        from manifold3d import triangulate

        assert self.shape is not None
        corner, loops = self.shape.bounds[:2], []
        for part in shapely.get_parts(shapely.normalize(self.shape)):  # Outer edges go clockwise.
            loops += [shapely.get_coordinates(r)[:0:-1] - corner for r in shapely.get_rings(part)]
        loops = [loop.astype(np.float32).astype(float) for loop in loops]
        vertices = np.pad(np.concatenate(loops), [(0, 0), (0, 1)]).astype(np.float32)
        return TriangleMesh(vertices, np.asarray(triangulate(loops), np.int32))


def is_dxf(path: Path) -> bool:
    return path.suffix.lower() == ".dxf"


def has_size(path: Path) -> bool:
    """Whether it is a DXF, an SVG with a real unit, or one of cut lines. It raises nothing."""
    if is_dxf(path) or svg.page_size(path):
        return True
    try:
        return read(path).is_cut
    except InputError:  # Reading it will say why.
        return False


def read(path: Path, enlarged: float = 1) -> Drawing:
    """Its curves are within `DEVIATION`, even when it is `enlarged` so many times."""
    return _read(path, files.digest(path), _FLATTENED / enlarged)


def write_stripped(path: Path, file: BinaryIO) -> None:
    """A DXF's outlines alone, as a DXF in millimetres: no names, notes or hidden layers."""
    import shapely
    from ezdxf.addons.r12writer import r12writer

    with r12writer(text := io.StringIO()) as writer:
        for ring in shapely.get_rings(shapely.get_parts(read(path).shape)):
            writer.add_polyline_2d(shapely.get_coordinates(ring)[:-1].tolist(), closed=True)
    file.write(text.getvalue().encode())


@lru_cache(maxsize=2)
def _read(path: Path, digest: str, deviation: float) -> Drawing:
    try:
        with np.errstate(all="ignore"):  # What is not a number is refused.
            return (_from_dxf if is_dxf(path) else _from_svg)(path, digest, deviation)
    except curves.TooManyPointsError:
        raise InputError(
            f"{path} needs over {curves.MOST_POINTS:,} points to follow its lines, the limit. "
            "Simplify the drawing, or make it smaller."
        ) from None


@lru_cache(maxsize=1)
def _dxf(path: Path, _: str) -> "dxf.Contents":
    from tcaart.geometry import dxf

    return dxf.read(path)


@lru_cache(maxsize=1)
def _svg(path: Path, _: str) -> "svg_paths.Contents | None":
    """None for an image. What is wrong with a damaged SVG is said when it is drawn."""
    if (root := svg.root_of(path)) is None:
        return None
    from tcaart.geometry import svg_paths

    try:
        contents = svg_paths.read(path, root)
        if contents:
            curves.longest_side(line for shape in contents.shapes for line in shape.lines)
    except InputError:
        raise
    except (*_MISREAD, curves.TooManyPointsError):
        return None
    return contents


def _from_dxf(path: Path, digest: str, deviation: float) -> Drawing:
    from tcaart.geometry import cut_lines, dxf

    contents = _dxf(path, digest)
    name, unit = contents.unit or ("", 1)
    try:
        length = curves.longest_side(contents.lines)
        is_misnamed = length * unit > _ABSURD and unit > 1
        unit = 1 if is_misnamed else unit
        lines = [unit * line for line in curves.flattened(contents.lines, deviation / unit)]
    except (ValueError, ArithmeticError):
        raise dxf.damaged(path) from None
    unread = f"{path.name} has {', '.join(contents.unread)}, which cannot be read"
    fix = "Explode that into lines and arcs."
    if contents.unread and not lines:
        raise InputError(f"{unread}, and no lines. {fix}")
    shape, warnings = cut_lines.shape_within(lines, path.name, _place(1 / unit, 1 / unit))
    warnings += [f"{unread} and is left out. {fix}"] * bool(contents.unread)
    length, doubt = _longest(shape), None
    if is_misnamed:
        doubt = f"is far too large in its {name}, so it is taken in millimetres"
    elif not name and (contents.is_imperial or length < 2 * _SMALLEST):
        doubt = f"gives no unit, so it is taken in millimetres (inches: {length * 25.4:.6g} mm)"
    elif not _SMALLEST <= length <= _LARGEST:
        doubt = "may be in the wrong unit"
    return Drawing(shape, True, True, tuple(warnings), _doubt(path, doubt, shape))


def _from_svg(path: Path, digest: str, deviation: float) -> Drawing:
    has_unit = bool(svg.page_size(path))
    if not (contents := _svg(path, digest)):
        return Drawing(None, has_unit)
    from tcaart.geometry import cut_lines, images, svg_fills

    if cuts := _cut_lines(contents, has_unit):
        lines = curves.flattened(cuts, deviation)
        try:
            shape, warnings = cut_lines.shape_within(lines, path.name, _place(1, -1, " mm"))
        except InputError as error:
            if has_unit and all((each.stroke or 0) <= _HAIRLINE for each in contents.shapes):
                raise
            # It may be a signature, whose strokes are wide enough to grow on.
            return Drawing(None, has_unit, warnings=(f"{error} Its strokes were traced instead.",))
        if contents.has_text:
            warnings.append(f"{path.name} has text, which is left out. To cut it, make it paths.")
        doubt = None if has_unit else "gives no unit, so it is taken at 96 px to the inch"
        return Drawing(shape, True, True, tuple(warnings), _doubt(path, doubt, shape))
    shape, widest = None, _widest_cut(contents, has_unit)
    if contents.page and any(each.is_inked for each in contents.shapes):
        try:
            picture = images.brightness(path)
            shape = svg_fills.dark_parts(contents.shapes, contents.page, picture, deviation)
        except curves.TooManyPointsError:
            shape = None
    is_mixed = any(each.is_inked for each in contents.shapes) and any(
        each.fill is None and (each.stroke or 0) <= min(widest, _HAIRLINE)
        for each in contents.shapes
    )
    mixed = (
        f"{path.name} has both filled shapes and thin lines, so its dark parts are the outline. "
        "To use the lines as cuts, hide the filled shapes."
    )
    return Drawing(shape, has_unit, warnings=(mixed,) * is_mixed)


def _cut_lines(contents: "svg_paths.Contents", has_unit: bool) -> list[curves.Line]:
    """All its lines, if they are thin and nothing is filled but in white."""
    stroked = [shape for shape in contents.shapes if shape.stroke is not None]
    if any(shape.is_inked for shape in contents.shapes):
        return []
    if max((shape.stroke or 0 for shape in stroked), default=0) > _widest_cut(contents, has_unit):
        return []
    return [line for shape in stroked for line in shape.lines]


def _widest_cut(contents: "svg_paths.Contents", has_unit: bool) -> float:
    """A wider stroke is a dark part, as in an icon."""
    thin = _THIN * curves.longest_side(line for shape in contents.shapes for line in shape.lines)
    return min(max(thin, _HAIRLINE), _WIDEST_LINE) if has_unit else thin


def _place(x: float, y: float, unit: str = "") -> Callable[[Array], str]:
    return lambda at: f"({round(at[0] * x, 4) + 0:g}, {round(at[1] * y, 4) + 0:g}){unit}"


def _longest(shape: Any) -> float:
    left, bottom, right, top = shape.bounds
    return max(right - left, top - bottom)


def _doubt(path: Path, cause: str | None, shape: Any) -> str | None:
    made = f"It is {_longest(shape):.6g} mm long: set skin.size for another size."
    return cause and f"{path.name} {cause}. {made}"
