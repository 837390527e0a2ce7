"""The user's own mesh, read and checked."""

import os
from functools import lru_cache
from pathlib import Path

import numpy as np

from tcaart.geometry.readers import glb, obj, off, ply, stl, threemf
from tcaart.geometry.readers.common import MeshError, check_count, check_faces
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
    ".off": off.read,
}

_METRES, _INCHES = 0.5, 8.0  # Longest sides, below which each unit is the likely one.
_LARGEST = 1e30  # float32 must hold the size, with room to spare.

# Turns that bring each axis to z. With y up, a model's front comes to face the camera.
UPRIGHT = {
    "z": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "-z": [(-1, 0, 0), (0, 1, 0), (0, 0, -1)],
    "y": [(1, 0, 0), (0, 0, -1), (0, 1, 0)],
    "-y": [(-1, 0, 0), (0, 0, -1), (0, -1, 0)],
    "x": [(0, 0, -1), (0, 1, 0), (1, 0, 0)],
    "-x": [(0, 0, 1), (0, 1, 0), (-1, 0, 0)],
}


def read(path: Path, up: str | None = None, may_be_flat: bool = False) -> TriangleMesh:
    """The mesh in millimetres, with its bounding box starting at the origin.

    The arrays are shared between callers, and read-only. Faces are as the file gives them:
    they need not be welded, closed, or the right way out.
    """
    files.suffix_of(path, READERS, "mesh format that can be read")
    with files.reading(path) as file:
        status = os.fstat(file.fileno())
    mesh, is_flat = _read(path, status.st_ino, status.st_mtime_ns, status.st_size)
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


@lru_cache(maxsize=2)
def _read(path: Path, *_version: int) -> tuple[TriangleMesh, bool]:
    try:
        with files.reading(path) as file, np.errstate(all="ignore"):
            if not file.peek(1):
                raise MeshError("is empty")
            mesh = _checked(*READERS[path.suffix.lower()](file))
            return mesh, _is_flat(mesh.vertices.astype(float))
    except MeshError as error:
        raise InputError(f"{path} {error}. {error.fix}") from None
    except (ValueError, LookupError, OverflowError):
        kind = path.suffix[1:].upper()
        raise InputError(f"{path} is damaged, or is no {kind} file. Export it again.") from None


def _checked(vertices: Array, faces: Array) -> TriangleMesh:
    if not len(faces):
        raise MeshError("holds no triangles", "Export the model as a mesh with faces.")
    check_count(len(faces))
    check_faces(faces, len(vertices))
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    if not used.all():  # A stray point must not stretch the bounding box.
        vertices, faces = vertices[used], (np.cumsum(used) - 1)[faces]
    vertices = vertices.astype(np.float64)
    vertices -= vertices.min(axis=0)
    if not vertices.max() < _LARGEST:
        raise MeshError("has coordinates that are not finite numbers", "Repair the model.")
    surface = TriangleMesh(vertices.astype(np.float32), faces.astype(np.int32))
    surface.vertices.flags.writeable = surface.faces.flags.writeable = False
    return surface


def _is_flat(vertices: Array) -> bool:
    """Whether the points lie in one plane, at any tilt, as far as six digits can tell."""
    thinnest = np.linalg.eigh(np.cov(vertices.T, bias=True))[1][:, 0]
    return bool(np.ptp(vertices @ thinnest) <= 1e-5 * vertices.max())
