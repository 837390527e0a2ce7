"""The user's own mesh, read and checked."""

import struct
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from tcaart.geometry.readers import glb, obj, ply, stl, threemf
from tcaart.geometry.readers.mesh_file import UPRIGHT as UPRIGHT
from tcaart.geometry.readers.mesh_file import MeshError, check_count, check_faces
from tcaart.geometry.readers.mesh_file import MeshFile as MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

READERS = {
    ".stl": stl.read,
    ".obj": obj.read,
    ".ply": ply.read,
    ".3mf": threemf.read,
    ".glb": glb.read,
    ".off": ply.read_off,
}

_METRES, _INCHES = 0.5, 8.0  # Longest sides, below which each unit is the likely one.
_LARGEST = 1e30  # float32 must hold the size, with room to spare.
# A damaged file fails in trimesh, or in the use of a GLB's JSON, in all of these ways.
_DAMAGE = (ValueError, LookupError, ArithmeticError, TypeError, AttributeError, AssertionError)


def read_whole(path: Path) -> MeshFile:
    """The mesh in the file's own coordinates, less any vertex that no face uses.

    The arrays are shared between callers, and must not be changed.
    """
    return _cached(path)[0]


def read(path: Path, up: str | None = None, may_be_flat: bool = False) -> TriangleMesh:
    """The vertices and faces of `read_whole`, moved by its `placement(up)`, in float32."""
    _, mesh, is_flat = _cached(path)
    if is_flat and not may_be_flat:
        raise InputError(
            f"{path} is flat, so it has no inside to fill. Give the model a thickness."
        )
    if up in (None, "z"):
        return mesh
    vertices = mesh.vertices @ np.array(UPRIGHT[str(up)], np.float32).T
    return TriangleMesh(vertices - vertices.min(axis=0), mesh.faces)


def scale_warning(surface: TriangleMesh) -> str | None:
    """What to say of a mesh too small to have been drawn in millimetres."""
    size = float(np.ptp(surface.vertices, axis=0).max())
    if size >= _INCHES:
        return None
    known = [f"metres (x1000), set form.size = {size * 1000:.4g}"]
    known += [f"inches (x25.4), set form.size = {size * 25.4:.4g}"] * (size >= _METRES)
    return f"The mesh is only {size:.3g} mm across. If it is in {'; if in '.join(known[::-1])}."


def _cached(path: Path) -> tuple[MeshFile, TriangleMesh, bool]:
    files.suffix_of(path, READERS, "mesh format that can be read")
    return _read(path, files.digest(path))


@lru_cache(maxsize=2)
def _read(path: Path, _digest: str) -> tuple[MeshFile, TriangleMesh, bool]:
    try:
        with files.reading(path) as file, np.errstate(all="ignore"):
            if not file.peek(1):
                raise MeshError("is empty")
            whole = _checked(READERS[path.suffix.lower()](file))
            placed = _placed(whole)
            return whole, placed, _is_flat(placed.vertices.astype(float))
    except MeshError as error:
        raise InputError(f"{path} {error}. {error.fix}") from None
    except InputError:
        raise
    except (*_DAMAGE, RecursionError, struct.error):
        kind = path.suffix[1:].upper()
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
    matrix = mesh.placement()
    vertices = mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3]
    if not vertices.max() < _LARGEST:
        raise MeshError("has coordinates that are not finite numbers", "Repair the model.")
    vertices = vertices.astype(np.float32)
    vertices.flags.writeable = False
    return TriangleMesh(vertices, mesh.faces)


def _is_flat(vertices: Array) -> bool:
    """Whether the points lie in one plane, at any tilt, as far as six digits can tell."""
    thinnest = np.linalg.eigh(np.cov(vertices.T, bias=True))[1][:, 0]
    return bool(np.ptp(vertices @ thinnest) <= 1e-5 * vertices.max())
