"""PLY and OFF, through trimesh's reader of PLY tables. An OFF file is such tables as text.

Only the tables are taken from trimesh, since it would reorder polygons and cover concave ones.
"""

import re
import struct
from contextlib import suppress
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np

from tcaart.geometry.readers import ply_extras
from tcaart.geometry.readers.mesh_file import (
    CUT_SHORT,
    MeshError,
    MeshFile,
    check_count,
    text_of,
    triangulated,
)
from tcaart.numerics.arrays import Array

_Header = dict[str, tuple[int, list[list[str]]]]
"""For each element, its number of rows, and the words of each property: types, then a name."""

_Table = dict[str, tuple[Array, Array]]
"""For each property, its values end to end, and how many belong to each row."""

_RGB = ("red", "green", "blue")
_UV = (("s", "t"), ("u", "v"), ("texture_u", "texture_v"))
_STRUCT_CODES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"float": "f", "double": "d", "float32": "f", "float64": "d"},
}
# The letters announce columns after a vertex's place. The counts may follow without a space.
_OFF = re.compile(r"\s*(?:ST)?(C?)(N?)OFF\s*(\d+)\s+(\d+).*", re.IGNORECASE)


def read(file: BinaryIO) -> MeshFile:
    head, *body = re.split(
        rb"(?i)(?<=[\r\n]) *end_header[ \t]*(\r\n|\r|\n)", file.read(), maxsplit=1
    )
    lines = [line.split() for line in text_of(head).lower().split("\n")]
    if lines[0] != ["ply"]:
        raise MeshError("is no PLY file")
    header: _Header = {}
    encoding = "ascii"
    for line in lines:
        match line:
            case ["format", encoding, *_]:
                pass
            case ["element", name, rows]:
                check_count(int(rows) if name == "face" else 0)
                header[name] = int(rows), []
            case ["property", *words]:
                [*header.values()][-1][1].append(words)
    if not body:
        raise MeshError(CUT_SHORT)
    header = {name: element for name, element in header.items() if element[0] > 0}
    # After a header whose lines end in CR alone, a line feed is the first byte of the data.
    data = b"\n" + body[1] if body[0] == b"\r\n" and b"\n" not in head else body[1]
    if encoding == "ascii":
        return _mesh(_text_tables(header, text_of(data).split("\n")))
    if [*header][-1:] == [ply_extras.ELEMENT]:
        start = len(data) - header.pop(ply_extras.ELEMENT)[0]
        return ply_extras.unpacked(_mesh(_tables(header, encoding, data[:start])), data[start:])
    with suppress(ValueError):
        return _mesh(_tables(header, encoding, data))
    return _mesh(_text_tables(header, _rows(header, ">" if "big" in encoding else "<", data)))


def read_off(file: BinaryIO) -> MeshFile:
    text = re.sub(r"#.*", "", text_of(file.read()))
    if not (start := _OFF.match(text)):
        raise MeshError("is no OFF file of text in three dimensions", "Export it as plain OFF.")
    vertices, faces = int(start[3]), int(start[4])
    check_count(faces)
    rows = [line for line in text[start.end() :].split("\n") if line.strip()]
    columns = ["x", "y", "z", *["nx", "ny", "nz"] * len(start[2]), *_RGB * len(start[1])]
    polygon = [["list", "int", "int", "vertex_indices"]]
    listed = [row.split() for row in rows[vertices:][:faces]]
    if (spare := min((len(words) - 1 - int(words[0]) for words in listed), default=0)) < 0:
        raise MeshError("has a face with too few corners")
    polygon += [["double", name] for name in _RGB if spare >= 3]
    # trimesh takes rows of equal length for equal polygons, so undeclared columns must go.
    rows[vertices:] = [" ".join(words[: int(words[0]) + len(polygon)]) for words in listed]
    header = {"vertex": (vertices, [["double", c] for c in columns]), "face": (faces, polygon)}
    return _mesh(_text_tables(header if faces else {}, rows))


def _text_tables(header: _Header, rows: list[str]) -> dict[str, _Table]:
    """trimesh would round numbers to their declared type, and not notice that rows are missing."""
    rows = [row for row in rows if row.strip()]
    if len(rows) < (needed := sum(count for count, _ in header.values())):
        raise MeshError(CUT_SHORT)
    header = {
        name: (count, [[re.sub(r"^float.*", "double", w) for w in p[:-1]] + p[-1:] for p in listed])
        for name, (count, listed) in header.items()
    }
    return _tables(header, "ascii", "\n".join(rows[:needed]).encode())


