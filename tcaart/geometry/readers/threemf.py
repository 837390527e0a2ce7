"""3MF: every item of the build, in its place, in millimetres."""

import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from tcaart.geometry.readers.common import Mesh, MeshError, check_count, check_faces
from tcaart.numerics.arrays import Array

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
MODEL_RELATION = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"

_UNITS = {"micron": 1e-3, "millimeter": 1, "centimeter": 10, "inch": 25.4, "foot": 304.8}
_UNITS["meter"] = 1000
_PATH = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06 path"
_DEEPEST = 32  # components within components
_MOST_PLACED = 100_000  # objects


@dataclass
class _Object:
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    children: list[dict[str, str]] = field(default_factory=list)


class _Model:
    """One XML part of the package."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.unit = 1.0
        self.main = ""
        self.build = self.current = _Object()
        self.objects: dict[str, _Object] = {}
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.StartDoctypeDeclHandler = self._refuse
        names = {unquote(entry).lower().lstrip("/"): entry for entry in archive.namelist()}
        with archive.open(names[unquote(name).lower().lstrip("/")]) as part:
            parser.ParseFile(part)

    def _refuse(self, *_: object) -> None:
        raise MeshError("has a document type declaration, which 3MF forbids")

    def _start(self, tag: str, values: dict[str, str]) -> None:
        match tag.removeprefix(f"{CORE} "):
            case "vertex":
                self.current.numbers.extend([float(values[axis]) for axis in "xyz"])
                check_count(len(self.current.numbers) // 9)
            case "triangle":
                self.current.corners.extend([int(values[key]) for key in ("v1", "v2", "v3")])
                check_count(len(self.current.corners) // 3)
            case "object":
                self.current = self.objects[values["id"]] = _Object()
            case "component":
                self.current.children.append(values)
            case "item":
                self.build.children.append(values)
            case "model":
                self.unit = _UNITS[values.get("unit", "millimeter")]
            case _ if values.get("Type") == MODEL_RELATION:
                self.main = values["Target"]


def read(file: BinaryIO) -> Mesh:
    try:
        with zipfile.ZipFile(file) as archive:
            return _assembled(archive)
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError):
        raise MeshError("is cut short or damaged, or is no 3MF file") from None


def _assembled(archive: zipfile.ZipFile) -> Mesh:
    main = _Model(archive, "_rels/.rels").main
    models = {main: _Model(archive, main)}

    def walk(body: _Object, part: str, move: Array, level: int) -> Iterator[tuple[_Object, Array]]:
        if level > _DEEPEST:
            raise MeshError("has an object that contains itself")
        yield body, move
        for child in body.children:
            name = child.get(_PATH, part)
            if name not in models:
                models[name] = _Model(archive, name)
            inner = models[name].objects[child["objectid"]]
            yield from walk(inner, name, _transform(child) @ move, level + 1)

    placed, triangles = [], 0
    for body, move in walk(models[main].build, main, np.eye(4) * models[main].unit, 0):
        placed.append((body, move))
        triangles += max(len(body.corners) // 3, len(body.numbers) // 9)
        check_count(triangles)
        if len(placed) > _MOST_PLACED:
            raise MeshError(f"places over {_MOST_PLACED:,} objects", "Export it as one mesh.")
    vertices, faces, first = [], [], 0
    for body, move in placed:
        points, corners = np.reshape(body.numbers, (-1, 3)), np.reshape(body.corners, (-1, 3))
        check_faces(corners, len(points))
        vertices.append(points @ move[:3, :3] + move[3, :3])
        # A mirrored copy would be inside-out, and cancel whatever it overlaps.
        faces.append(first + (corners[:, ::-1] if np.linalg.det(move) < 0 else corners))
        first += len(points)
    return np.concatenate(vertices), np.concatenate(faces)


def _transform(values: dict[str, str]) -> Array:
    """A matrix that acts on rows (x, y, z, 1)."""
    matrix = np.eye(4)
    if "transform" in values:
        matrix[:, :3] = np.array(values["transform"].split(), float).reshape(4, 3)
    return matrix
