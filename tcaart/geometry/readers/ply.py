"""PLY: ASCII, or binary in either byte order."""

from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.common import CUT_SHORT, Mesh, MeshError, check_count, fans
from tcaart.numerics.arrays import Array

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4"},
    **{"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"},
}

Table = dict[str, tuple[Array, Array]]
"""For each property, its values end to end, and how many belong to each row."""


@dataclass
class _Element:
    name: str
    rows: int
    properties: dict[str, list[str]] = field(default_factory=dict)
    """NumPy types: of the value or, for a list, of its length and then its values."""


def read(file: BinaryIO) -> Mesh:
    order, elements = _header(file)
    data = file.read()
    if not order:  # Text becomes a binary body of doubles.
        data = np.array(data.split(), np.float64).tobytes()
    tables, offset = {}, 0
    for element in elements:
        if element.rows:
            tables[element.name], offset = _table(element, data, offset)
    faces = [
        triangles(*(tables[name].get("vertex_indices") or tables[name]["vertex_index"]))
        for name, triangles in (("face", _polygons), ("tristrips", _strips))
        if name in tables
    ]
    if not faces:
        return np.empty((0, 3)), np.empty((0, 3), int)
    vertices = np.stack([tables["vertex"][axis][0] for axis in "xyz"], axis=1)
    return vertices, faces[0] if len(faces) == 1 else np.concatenate(faces)


def _polygons(corners: Array, sizes: Array) -> Array:
    return fans(corners.astype(np.int64), sizes)


def _strips(corners: Array, sizes: Array) -> Array:
    """Strips as triangles. One ends with its row, or at -1, which may be written unsigned."""
    check_count(len(corners) // 4)  # A lone triangle takes four numbers.
    corners = np.insert(corners.astype(np.int64), np.cumsum(sizes) - sizes, -1)
    corners[corners == 2**32 - 1] = -1
    places = np.arange(len(corners))
    run = places - np.maximum.accumulate(np.where(corners == -1, places, 0))
    ends = np.flatnonzero(run >= 3)
    turned = 1 - run[ends] % 2  # Every second triangle is listed the other way round.
    a, b, c = corners[ends - 2 + turned], corners[ends - 1 - turned], corners[ends]
    # Strips are also joined by repeating a corner.
    return np.stack([a, b, c], axis=1)[(a != b) & (b != c) & (c != a)]


def _header(file: BinaryIO) -> tuple[str, list[_Element]]:
    if file.readline(80).decode("utf-8-sig").strip().lower() != "ply":
        raise MeshError("is no PLY file")
    order, elements = "", []
    for line in file:
        match line.decode("latin-1").lower().split():
            case ["format", name, *_]:
                order = _ORDERS[name]
            case ["element", name, rows]:
                elements.append(_Element(name, max(int(rows), 0)))
                check_count(int(rows) if name == "face" else 0)
            case ["property", *kinds, name]:
                types = [order + _TYPES[kind] if order else "f8" for kind in kinds[-2:]]
                elements[-1].properties[name] = types
            case ["end_header"]:
                return order, elements
    raise MeshError(CUT_SHORT)


def _table(element: _Element, data: bytes, offset: int) -> tuple[Table, int]:
    """An element's properties, and the offset at which the next begins."""
    first, end = _row(element, data, offset)
    width = end - offset
    if width * element.rows <= len(data) - offset:
        # Nearly always, every row is laid out like the first.
        table, at = {}, offset
        for name, types in element.properties.items():
            size = len(first[name])
            if len(types) > 1:
                if (np.ndarray(element.rows, types[0], data, at, (width,)) != size).any():
                    break
                at += np.dtype(types[0]).itemsize
            step = first[name].itemsize
            values: Array = np.ndarray((element.rows, size), types[-1], data, at, (width, step))
            table[name] = values.ravel(), np.broadcast_to(size, element.rows)
            at += size * step
        else:
            return table, offset + width * element.rows
    elif all(len(types) == 1 for types in element.properties.values()):
        raise MeshError(CUT_SHORT)
    columns: dict[str, list[Array]] = {name: [] for name in first}
    for _ in range(element.rows):
        row, offset = _row(element, data, offset)
        for name, values in row.items():
            columns[name].append(values)
    return {n: (np.concatenate(c), np.array([*map(len, c)])) for n, c in columns.items()}, offset


def _row(element: _Element, data: bytes, offset: int) -> tuple[dict[str, Array], int]:
    row = {}
    for name, types in element.properties.items():
        size = 1
        if len(types) > 1:
            length = _take(data, types[0], 1, offset)
            size, offset = int(length[0]), offset + length.nbytes
        row[name] = _take(data, types[-1], size, offset)
        offset += row[name].nbytes
    return row, offset


def _take(data: bytes, kind: str, count: int, offset: int) -> Array:
    if not 0 <= count * np.dtype(kind).itemsize <= len(data) - offset:
        raise MeshError(CUT_SHORT)
    return np.frombuffer(data, kind, count, offset)
