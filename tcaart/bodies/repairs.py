"""Repairing crumbs and sealed cavities.

Solid joins across the faces of samples, and void across their edges too, as in the mesh.
`wraps` says of each axis whether its two faces are one, as on a tile.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.bodies.body import Solid
from tcaart.numerics import topology
from tcaart.numerics.arrays import Floats, along

_CRUMB = 0.02  # of the largest piece
_LOOSE = 0.1  # A pattern whose largest piece has less of it than this is all droplets.
_SPECK, _MOST_IN_A_SPECK = 0.4, 20  # A crumb no deeper and no larger, in samples, is a speck.
_CLEAR = np.float32(0.7)  # the signed distance of a sample that changed sides


def noted(solid: Solid, name: str, count: float, **changes: Floats | None) -> Solid:
    repairs = {**solid.repairs, name: solid.repairs.get(name, 0) + count}
    return dataclasses.replace(solid, repairs=repairs, **changes)  # type: ignore[arg-type]


def without_crumbs(solid: Solid, wraps: Sequence[bool], only_largest: bool) -> Solid:
    """Drop the small pieces. With two materials, each one's crumbs go to the other."""
    within = True if solid.envelope is None else solid.envelope > 0
    for side in (1, -1) if solid.two_tone else (1,):
        labels, sizes = topology.components(((solid.pattern > 0) == (side > 0)) & within, wraps)
        dropped = sizes < _CRUMB * sizes.max()
        if only_largest:
            dropped = np.arange(len(sizes)) != sizes.argmax()
        elif sizes.max() < _LOOSE * sizes.sum():
            dropped[:] = False
        dropped &= sizes > 0
        dropped[labels.flat[solid.added]] = False
        pattern = solid.pattern
        if solid.envelope is not None and not solid.two_tone:
            # Cutting these out of the pattern would notch the rim that they belong to.
            deep = np.bincount(labels[solid.signed_distance() > _SPECK], minlength=len(sizes))
            specks = dropped & (deep == 0) & (sizes < _MOST_IN_A_SPECK)
            solid = dataclasses.replace(solid, specks=np.flatnonzero(specks[labels]))
            dropped &= ~specks
        if dropped.any():
            gone = dropped[labels]
            del labels
            if solid.envelope is not None:  # Else a sliver would stay, between the samples.
                gone |= ndimage.maximum_filter(gone, 3) & (solid.envelope <= 0)
            pattern = np.where(gone, -side * _CLEAR, pattern)
        solid = noted(solid, "crumbs_dropped", int(dropped.sum()), pattern=pattern)
    return solid


def without_slivers(solid: Solid, wraps: Sequence[bool]) -> Solid:
    """Drop the slivers that a tile's neighbours leave along its edges, where no strut can reach."""
    labels, sizes = topology.components(solid.signed_distance() > 0, [False] * 3)
    gone = ((sizes > 0) & (sizes < _MOST_IN_A_SPECK))[labels]
    for axis in np.flatnonzero(wraps):
        faces = along(int(axis), np.array([0, -1]))
        gone[faces] = gone[faces].any(axis=int(axis), keepdims=True)
    return dataclasses.replace(solid, pattern=np.where(gone, -np.abs(solid.pattern), solid.pattern))


def raised(solid: Solid, addition: Floats, fillet: bool = True) -> Solid:
    """Add material, even outside the envelope."""
    unite = fittings.united if fillet else np.maximum
    envelope = None if solid.envelope is None else np.maximum(solid.envelope, addition)
    return dataclasses.replace(solid, pattern=unite(solid.pattern, addition), envelope=envelope)
