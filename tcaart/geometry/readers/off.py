"""OFF as text, through trimesh.

trimesh is given a tidied copy. By itself it garbles a file with a comment after the first line,
fails on polygons of five corners or more, and does not notice that faces are missing.
"""

import re
from array import array
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.common import CUT_SHORT, Mesh, MeshError, check_count, plain_text

# The letters announce columns after a vertex's place. The counts may follow without a space.
_HEADER = re.compile(rb"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+).*", re.IGNORECASE)


def read(file: BinaryIO) -> Mesh:
    from trimesh.exchange.off import load_off

    text = re.sub(rb"#.*", b"", plain_text(file.read()))
    if not (header := _HEADER.match(text)):
        raise MeshError("is no OFF file of text in three dimensions", "Export it as plain OFF.")
    vertices, faces = map(int, header.groups())
    check_count(max(faces, vertices // 3))
    if not faces:
        return np.empty((0, 3)), np.empty((0, 3), int)
    lines = [line for line in text[header.end() :].splitlines() if line.strip()]
    if len(lines) < vertices + faces:
        raise MeshError(CUT_SHORT)
    triangles: list[bytes] = []
    for line in lines[vertices : vertices + faces]:
        triangles += _fan(line)
        check_count(len(triangles))
    tidy = b"\n".join(
        [b"OFF", b"%d %d" % (vertices, len(triangles)), *lines[:vertices], *triangles]
    )
    if not tidy.isascii():  # trimesh would import a package to guess the encoding.
        raise MeshError("has an unreadable number")
    mesh = load_off(BytesIO(tidy))
    return mesh["vertices"], mesh["faces"]


def _fan(line: bytes) -> Iterator[bytes]:
    """A polygon's line as the lines of its triangles, without the colour that may end it."""
    first, *words = line.split()
    if not 3 <= (size := int(first)) <= len(words):
        raise MeshError("has a face with too few corners")
    corners = array("q", map(int, words[:size]))  # A long word must not be copied for each.
    return (b"3 %d %d %d" % (corners[0], corners[n - 1], corners[n]) for n in range(2, size))
