"""The user's own mesh, read and checked."""

import struct
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tcaart.geometry import side_files, specks, subdivision
from tcaart.geometry.readers import gltf, obj, ply, step, stl, threemf
from tcaart.geometry.readers.mesh_file import UPRIGHT as UPRIGHT
from tcaart.geometry.readers.mesh_file import MeshError, check_count, check_faces
from tcaart.geometry.readers.mesh_file import MeshFile as MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh, transformed
from tcaart.numerics.arrays import Array
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn

READERS = {
    ".stl": stl.read,
    ".obj": obj.read,
    ".ply": ply.read,
    ".3mf": threemf.read,
    ".glb": gltf.read,
    ".gltf": gltf.read,
    ".off": ply.read_off,
    ".step": step.read,
    ".stp": step.read,
}

USUAL_LENGTH = 80.0
"""Millimetres, for a model whose own unit is unknown."""

_METRE = 1000.0
_SMALLEST, _SMALLEST_PART = 8.0, 0.5  # mm: anything smaller was not drawn in millimetres
_WITH_UNITS = (".3mf", ".glb", ".gltf", ".step", ".stp")
_SMALLEST_STATED = 2.0  # mm: those formats are believed down to a bead
_LARGEST = 1e30  # float32 must hold the size, with room to spare.
# A damaged file fails in trimesh, or in the use of a glTF's JSON, in all of these ways.
_DAMAGE = (ValueError, LookupError, ArithmeticError, TypeError, AttributeError, AssertionError)


@dataclass(frozen=True, eq=False)
class MadeMesh:
    """One of tcaart's own, which is read in place of a file. It is upright, and in millimetres."""

    name: str
    whole: MeshFile

    def __str__(self) -> str:
        return self.name


Source = Path | MadeMesh


class _Read(NamedTuple):
    whole: MeshFile
    placed: TriangleMesh
    is_flat: bool
    had_specks: bool


def read_whole(path: Source, rounds: int = 0) -> MeshFile:
    """The mesh in the file's own coordinates, less stray specks and any vertex that no face uses.

    `rounds` are those of subdivision. The arrays are shared, and must not be changed.
    """
    return _cached(path, rounds).whole


def read(
    path: Source, up: str | None = None, may_be_flat: bool = False, rounds: int = 0
) -> TriangleMesh:
    """The vertices and faces of `read_whole`, moved by its `placement(up)`, in float32."""
    _, mesh, is_flat, had_specks = _cached(path, rounds)
    if had_specks:
        specks.warn_of_specks(path.name)
    if is_flat and not may_be_flat:
        raise InputError(
            f"{path} is flat, so it has no inside to fill. Give the model a thickness."
        )
    if up in (None, "z"):
        return mesh
    vertices = mesh.vertices @ np.array(UPRIGHT[str(up)], np.float32).T
    return TriangleMesh(vertices - vertices.min(axis=0), mesh.faces)


def own_length(path: Source, is_part: bool = False, rounds: int = 0) -> float:
    """The longest side, in millimetres, of a model that is given no size.

    One that is too small or too large for its format's unit was drawn in another. An exact part
    may well be small, and keeps its true size, so it is taken for metres only if it is minute.
    Subdivision leaves the scale alone, and so shortens a model a little.
    """
    length, made = _lengths(path, is_part)
    if not rounds or made == USUAL_LENGTH != length:
        return made
    return made / length * float(_cached(path, rounds).placed.vertices.max())


def _lengths(path: Source, is_part: bool) -> tuple[float, float]:
    """The longest side as the file has it, and as it is made."""
    found = _cached(path)
    length = float(found.placed.vertices.max())
    if isinstance(path, MadeMesh):
        return length, length
    if found.whole.unit == _METRE and length >= _SMALLEST * _METRE:
        return length, length / _METRE
    if is_part:
        return length, length * _METRE if length < _SMALLEST_PART else length
    smallest = _SMALLEST_STATED if found.whole.states_unit else _SMALLEST
    return length, USUAL_LENGTH if length < smallest else length


