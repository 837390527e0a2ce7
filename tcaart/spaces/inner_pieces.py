"""The mesh of a key that may hold a piece. A piece is made when it is first read, and then kept."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tcaart.geometry import barycentric, side_files
from tcaart.geometry.mesh_files import MadeMesh, MeshFile, Source
from tcaart.numerics.arrays import Array
from tcaart.recipe import writing
from tcaart.recipe.kinds import InnerPiece
from tcaart.runtime import array_cache, piece_maker
from tcaart.runtime.errors import InputError, TcaartError, warn

STORED = ("piece_vertices", "piece_faces", "piece_ages")
"""The names of a piece's arrays in the volume of a skin that grew on it."""


class _Made(NamedTuple):
    mesh: MadeMesh
    ages: Array | None
    """Of its vertices."""
    warnings: list[str]


def source_of(mesh: str | InnerPiece) -> Source:
    """What `geometry.mesh_files` reads."""
    if not isinstance(mesh, InnerPiece):
        return Path(mesh)
    made = _made(mesh, version_of(mesh))
    for message in made.warnings:
        warn(f"In {mesh}: {message}")
    return made.mesh


def version_of(mesh: str | InnerPiece) -> str:
    """What changes whenever the mesh does. Nothing is grown for it."""
    if not isinstance(mesh, InnerPiece):
        return side_files.digest(Path(mesh))
    if mesh.stored:
        return mesh.stored["version"]
    tables = writing.without_look(writing.tables(mesh.recipe, side_files.digest))
    return json.dumps([tables | {"title": ""}, _is_for_skin(mesh)])


def is_made(piece: InnerPiece) -> bool:
    return bool(piece.stored) or array_cache.holds(version_of(piece))


def ages_at(piece: InnerPiece, places: Array) -> Array:
    """From 0 to 1, at places on a grown piece, in its own coordinates."""
    mesh, ages, _ = _made(piece, version_of(piece))
    assert ages is not None
    vertices, faces = mesh.whole.vertices, mesh.whole.faces
    found = barycentric.locate(places, vertices[faces].astype(float))
    return found.of(ages[faces, None])[:, 0].clip(0, 1).astype(ages.dtype)


def to_store(piece: InnerPiece) -> dict[str, Array]:
    mesh, ages, _ = _made(piece, version_of(piece))
    arrays = zip(STORED, (mesh.whole.vertices, mesh.whole.faces, ages), strict=True)
    return {name: array for name, array in arrays if array is not None}


def as_stored(piece: InnerPiece, arrays: Mapping[str, Array]) -> InnerPiece:
    """The piece with the mesh that `to_store` gave, so that it is not grown again."""
    vertices, faces, ages = (arrays.get(name, np.empty(0)) for name in STORED)
    is_mesh = vertices.shape[1:] == faces.shape[1:] == (3,) and faces.dtype.kind == "i"
    has_ages = ages.shape == vertices.shape[:1] or not piece.recipe.has_age
    if not (is_mesh and has_ages and 0 <= faces.min() <= faces.max() < len(vertices)):
        raise InputError("The volume's piece is damaged. Grow it again from its recipe.")
    version = hashlib.sha256(vertices.tobytes() + faces.tobytes() + ages.tobytes()).hexdigest()
    stored = {
        "vertices": vertices,
        "faces": faces,
        "warnings": np.empty(0, str),
        "version": version,
    }
    return dataclasses.replace(piece, stored=stored | ({"ages": ages} if len(ages) else {}))


def _is_for_skin(piece: InnerPiece) -> bool:
    return piece.path == "skin.shape"


@lru_cache(maxsize=4)
def _made(piece: InnerPiece, version: str) -> _Made:
    def make() -> dict[str, Array]:
        checkpoint = array_cache.checkpoint_for(version)
        return piece_maker.make(piece.recipe, _is_for_skin(piece), checkpoint)

    try:
        arrays = piece.stored or array_cache.cached(version, make)
    except TcaartError as error:
        raise InputError(f"In {piece}: {error}") from None
    whole = MeshFile(arrays["vertices"], arrays["faces"], states_unit=True)
    mesh = MadeMesh(f"The piece {piece.name}", whole)
    return _Made(mesh, arrays.get("ages"), arrays["warnings"].tolist())
