"""What the searches share: likely axes, rings of rays, and the way from probes to triangles."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.smooth_faces import SmoothFaces
from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import threads

_MORE_AXES = 4
_RAYS = (0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15)  # in sixteenths of a turn
_WHOLE = 0.8  # of a patch
_NORMALS = 0.03  # of the longest side: what a normal counts for, beside a place


def likely_axes(faces: SmoothFaces) -> Array:
    """x, y and z, and the normals of the largest flat faces that lie askew."""
    own, count = faces.patches, faces.patches.max() + 1
    sums = np.column_stack([np.bincount(own, faces.areas * n, count) for n in faces.normals.T])
    areas, axes = np.bincount(own, faces.areas), list(np.eye(3))
    flat = np.flatnonzero(np.linalg.norm(sums, axis=1) > 0.999 * areas)
    for normal in unit(sums[flat[np.argsort(-areas[flat], kind="stable")][:200]]):
        if len(axes) < 3 + _MORE_AXES and np.abs(np.array(axes) @ normal).max() < 0.9995:
            axes.append(normal)
    return np.array(axes)


def ring_widths(
    faces: SmoothFaces, centres: Array, axes: Array, shells: Array, tilt: float, misses: int
) -> Array:
    """The longest ray at right angles to each axis, or infinity if the ring is not closed.

    All but `misses` of the rays must hit that shell from outside, on a wall whose normal has no
    more than `tilt` along the axis.
    """
    axes = np.broadcast_to(axes, centres.shape)
    first = unit(np.cross(axes, (0.53, 0.29, 0.8)))
    second, left = np.cross(axes, first), np.arange(len(centres))
    missed, longest = np.zeros(len(centres), int), np.zeros(len(centres))
    for turn in 2 * np.pi * np.array(_RAYS) / len(_RAYS):
        ways = np.cos(turn) * first[left] + np.sin(turn) * second[left]
        lengths, hit = faces.tree.cast(centres[left], ways)
        facing, leaning = ((faces.normals[hit] * each).sum(axis=1) for each in (ways, axes[left]))
        is_wall = (hit >= 0) & (faces.shells[hit] == shells[left])
        is_wall &= (facing < 0) & (np.abs(leaning) <= tilt)
        missed[left] += ~is_wall
        longest[left] = np.maximum(longest[left], np.where(is_wall, lengths, 0))
        left = left[missed[left] <= misses]
    return np.where(missed <= misses, longest, np.inf)


def holding(faces: SmoothFaces, probes: Mask) -> Mask:
    """The triangles that these probes lie on."""
    return np.bincount(faces.probes.faces[probes], minlength=len(faces.areas)) > 0


def triangles_of(faces: SmoothFaces, probes: Mask) -> Mask:
    """A patch is taken whole if most of its probes are. Else each triangle goes by its nearest."""
    if not probes.any():
        return np.zeros(len(faces.areas), bool)
    shares, sites = faces.patch_means(probes)[faces.patches], faces.probes
    found, scale = shares >= _WHOLE, _NORMALS * faces.longest
    low, high = sites.places[probes].min(axis=0) - scale, sites.places[probes].max(axis=0) + scale
    is_near = ((faces.centres > low) & (faces.centres < high)).all(axis=1)
    if (unsure := (shares > 0) & ~found & is_near).any():
        tree = cKDTree(np.hstack([sites.places, scale * sites.normals]))
        wanted = np.hstack([faces.centres[unsure], scale * faces.normals[unsure]])
        found[unsure] = probes[tree.query(wanted, eps=0.5, workers=threads.count())[1]]
    return found
