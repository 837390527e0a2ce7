"""The user's mesh as solids, one for each of its parts, in double precision.

What is sound is taken as it is. Holes are capped, bodies that overlap are united, and the few
faces at which a scan crosses itself are replaced.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from manifold3d import Manifold, OpType

from tcaart.geometry.oriented_mesh import oriented, sides_at_edges, welded
from tcaart.geometry.readers.mesh_file import MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.crossings import crossed
from tcaart.meshes.exact import traced
from tcaart.meshes.exact.traced import TracedMesh
from tcaart.meshes.validity import broken_fans, coincident, shells_of, soundness
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import progress

_MOST_REPLACED = 0.03  # of the model's area
_MOST_CAPPED = 0.15  # of the model's area
_ROUNDS = 8
_MOST_SHELLS = 5000


class ModelSolid(NamedTuple):
    name: str | None
    solid: Any


class _NotSolid(Exception):
    pass


def solids_of(file: MeshFile, matrix: Array) -> list[ModelSolid]:
    """Turned and scaled by a 3 × 3 matrix. There are none if the mesh cannot be made solid."""
    vertices = file.vertices @ matrix.T
    whole = TracedMesh(TriangleMesh(vertices, file.faces), np.arange(len(file.faces)))
    area, found = whole.mesh.area(), list[ModelSolid]()
    try:
        for name, own in _objects(whole, file):
            solid = _solid(own, area)
            # An object with a name is one part, in however many pieces.
            found += [ModelSolid(name, each) for each in ([solid] if name else solid.decompose())]
    except _NotSolid:
        return []
    found = [part for part in found if part.solid.volume() > 0]
    return list(_apart(found))


def is_sound(mesh: TriangleMesh) -> bool:
    """Whether it is a valid solid as a file would hold it."""
    single = TriangleMesh(mesh.vertices.astype(np.float32), mesh.faces.astype(np.int32))
    return bool(len(mesh.faces)) and soundness(single).valid and not crossed(single).any()


def _objects(whole: TracedMesh, file: MeshFile) -> list[tuple[str | None, TracedMesh]]:
    """The smallest groups that are each closed, and what is left over."""
    found: list[tuple[str | None, TracedMesh]] = []
    is_left = np.ones(len(file.faces), bool)
    for name, faces in sorted(file.groups.items(), key=lambda group: len(group[1])):
        if len(faces) >= 4 and is_left[faces].all():
            is_own = np.zeros_like(is_left)
            is_own[faces] = True
            own = _welded(whole.only(is_own))
            if not len(sides_at_edges(own.mesh.faces, len(own.mesh.vertices))[2]):
                found.append((name, own))
                is_left &= ~is_own
    found.sort(key=lambda each: each[1].sources.min())
    if len(found) == 1 and not is_left.any() and len(shells_of(found[0][1].mesh).volumes) > 1:
        return [(None, found[0][1])]  # The name is that of the whole file.
    return found + ([(None, _welded(whole.only(is_left)))] if is_left.any() else [])


def _welded(own: TracedMesh) -> TracedMesh:
    vertices, faces, left = welded(own.mesh.vertices, own.mesh.faces)
    mesh = TracedMesh(TriangleMesh(vertices, faces), own.sources[left])
    return mesh.only(np.ones(len(faces), bool))


def _solid(own: TracedMesh, area: float) -> Any:
    """`area` is the whole model's."""
    progress.report("meshing")
    if is_sound(own.mesh):
        return own.solid()
    labels = _joined_at_edges(own.mesh)
    if len(numbers := np.unique(labels)) > _MOST_SHELLS:
        raise _NotSolid
    bodies, hollows, capped = list[Any](), list[Any](), 0.0
    for number in numbers:
        shell = own.only(labels == number)
        if (closed := _mended(shell, area)) is None:
            continue
        capped += closed.only(closed.sources < 0).mesh.area()
        is_inward = (closed.sources >= 0).all() and _faces_inwards(shell.mesh)
        (hollows if is_inward else bodies).append(closed.solid())
    if capped > _MOST_CAPPED * area or not (bodies or hollows):
        raise _NotSolid
    # A shell that faces inwards is a cavity if it lies in a body, and else is inside-out.
    united = Manifold.batch_boolean(bodies, OpType.Add)
    is_cavity = [(hollow - united).is_empty() for hollow in hollows]
    loose = [hollow for hollow, within in zip(hollows, is_cavity, strict=True) if not within]
    united = traced.of_solid(Manifold.batch_boolean([united, *loose], OpType.Add))
    shells = shells_of(united.mesh)  # Caps that face each other may have shut in a pocket.
    cavities = [hollow for hollow, within in zip(hollows, is_cavity, strict=True) if within]
    filled = united.only(shells.volumes[shells.labels] > 0).solid()
    return Manifold.batch_boolean([filled, *cavities], OpType.Subtract)


