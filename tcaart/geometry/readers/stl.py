"""STL, binary or text, through trimesh.

trimesh is given a corrected copy. By itself it finds no triangles in a file that is cut short,
has a wrong count, lacks its last line, or breaks its lines in unusual places.
"""

import re
from io import BytesIO, StringIO
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.mesh_file import (
    CUT_SHORT,
    MOST_TRIANGLES,
    MeshError,
    MeshFile,
    check_count,
    text_of,
)

_HEADER, _RECORD = 84, 50  # bytes
_NAME = re.compile(r"solid.*?(?=facet\s+normal|$)", re.MULTILINE)
_NO_STL = "is no STL file"


def read(file: BinaryIO) -> MeshFile:
    data = file.read()
    count = int.from_bytes(data[80:_HEADER], "little")
    # Many binary files begin with "solid" too, but text has no zero characters.
    if len(data) != _HEADER + count * _RECORD and "\0" not in text_of(data[:1024]):
        return _text(text_of(data).lower())
    return _binary(data, count)


def _binary(data: bytes, count: int) -> MeshFile:
    from trimesh.exchange.stl import load_stl_binary

    held, spare = divmod(len(data) - _HEADER, _RECORD)
    if held < count:
        raise MeshError(CUT_SHORT if count <= MOST_TRIANGLES and held >= 0 else _NO_STL)
    count = count if spare else held  # Some writers leave the count at 0.
    check_count(count)
    records = memoryview(data)[_HEADER : _HEADER + count * _RECORD]
    loaded = load_stl_binary(BytesIO(bytes(80) + count.to_bytes(4, "little") + records))
    return MeshFile(loaded.get("vertices", np.empty((0, 3))), loaded.get("faces", np.empty((0, 3))))


def _text(text: str) -> MeshFile:
    import trimesh

    if "solid" not in text:
        raise MeshError(_NO_STL)
    _, last_facet, rest = text.rpartition("endfacet")
    ended = "endsolid" in rest
    if not ended and not (last_facet and "endsolid".startswith(rest.strip(" \t\n\0\x1a"))):
        raise MeshError(CUT_SHORT)
    text = _NAME.sub("", text).replace("\n", " ").replace("\xa0", " ").replace("normal", "")
    check_count(facets := text.count("endfacet"))
    text = text.replace("vertex", "\nvertex").replace("end", "\nend")
    loaded = trimesh.exchange.stl.load_stl_ascii(StringIO(f"solid\n{text}\nendsolid"))
    vertices = loaded.get("vertices", np.empty((0, 3)))
    if not len(vertices) == text.count("vertex") == 3 * facets:
        raise MeshError("has a facet without three whole vertices")
    faces = np.arange(len(vertices)).reshape(-1, 3)
    # Only the surface tells a missing last line from a cut between facets.
    if not ended:
        edges = trimesh.Trimesh(vertices, faces).edges_sorted
        if (np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0, return_counts=True)[1] % 2).any():
            raise MeshError(
                f"{CUT_SHORT}: it has no endsolid, and its surface is open",
                "Export it again or, if it is whole, add endsolid as its last line.",
            )
    return MeshFile(vertices, faces)