def warn_of_unit(path: Source, keys: str, is_part: bool = False) -> None:
    """Say so if `own_length` is not the file's. `keys` are those that would give another size."""
    length, made = _lengths(path, is_part)
    if made == length:
        return
    if made < length:
        cause = f"is {length / _METRE:,.4g} m across, so it is in millimetres and not metres"
    elif read_whole(path).states_unit:
        cause = f"is only {length:.3g} mm across, so it names the wrong unit"
    else:
        cause = f"is only {length:.3g} across, so it is in metres{'' if is_part else ' or inches'}"
    warn(f"{path.name} {cause}. It was made {made:.4g} mm long: set {keys} for another size.")


def warn_of_ktx2(path: Source) -> None:
    if any(each.had_ktx2 for each in read_whole(path).appearances.values()):
        warn(
            f"{path.name} has KTX2 textures, which cannot be read and were left out. Export it "
            "again with PNG or JPEG ones."
        )


def _cached(path: Source, rounds: int = 0) -> _Read:
    digest = ""
    if isinstance(path, Path):
        files.suffix_of(path, READERS, "mesh format that can be read")
        digest = side_files.digest(path)
    found = _read(path, digest)
    subdivision.check_rounds(path.name, len(found.whole.faces), rounds)
    return _subdivided(path, digest, rounds) if rounds else found


@lru_cache(maxsize=1)
def _subdivided(path: Source, digest: str, rounds: int) -> _Read:
    found = _read(path, digest)
    whole = _checked(subdivision.subdivided(found.whole, rounds))
    return found._replace(whole=whole, placed=_placed(whole))


@lru_cache(maxsize=2)
def _read(path: Source, _digest: str) -> _Read:
    if isinstance(path, MadeMesh):
        placed = _placed(whole := _checked(path.whole))
        return _Read(whole, placed, _is_flat(placed.vertices.astype(float)), False)
    try:
        with files.reading(path) as file, np.errstate(all="ignore"):
            if not file.peek(1):
                raise MeshError("is empty")
            whole = _checked(READERS[path.suffix.lower()](file))
            if path.suffix.lower() in _WITH_UNITS:
                whole = replace(whole, states_unit=True)
            if (stray := specks.stray_faces(whole.vertices, whole.faces)).any():
                whole = _checked(whole.with_only(~stray))
            placed = _placed(whole)
            return _Read(whole, placed, _is_flat(placed.vertices.astype(float)), bool(stray.any()))
    except MeshError as error:
        raise InputError(f"{path} {error}. {error.fix}") from None
    except InputError:
        raise
    except (*_DAMAGE, RecursionError, struct.error):
        kind = path.suffix[1:].upper().replace("GLTF", "glTF")
        raise InputError(f"{path} is damaged, or is no {kind} file. Export it again.") from None


def _checked(mesh: MeshFile) -> MeshFile:
    vertices, faces = mesh.vertices, mesh.faces
    if not len(faces):
        raise MeshError("holds no triangles", "Export the model as a mesh with faces.")
    check_count(len(faces))
    check_faces(faces, len(vertices))
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    if not used.all():  # A stray point must not stretch the bounding box.
        vertices, faces = vertices[used], (np.cumsum(used) - 1)[faces]
    mesh = replace(mesh, vertices=vertices.astype(np.float64), faces=faces.astype(np.int32))
    mesh.vertices.flags.writeable = mesh.faces.flags.writeable = False
    return mesh


def _placed(mesh: MeshFile) -> TriangleMesh:
    vertices = transformed(mesh.vertices, mesh.placement())
    if not vertices.max() < _LARGEST:
        raise MeshError("has coordinates that are not finite numbers", "Repair the model.")
    vertices = vertices.astype(np.float32)
    vertices.flags.writeable = False
    return TriangleMesh(vertices, mesh.faces)


def _is_flat(vertices: Array) -> bool:
    """Whether the points lie in one plane, at any tilt, as far as six digits can tell."""
    thinnest = np.linalg.eigh(np.cov(vertices.T, bias=True))[1][:, 0]
    return bool(np.ptp(vertices @ thinnest) <= 1e-5 * vertices.max())