def _faces_inwards(mesh: TriangleMesh) -> bool:
    """Whether every face does, so that it was meant."""
    first, second, _ = sides_at_edges(mesh.faces, len(mesh.vertices))
    agrees = (mesh.faces.ravel()[first] != mesh.faces.ravel()[second]).all()
    return bool(agrees and shells_of(mesh).volumes.sum() < 0)


def _mended(shell: TracedMesh, area: float) -> TracedMesh | None:
    """Closed, outward and uncrossed. None, if it holds nothing."""
    whole = shell.mesh.area()
    for attempt in range(_ROUNDS):
        closed = _closed(shell)
        single = TriangleMesh(closed.mesh.vertices.astype(np.float32), closed.mesh.faces)
        if shells_of(single).volumes.sum() < 1e-6 * whole**1.5:
            return None
        if not (is_bad := _faults(single)).any():
            return closed
        for _ in range(attempt // 2 + (closed.sources[is_bad] < 0).all()):
            is_bad = _touching(single, is_bad)
        if not (is_left := ~is_bad & (closed.sources >= 0)).any():
            break
        shell = _largest(closed.only(is_left))
        if whole - shell.mesh.area() > _MOST_REPLACED * area:
            break
    raise _NotSolid


def _closed(shell: TracedMesh) -> TracedMesh:
    surface = oriented(shell.mesh, exact=True)
    closed = surface.closed()
    sources = np.r_[np.r_[shell.sources, -1][surface.sources], np.full(len(surface.caps), -1)]
    vertices = closed.vertices + shell.mesh.vertices.min(axis=0)
    return TracedMesh(TriangleMesh(vertices, closed.faces), sources)


def _faults(mesh: TriangleMesh) -> Mask:
    """The faces that cross another, or meet it in a way that no solid's do."""
    return crossed(mesh) | (coincident(mesh.vertices) | broken_fans(mesh))[mesh.faces].any(axis=1)


def _touching(mesh: TriangleMesh, faces: Mask) -> Array:
    is_near = np.bincount(mesh.faces[faces].ravel(), minlength=len(mesh.vertices)) > 0
    return np.any(is_near[mesh.faces], axis=1)


def _joined_at_edges(mesh: TriangleMesh) -> Array:
    """For each face, the label of its shell. Faces that share only a vertex are apart."""
    first, second, _ = sides_at_edges(mesh.faces, len(mesh.vertices))
    return topology.groups(first // 3, second // 3, len(mesh.faces))


def _largest(shell: TracedMesh) -> TracedMesh:
    labels = _joined_at_edges(shell.mesh)
    return shell.only(labels == np.bincount(labels).argmax())


def _apart(parts: list[ModelSolid]) -> Iterator[ModelSolid]:
    """Where two parts overlap, the later one has the space, as in a slicer."""
    boxes = np.reshape([part.solid.bounding_box() for part in parts], (-1, 2, 3))
    for number, (name, solid) in enumerate(parts):
        meet = ((boxes[number, 0] < boxes[:, 1]) & (boxes[:, 0] < boxes[number, 1])).all(axis=1)
        for other in np.flatnonzero(meet[number + 1 :]) + number + 1 if name else ():
            if (solid ^ parts[other].solid).volume() > 0:
                solid -= traced.as_tool(parts[other].solid)
        if not solid.is_empty():
            yield ModelSolid(name, solid)
