"""Faces that touch or nearly touch another part, and the two sides of a narrow slot."""

import numpy as np

from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.numerics.arrays import Array, Mask

_GAP, _GAP_BY_SIZE = 3.0, 1 / 15  # mm, which two usual reliefs would close; less on a small model
_OPPOSED, _PARALLEL = -0.6, -0.9995  # cosines: between two parts, and within one
_SPECK = 6  # mm²
_WHOLE, _SOME = 0.6, 0.01  # of a patch


def partners(faces: SmoothFaces, sites: Sites) -> Array:
    """The triangle that each site nearly touches, or −1."""
    gap = min(_GAP, _GAP_BY_SIZE * faces.longest)
    beneath = sites.places - faces.hair * sites.normals
    hit = faces.tree.cast(beneath, sites.normals, gap, fronts_only=True)[1]
    most = np.where(faces.shells[hit] == faces.shells[sites.faces], _PARALLEL, _OPPOSED)
    return np.where((faces.normals[hit] * sites.normals).sum(axis=1) < most, hit, -1)


def find(faces: SmoothFaces, known: Mask) -> tuple[Mask, Mask]:
    """The triangles of the faces that mate as a whole, and of those that do so in places."""
    hit, own = partners(faces, faces.probes), faces.probes.faces
    is_other_part = faces.shells[hit] != faces.shells[own]
    touches = (hit >= 0) & (is_other_part | ~known[own])
    whole = (faces.patch_means(touches) > _WHOLE) & (
        np.bincount(faces.patches, faces.areas) > _SPECK
    )
    partly = faces.patch_means(touches & is_other_part) > _SOME
    partly[faces.patches[hit[touches & whole[faces.patches[own]]]]] = True
    return whole[faces.patches], (partly & ~whole)[faces.patches]
