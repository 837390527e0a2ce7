"""Wavefront OBJ.

trimesh cannot serve here. It misreads relative indices in a file of several objects, reorders the
faces, and loses either the polygons of a mixed mesh or the numbers of the vertices.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers import mtl
from tcaart.geometry.readers.materials import CLAMP, REPEAT, Appearance, Texture
from tcaart.geometry.readers.mesh_file import MeshError, MeshFile, text_of, triangulated
from tcaart.numerics.arrays import Array
from tcaart.runtime import files


def read(file: BinaryIO) -> MeshFile:
    points, colours, uvs = array("d"), array("f"), array("f")
    corners, uv_corners, sizes = array("q"), array("q"), array("q")
    # For each kind of name, the polygons at which it changes, and the names that hold from there.
    changes: dict[str, dict[int, list[str]]] = {"o": {}, "g": {}, "usemtl": {}}
    for number, keyword, words in _statements(text_of(file.read())):
        try:
            if keyword == "v":
                x, y, z, *rest = words
                points.extend((float(x), float(y), float(z)))
                colours.extend(map(_optional, rest[:3]) if len(rest) >= 3 else [np.nan] * 3)
            elif keyword == "vt":
                uvs.extend(map(_optional, [*words, "0", "0"][:2]))
            elif keyword == "f":
                for word in words:
                    point, _, others = word.partition("/")
                    index, uv = int(point), int(others.partition("/")[0] or 0)
                    corners.append(index - 1 if index >= 0 else len(points) // 3 + index)
                    uv_corners.append(uv - 1 if uv >= 0 else len(uvs) // 2 + uv)
                sizes.append(len(words))
            elif keyword in changes:
                changes[keyword][len(sizes)] = words if keyword == "g" else [" ".join(words)]
        except ValueError:
            raise MeshError(f"has a missing or unreadable number in line {number}") from None
    vertices = np.reshape(points, (-1, 3))
    triangles = triangulated(vertices, np.array(corners), np.array(sizes))
    faces, firsts = np.array(corners)[triangles], np.cumsum([0, *np.subtract(sizes, 2)])
    rgb = np.reshape(colours, (-1, 3))
    mesh = MeshFile(
        vertices,
        faces,
        _uvs(np.reshape(uvs, (-1, 2)), np.array(uv_corners)[triangles]),
        None if np.isnan(rgb).all() else rgb[faces] / (255 if np.nanmax(rgb) > 1.5 else 1),
        _named(firsts, changes["o"], changes["g"]),
        _named(firsts, changes["usemtl"]),
    )
    return _with_materials(mesh, mtl.materials(Path(file.name))) if mesh.materials else mesh


def _with_materials(mesh: MeshFile, library: dict[str, mtl.Material]) -> MeshFile:
    """As in Blender, a texture or a vertex's own colour takes the place of the material's."""
    colours = np.full((*mesh.faces.shape, 3), np.nan, np.float32)
    appearances, images = {}, dict[Path, bytes]()
    for name, faces in mesh.materials.items():
        colour, path, options = library.get(name, mtl.Material())
        colours[faces] = colour or np.nan
        if path and mesh.uvs is not None:
            if path not in images:
                with files.reading(path) as file:
                    images[path] = file.read()
            wrap = CLAMP if re.search(r"-clamp\s+on", options) else REPEAT
            appearances[name] = Appearance(Texture(images[path], (wrap, wrap)))
            mesh.uvs[faces] = mesh.uvs[faces] * _pair(options, "s", 1) + _pair(options, "o", 0)
            colours[faces[np.isfinite(mesh.uvs[faces]).all(axis=(1, 2))]] = np.nan
    if mesh.colours is not None:
        colours = np.where(np.isnan(mesh.colours), colours, mesh.colours)
    own = None if np.isnan(colours).all() else colours
    return replace(mesh, colours=own, appearances=appearances)


def _pair(options: str, letter: str, otherwise: float) -> Array:
    """A texture's scale or offset, along u and v."""
    found = re.search(rf"-{letter}((?:\s+[-+]?[.\d]+)+)", options)
    return np.array([*map(_optional, found[1].split() if found else ()), otherwise, otherwise][:2])


def _statements(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """The number of the line on which each statement ends, its keyword, and its other words.

    Only vertices and faces go on after a backslash. A name may end in that of a Windows path.
    """
    words: list[str] = []
    for number, line in enumerate(f"{text}\n".split("\n"), 1):
        line = line.partition("#")[0].rstrip()
        words += line.removesuffix("\\").split()
        if words and not (line.endswith("\\") and words[0].lower() in ("v", "vt", "f")):
            yield number, words[0].lower(), words[1:]
            words = []


def _optional(word: str) -> float:
    """An unreadable colour or UV, such as -nan(ind), does not spoil the shape."""
    try:
        return float(word)
    except ValueError:
        return np.nan


def _uvs(listed: Array, chosen: Array) -> Array | None:
    exists = (chosen >= 0) & (chosen < len(listed))
    return np.where(exists[..., None], listed[chosen * exists], np.nan) if exists.any() else None


def _named(firsts: Array, *kinds: dict[int, list[str]]) -> dict[str, Array]:
    """The faces of each name. `firsts` has each polygon's first face, and then their number."""
    found = defaultdict(list)
    for changes in kinds:
        for (start, names), stop in zip(changes.items(), [*changes, -1][1:], strict=True):
            for name in names if firsts[start] < firsts[stop] else ():
                found[name].append(np.arange(firsts[start], firsts[stop]))
    return {name: np.unique(np.concatenate(runs)) for name, runs in found.items() if name}
