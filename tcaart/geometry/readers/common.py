"""What the mesh readers share."""

import codecs

import numpy as np

from tcaart.numerics.arrays import Array

Mesh = tuple[Array, Array]
"""Vertices, shape (n, 3), and faces, shape (m, 3), not yet checked."""

MOST_TRIANGLES = 20_000_000

CUT_SHORT = "is cut short"


class MeshError(Exception):
    """What is wrong with a file, worded to follow its name."""

    def __init__(self, cause: str, fix: str = "Export or download it again.") -> None:
        super().__init__(cause)
        self.fix = fix


def check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise MeshError(
            f"has {triangles:,} triangles or more, and the limit is {MOST_TRIANGLES:,}",
            "Simplify it in a mesh editor.",
        )


def check_faces(faces: Array, vertices: int) -> None:
    if len(faces) and not 0 <= faces.min() <= faces.max() < vertices:
        raise MeshError("has a face with a vertex that does not exist")


def plain_text(data: bytes) -> bytes:
    """Text as UTF-8 without a byte order mark, whose lines end in line feeds."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    data = data.replace(codecs.BOM_UTF8, b"").replace("\xa0".encode(), b" ")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def fans(corners: Array, sizes: Array) -> Array:
    """Polygons, given end to end, as triangles.

    The fan of a concave polygon spills over its rim, but the spills wind both ways and cancel.
    """
    if (sizes < 3).any():
        raise MeshError("has a face with fewer than three corners")
    counts = sizes - 2
    check_count(int(counts.sum()))
    hubs = np.repeat(np.cumsum(sizes) - sizes, counts)
    seconds = np.arange(len(hubs)) + 2 * np.repeat(np.arange(len(sizes)), counts) + 1
    return np.stack([corners[hubs], corners[seconds], corners[seconds + 1]], axis=1)
