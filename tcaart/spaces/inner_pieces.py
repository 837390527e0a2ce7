"""The mesh of a key that may hold a piece. A piece is made when it is first read, and then kept."""

import json
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from tcaart.geometry import barycentric
from tcaart.geometry.mesh_files import MadeMesh, MeshFile, Source
from tcaart.geometry.readers import mtl
from tcaart.numerics.arrays import Array
from tcaart.recipe import writing
from tcaart.recipe.kinds import InnerPiece
from tcaart.runtime import array_cache, piece_maker
from tcaart.runtime.errors import InputError, TcaartError, warn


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
        return mtl.digest(Path(mesh))
    tables = writing.without_look(writing.tables(mesh.recipe, mtl.digest))
    return json.dumps([tables | {"title": ""}, _is_for_skin(mesh)])


def is_made(piece: InnerPiece) -> bool:
    return array_cache.holds(version_of(piece))


def ages_at(piece: InnerPiece, places: Array) -> Array:
    """From 0 to 1, at places on a grown piece, in its own coordinates."""
    mesh, ages, _ = _made(piece, version_of(piece))
    assert ages is not None
    vertices, faces = mesh.whole.vertices, mesh.whole.faces
    found = barycentric.locate(places, vertices[faces].astype(float))
    return found.of(ages[faces, None])[:, 0].clip(0, 1).astype(ages.dtype)


def _is_for_skin(piece: InnerPiece) -> bool:
    return piece.path == "skin.shape"


@lru_cache(maxsize=4)
def _made(piece: InnerPiece, version: str) -> _Made:
    try:
        arrays = array_cache.cached(
            version, partial(piece_maker.make, piece.recipe, _is_for_skin(piece))
        )
    except TcaartError as error:
        raise InputError(f"In {piece}: {error}") from None
    whole = MeshFile(arrays["vertices"], arrays["faces"], states_unit=True)
    mesh = MadeMesh(f"The piece {piece.name}", whole)
    return _Made(mesh, arrays.get("ages"), arrays["warnings"].tolist())
