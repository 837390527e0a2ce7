"""Bores and sockets of any section: straight walls that close round an axis, and their floors."""

import numpy as np

from tcaart.geometry.functional_faces import probing
from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics.arrays import Array, Mask

_DRAFT = 0.12  # the sine of the angle between a wall and its axis, at most
_MISSES = 2  # rays in 16, which may leave by a slit or a cross hole
_LONGEST = 3  # widths, of a slot
_LOOKS_IN = 0.6  # of a face
_ROUND = 0.15  # how much it faces across, beside how much it faces the main way
_NARROWEST = 1  # mm, of one that is only a part of a smooth face
_STRAIGHT = np.cos(np.radians(2))
_SHALLOW = 1 / 15  # of its width: a wide recess with less depth is no bore
_WIDE = 25  # mm
_FLOOR, _COUNTERSINK = 2, 6  # times the area of the bore's wall, at most


def walls(faces: SmoothFaces, likely: Array, among: Mask) -> tuple[Mask, Array]:
    """Which `among` the probes are on a bore's wall, and the distance across from each."""
    probes = faces.probes
    widths, hit = faces.cast(probes, probes.normals)
    is_across = (hit >= 0) & ((faces.normals[hit] * probes.normals).sum(axis=1) < -0.3)
    corners = faces.mesh.vertices[faces.mesh.faces[probes.faces]]
    edges = unit(corners - np.roll(corners, 1, axis=1)).transpose(1, 0, 2)
    closes, is_straight = np.zeros((2, len(widths)), bool)
    for axes in (*(np.broadcast_to(axis, probes.places.shape) for axis in likely), *edges):
        is_along = np.abs((axes * probes.normals).sum(axis=1)) < _DRAFT
        some = np.flatnonzero(among & is_across & is_along & ~is_straight)
        centres = probes.places[some] + widths[some, None] / 2 * probes.normals[some]
        shells = faces.shells[probes.faces[some]]
        rays = probing.ring_widths(faces, centres, axes[some], shells, _DRAFT, _MISSES)
        closes[some := some[rays < _LONGEST * widths[some]]] = True
        is_straight[some] = _run_on(faces, probes.only(some), axes[some], widths[some, None])
    own = faces.patches[probes.faces]
    is_whole = (faces.patch_means(closes) > 0.3) & (faces.patch_means(is_across) > 0.7)
    return is_whole[own] | (is_straight & (widths > _NARROWEST)), widths


def _run_on(faces: SmoothFaces, sites: Sites, axes: Array, widths: Array) -> Mask:
    """Whether the wall is the same a little further along. The waist of a torus is not."""
    found = np.zeros(len(widths), bool)
    for sign in (1, -1):
        beside = sites.places + widths / 2 * sites.normals + sign * np.maximum(widths / 5, 1) * axes
        lengths, hit = faces.tree.cast(beside, -sites.normals)
        is_alike = (faces.normals[hit] * sites.normals).sum(axis=1) > _STRAIGHT
        found |= is_alike & (lengths < 0.55 * widths[:, 0])
    return found


def whole(faces: SmoothFaces, probes: Mask, widths: Array, threads: Mask) -> Mask:
    """The triangles of these walls, with their floors, shoulders and countersinks.

    Those of inner `threads` are added too.
    """
    found = probing.triangles_of(faces, probes)
    if not (found | threads).any():
        return found
    pieces, probes = faces.pieces(found), probes & (widths < np.inf)
    own, count = pieces[faces.probes.faces[probes]], pieces.max() + 1
    width = np.bincount(own, widths[probes], count) / np.maximum(np.bincount(own, None, count), 1)
    is_recess = (width > _WIDE) & (np.bincount(pieces, faces.areas) < _SHALLOW * np.pi * width**2)
    found = (found & ~is_recess[pieces] & _go_round(faces, found, pieces)) | threads
    hit = faces.cast(faces.probes, faces.probes.normals)[1]
    hit[threads[hit]] = -1
    is_small = np.bincount(faces.patches, faces.areas) < faces.areas[found].sum() / 2
    looks_in = faces.patch_means(found[hit] & (hit >= 0)) > _LOOKS_IN  # as a keyway's floor does
    found |= (is_small & looks_in)[faces.patches]
    for _ in range(2):
        found |= _adjoining(faces, found)
    return found


def _go_round(faces: SmoothFaces, walls: Mask, pieces: Array) -> Mask:
    """For each triangle, whether its piece of wall faces every way. A slit's does not."""
    own, normals = np.unique(pieces[walls], return_inverse=True)[1], faces.normals[walls]
    moments, found = np.zeros((own.max(initial=0) + 1, 3, 3)), walls.copy()
    np.add.at(moments, own, faces.areas[walls, None, None] * normals[:, :, None] * normals[:, None])
    _, second, first = np.linalg.eigvalsh(moments).T
    found[walls] = (second > _ROUND * first)[own]
    return found


def _adjoining(faces: SmoothFaces, bores: Mask) -> Mask:
    """Small faces that lie at the foot of a bore's wall, or lead into it like a funnel."""
    sides = bores[faces.pairs]
    pieces = faces.joined(sides.all(axis=0) | ~(sides.any(axis=0) | faces.is_sharp))
    areas, count = np.bincount(pieces, faces.areas) + 1e-30, pieces.max() + 1
    between = np.subtract(*pieces[faces.pairs]) != 0
    rims = np.bincount(
        pieces[faces.pairs[:, between]].ravel(), np.tile(faces.lengths[between], 2), count
    )
    meets = sides[0] != sides[1]
    wall, other = np.where(sides[0, meets], faces.pairs[:, meets], faces.pairs[::-1, meets])
    rises = ((faces.centres[other] - faces.centres[wall]) * faces.normals[wall]).sum(axis=1)
    at_foot = np.bincount(pieces[other], faces.lengths[meets] * (rises > -faces.hair), count)
    largest = np.zeros(count)
    np.maximum.at(largest, pieces[other], areas[pieces[wall]])

    sums = [np.bincount(pieces, faces.areas * each) / areas for each in faces.centres.T]
    outwards = (unit(faces.centres - np.transpose(sums)[pieces]) * faces.normals).sum(axis=1)
    is_funnel = np.bincount(pieces, faces.areas * outwards) < -0.3 * areas
    is_floor = (at_foot > 0.45 * rims) & (areas < _FLOOR * largest)
    return (is_floor | (is_funnel & (areas < _COUNTERSINK * largest)))[pieces]
