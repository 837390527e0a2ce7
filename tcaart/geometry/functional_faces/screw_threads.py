"""Screw threads, inner and outer: flanks that repeat along an axis, and wind round it."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask

_COARSEST = 10  # mm of pitch: anything coarser is an ornament
_FEWEST = 20  # probes
_STARTS = np.arange(-4, 5)  # Left-handed ones are below 0, and plain rings have none.
_COHERENT, _BEYOND_RINGS = 0.7, 0.15
_BANDS = 4  # of radius, since a flank slopes


def find(faces: SmoothFaces, axes: Array) -> tuple[Mask, Mask]:
    """The triangles of all threads, and of the inner ones."""
    found, inner = np.zeros((2, len(faces.areas)), bool)
    for axis in axes:
        flanks, pitches = _repeating(faces, axis)
        for some in _clusters(faces, flanks, pitches):
            pitch = float(np.median(pitches[some]))
            some = some[np.abs(pitches[some] - pitch) < 0.1 * pitch]
            if len(some) >= _FEWEST and (thread := _wound(faces, flanks.only(some), axis, pitch)):
                triangles, is_inner = thread
                found |= triangles
                inner |= triangles & is_inner
    return found, inner


def _repeating(faces: SmoothFaces, axis: Array) -> tuple[Sites, Array]:
    """The probes from which a ray along the axis goes through a tooth and leaves a like flank."""
    sites = faces.probes.only(faces.probes.normals @ axis > 0.25)
    gaps = faces.tree.cast(sites.places + faces.hair * axis, axis, _COARSEST)[0] + 2 * faces.hair
    sites, gaps = sites.only(gaps < np.inf), gaps[gaps < np.inf]
    teeth, hit = faces.tree.cast(sites.places + gaps[:, None] * axis, axis)
    is_alike = (faces.normals[hit] * sites.normals).sum(axis=1) > 0.8
    is_alike &= (gaps + teeth < _COARSEST) & (faces.shells[hit] == faces.shells[sites.faces])
    return sites.only(is_alike), (gaps + teeth)[is_alike]


def _clusters(faces: SmoothFaces, flanks: Sites, pitches: Array) -> list[Array]:
    """The numbers of those that lie together, or on one smooth face."""
    if (count := len(pitches)) < _FEWEST:
        return []
    distances, near = cKDTree(flanks.places).query(flanks.places, 12)
    shells = faces.shells[flanks.faces]
    tails, ranks = np.nonzero(
        (distances < 3 * pitches[:, None]) & (shells[near] == shells[:, None])
    )
    _, firsts, patch = np.unique(
        faces.patches[flanks.faces], return_index=True, return_inverse=True
    )
    is_strip = np.bincount(faces.patches, faces.areas)[faces.patches[flanks.faces]] < (
        0.2 * faces.areas.sum()
    )
    tails, heads = (
        np.r_[tails, np.flatnonzero(is_strip)],
        np.r_[near[tails, ranks], firsts[patch][is_strip]],
    )
    groups = topology.groups(tails, heads, count)
    return [np.flatnonzero(groups == n) for n in np.flatnonzero(np.bincount(groups) >= _FEWEST)]


def _wound(
    faces: SmoothFaces, flanks: Sites, axis: Array, pitch: float
) -> tuple[Mask, bool] | None:
    """If these flanks lie on a helix: the thread's triangles, and whether it is an inner one."""
    first = unit(np.cross(axis, (0.53, 0.29, 0.8)))
    across = first + 1j * np.cross(axis, first)  # Places seen along the axis are complex numbers.
    seen, heights = flanks.places @ across, flanks.places @ axis
    terms = np.column_stack([2 * seen.real, 2 * seen.imag, np.ones(len(seen))])
    centre = complex(*np.linalg.lstsq(terms, np.abs(seen) ** 2)[0][:2])
    radii, angles = np.abs(seen - centre), np.angle(seen - centre)
    if (
        radii.std() > 0.5 * pitch
        or radii.mean() < pitch
        or np.abs(np.exp(1j * angles).mean()) > 0.9
    ):
        return None
    phases = np.exp(1j * (2 * np.pi * heights[:, None] / pitch - angles[:, None] * _STARTS))
    bands = np.array_split(phases[np.argsort(radii, kind="stable")], _BANDS)
    coherence = np.abs([band.sum(axis=0) for band in bands]).sum(axis=0) / len(radii)
    if coherence.max() < max(_COHERENT, coherence[_STARTS == 0][0] + _BEYOND_RINGS):
        return None

    vertices, triangles = faces.mesh.vertices, faces.mesh.faces
    out, up = np.abs(vertices @ across - centre), vertices @ axis
    own = out[triangles[flanks.faces]]
    is_within = (out > own.min() - 0.3 * pitch) & (out < own.max() + 0.3 * pitch)
    is_within &= (up > heights.min() - 1.5 * pitch) & (up < heights.max() + 2.5 * pitch)
    found = is_within[triangles].all(axis=1) & (faces.shells == faces.shells[flanks.faces[0]])
    found &= np.abs(faces.normals @ axis) < 0.99999  # The part's end face is no flank.
    outwards = (faces.normals[found] @ across) * np.conj(faces.centres[found] @ across - centre)
    return found, bool(outwards.real @ faces.areas[found] < 0)
