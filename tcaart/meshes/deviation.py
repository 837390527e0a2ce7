"""Fewer triangles, as far as the mesh stays within a distance of what it was.

Vertices are merged into their neighbours. Then merges are taken back wherever two faces have come
to cross, or a small shell has been passed over.
"""

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import merges
from tcaart.meshes.crossings import along_curve, crossed
from tcaart.meshes.validity import misplaced, shells_of
from tcaart.numerics.arrays import Array, Mask


def within_deviation(mesh: TriangleMesh, deviation: float) -> TriangleMesh:
    """A closed mesh with fewer triangles. No point of either is `deviation` from the other.

    Its topology, its box and the flat caps on that box are kept, and no faces come to cross.
    """
    return within_planes(mesh, deviation, np.full(len(mesh.faces), -1))[0]


def within_planes(
    mesh: TriangleMesh, deviation: float, planes: Array
) -> tuple[TriangleMesh, Array]:
    """The same, for a mesh whose faces with one number in `planes` are pieces of one triangle.

    They stay within it, and only those with −1 are free. Faces that are left keep their numbers.
    """
    if not len(mesh.faces):
        return mesh, planes
    mesh, order = _in_local_order(mesh)
    planes = planes[order].astype(np.int32)
    made = merges.merged(mesh, deviation, planes)
    stands = np.append(made.rings[:, 0] >= 0, False)  # The last is for a merge of -1.
    faces = _merged_faces(mesh.faces, made, stands)
    changed = (faces != mesh.faces).any(axis=1)
    while True:
        a, b, c = faces.T
        left = np.flatnonzero((a != b) & (b != c) & (c != a))
        is_used = np.bincount(faces[left].ravel(), minlength=len(made.places)) > 0
        number = np.cumsum(is_used, dtype=np.int32) - 1
        light = TriangleMesh(made.places[is_used], number.take(faces[left]))
        needed = mesh.faces[left[crossed(light, changed[left])]]
        if not stands[made.ended_by[needed]].any():
            needed = _near_misplaced(light, mesh, deviation)
        if not stands[made.ended_by[needed]].any():
            return light, planes[left]
        _restore(needed, made, stands)
        before, faces = faces, _merged_faces(mesh.faces, made, stands)
        changed = (faces != before).any(axis=1)


def _in_local_order(mesh: TriangleMesh) -> tuple[TriangleMesh, Array]:
    """With near numbers for near vertices, so that a range of them is a patch for one thread.

    The array has each face's former number.
    """
    vertices = np.ascontiguousarray(mesh.vertices, np.float32)
    faces = np.ascontiguousarray(mesh.faces, np.int32)
    faces = faces.take(former := along_curve(vertices, faces), axis=0)
    corners, last = np.arange(faces.size, dtype=np.int32), np.full(len(vertices), -1, np.int32)
    np.maximum.at(last, faces.ravel(), corners)
    order = faces.ravel()[np.sort(last[last >= 0])]
    number = np.empty(len(vertices), np.int32)
    number[order] = corners[: len(order)]
    return TriangleMesh(vertices.take(order, axis=0), number.take(faces)), former


def _merged_faces(faces: Array, made: merges.Merges, stands: Mask) -> Array:
    """Each corner as the vertex that it ended in, by the merges that stand."""
    is_ended = stands.take(made.ended_by)
    into = np.where(is_ended, made.rings[made.ended_by, 0], np.arange(len(is_ended), dtype="i4"))
    while is_ended.take(into).any():
        into = into.take(into)
    return into.take(faces)


def _restore(vertices: Array, made: merges.Merges, stands: Mask) -> None:
    """Take back the merges of these, and so also of the vertices that those relied on."""
    while len(undone := np.unique((own := made.ended_by[vertices])[stands[own]])):
        stands[undone] = False
        vertices = made.rings[undone][made.rings[undone] >= 0]


def _near_misplaced(light: TriangleMesh, mesh: TriangleMesh, deviation: float) -> Array:
    """The corners of the first mesh's faces beside each shell that is now on the wrong side."""
    shells, near = shells_of(light), np.zeros(len(mesh.faces), bool)
    for shell in np.flatnonzero(misplaced(light, shells)):
        own, corners = (
            light.vertices[light.faces[shells.labels == shell]],
            mesh.vertices[mesh.faces],
        )
        low, high = own.min(axis=(0, 1)) - 2 * deviation, own.max(axis=(0, 1)) + 2 * deviation
        near |= ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
    return mesh.faces[near].ravel()
