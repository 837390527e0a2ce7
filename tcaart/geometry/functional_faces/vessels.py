"""A vessel's inside: a deep, thin-walled hollow that is much of its part, as in a cup or a pipe."""

import numpy as np

from tcaart.geometry.functional_faces import probing
from tcaart.geometry.smooth_faces import SmoothFaces
from tcaart.numerics.arrays import Array, Mask

_SHARE = 0.15  # of its part's area, at least
_NARROWEST = 14  # mm: a straight hollow that is narrower is a bore, however thin its wall
_WALL_BY_WIDTH, _WALL_BY_DEPTH = 0.25, 0.35  # at most. A torus is as thick as it is deep.
_ROUND = 0.05  # how much it faces across, beside how much it faces the main way
_GLANCE = 7  # One probe in so many shows whether a part is worth them all.
_SHALLOWEST = 0.05  # of its width, as in a case for a telephone


def inside(faces: SmoothFaces, axes: Array, in_bores: Mask, among: Mask) -> Mask:
    """Which `among` the probes it closes round, at right angles to the axis that suits it best."""
    probes, weights = faces.probes, faces.weights
    shells, above = faces.shells[probes.faces], probes.places + 10 * faces.hair * probes.normals
    areas = np.bincount(shells, weights)
    found, best = np.zeros(len(shells), bool), _SHARE * areas
    for axis in axes:
        few = np.flatnonzero(among)[::_GLANCE]
        closes = probing.ring_widths(faces, above[few], axis, shells[few], 1.1, 1) < np.inf
        about = _GLANCE * np.bincount(shells[few], weights[few] * closes, len(areas))
        some, widths = among & (about > best / 2)[shells], np.full(len(shells), np.inf)
        widths[some] = probing.ring_widths(faces, above[some], axis, shells[some], 1.1, 1)
        is_roomy = (widths < np.inf) & ~(in_bores & (widths < _NARROWEST))
        enclosed = np.bincount(shells, weights * is_roomy)
        for shell in np.flatnonzero(enclosed > best):
            own = is_roomy & (shells == shell)
            depth = np.ptp(probes.places[own] @ axis)
            beneath = probes.places[own] - faces.hair * probes.normals[own]
            walls = faces.tree.cast(beneath, -probes.normals[own])[0]
            wall, width = (
                np.quantile(each, 0.5, weights=weights[own], method="inverted_cdf")
                for each in (walls, widths[own])
            )
            is_thin = wall < min(_WALL_BY_WIDTH * width, _WALL_BY_DEPTH * depth)
            # The gaps between fins face only two ways.
            across = np.cross(probes.normals[own], axis)
            _, second, first = np.linalg.eigvalsh((across.T * weights[own]) @ across)
            if is_thin and second > _ROUND * first and depth > _SHALLOWEST * width:
                found[shells == shell], best[shell] = own[shells == shell], enclosed[shell]
    return found
