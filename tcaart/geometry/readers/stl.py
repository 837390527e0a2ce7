"""STL, binary or ASCII."""

import os
import re
from array import array
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.common import CUT_SHORT, Mesh, MeshError, check_count, plain_text
from tcaart.numerics.arrays import Array

STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])

_HEADER = 84  # bytes
_VERTEX = re.compile(rb"\svertex\s+(\S+)\s+(\S+)\s+(\S+)(?=\s+(?:vertex|end))")
_NAME = re.compile(rb"solid.*?(?=facet\s+normal|$)", re.MULTILINE)


def read(file: BinaryIO) -> Mesh:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(1024)
    count = int.from_bytes(start[80:_HEADER], "little")
    needed = _HEADER + count * STL_RECORD.itemsize
    # Many binary files begin with "solid" too, but text has no zero bytes.
    if size != needed and b"\0" not in plain_text(start):
        file.seek(0)
        vertices = _ascii(plain_text(file.read()).lower())
    else:
        check_count(count)
        if size < needed:
            raise MeshError(CUT_SHORT)
        if size >= needed + STL_RECORD.itemsize and (size - needed) % STL_RECORD.itemsize == 0:
            count = (size - _HEADER) // STL_RECORD.itemsize  # Some writers leave the count at 0.
            check_count(count)
        file.seek(_HEADER)
        records = np.frombuffer(file.read(count * STL_RECORD.itemsize), STL_RECORD)
        vertices = records["corners"].reshape(-1, 3)
    return vertices, np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)


def _ascii(text: bytes) -> Array:
    if b"solid" not in text:
        raise MeshError("is no STL file")
    _, last_facet, rest = text.rpartition(b"endfacet")
    ended = b"endsolid" in rest
    if not ended and not (last_facet and b"endsolid".startswith(rest.strip(b" \t\n\0\x1a"))):
        raise MeshError(CUT_SHORT)
    text = _NAME.sub(b"", text)
    facets = text.count(b"endfacet")
    check_count(facets)
    numbers = array("d")
    for match in _VERTEX.finditer(text):
        numbers.extend(map(float, match.groups()))
    if len(numbers) != 9 * facets or text.count(b"vertex") != 3 * facets:
        raise MeshError("has a facet without three whole vertices")
    vertices = np.array(numbers).reshape(-1, 3)
    # Some writers leave out the last line. Only the surface tells that from a cut between facets.
    if not ended and not _is_closed(vertices):
        raise MeshError(
            f"{CUT_SHORT}: it has no endsolid, and its surface is open",
            "Export it again or, if it is whole, add endsolid as its last line.",
        )
    return vertices


def _is_closed(vertices: Array) -> bool:
    corners = np.unique(vertices, axis=0, return_inverse=True)[1].reshape(-1, 3)
    following = np.roll(corners, 1, axis=1)
    edges = np.minimum(corners, following) * len(vertices) + np.maximum(corners, following)
    return not (np.unique(edges[corners != following], return_counts=True)[1] % 2).any()