def _tables(header: _Header, encoding: str, body: bytes) -> dict[str, _Table]:
    from trimesh.exchange.ply import load_ply

    lines = ["ply", f"format {encoding} 1.0"]
    for name, (count, properties) in header.items():  # Renamed, so that trimesh builds no mesh.
        lines += [f"element _{name} {count}", *(f"property {' '.join(p)}" for p in properties)]
    copy = BytesIO("\n".join([*lines, "end_header\n"]).encode() + body)
    raw = load_ply(copy, skip_materials=True)["metadata"]["_ply_raw"]
    found: dict[str, _Table] = {name: {} for name in header}
    for name, (count, properties) in header.items():
        for *_, key in properties:
            with suppress(KeyError):  # An OFF file may announce colours, and have none.
                found[name][key] = _column(raw[f"_{name}"]["data"][key], count)
    return found


def _column(values: Any, rows: int) -> tuple[Array, Array]:
    if values.dtype == object:
        return np.concatenate(values), np.array([len(row) for row in values])
    if values.dtype.names:
        if np.ptp(values["f0"]):
            raise ValueError("trimesh takes every binary list to be as long as the first.")
        values = values["f1"]
    return values.ravel(), np.full(rows, values.size // rows)


def _rows(header: _Header, order: str, body: bytes) -> list[str]:
    """A binary body as text. trimesh refuses one with mixed polygons, or with bytes to spare."""
    stream = BytesIO(body)

    def take(kind: str, count: int = 1) -> tuple[Any, ...]:
        layout = f"{order}{count}{_STRUCT_CODES[kind]}"
        if len(data := stream.read(struct.calcsize(layout))) < struct.calcsize(layout):
            raise MeshError(CUT_SHORT)
        return struct.unpack(layout, data)

    rows = []
    for count, properties in header.values():
        for _ in range(count if properties else 0):
            row: list[Any] = []
            for *kinds, _ in properties:
                size = take(kinds[1]) if kinds[0] == "list" else ()
                row += size + take(kinds[-1], *size)
            rows.append(" ".join(map(str, row)))
    return rows


def _mesh(tables: dict[str, _Table]) -> MeshFile:
    if "face" not in tables and "tristrips" not in tables:
        return MeshFile(np.empty((0, 3)), np.empty((0, 3)))
    points, face = tables["vertex"], tables.get("face", {})
    vertices = np.stack([points[axis][0] for axis in "xyz"], axis=1).astype(np.float64)
    if "tristrips" in tables:
        face = {"vertex_indices": _strips(tables["tristrips"], face)}
    corners, sizes = _indices(face)
    triangles = triangulated(vertices, corners, sizes)
    faces, uvs, colours = corners[triangles], None, None
    if "texcoord" in face and (face["texcoord"][1] == 2 * sizes).all():
        uvs = face["texcoord"][0].reshape(-1, 2)[triangles]
    for u, v in _UV:
        if u in points and v in points:
            uvs = np.stack([points[u][0], points[v][0]], axis=1)[faces]
    if (rgb := _colours(face)) is not None:
        colours = np.repeat(rgb, sizes, axis=0)[triangles]
    elif (rgb := _colours(points)) is not None:
        colours = rgb[faces]
    return MeshFile(vertices, faces, uvs, colours)


def _indices(table: _Table) -> tuple[Array, Array]:
    corners, sizes = table.get("vertex_indices") or table["vertex_index"]
    return corners.astype(np.int64), sizes


def _colours(table: _Table) -> Array | None:
    if not all(name in table and table[name][1].all() for name in _RGB):
        return None
    rgb = np.stack([table[name][0] for name in _RGB], axis=1)
    full = 65535 if rgb.max() > 255 else 255 if rgb.dtype.kind in "iu" or rgb.max() > 1.5 else 1
    return rgb.astype(np.float32) / full


def _strips(strips: _Table, polygons: _Table) -> tuple[Array, Array]:
    """The polygons, and then the strips' triangles. A strip ends with its row, or at -1."""
    corners, sizes = _indices(strips)
    corners = np.insert(corners.astype(np.int32), np.cumsum(sizes) - sizes, -1)
    places = np.arange(len(corners))
    run = places - np.maximum.accumulate(np.where(corners == -1, places, 0))
    ends = np.flatnonzero(run >= 3)
    turned = 1 - run[ends] % 2  # Every second triangle is listed the other way round.
    faces = corners[np.stack([ends - 2 + turned, ends - 1 - turned, ends], axis=1)]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]  # Repeats also join strips.
    corners, sizes = _indices(polygons) if polygons else (np.empty(0, int), np.empty(0, int))
    return np.append(corners, faces), np.append(sizes, np.full(len(faces), 3))
