"""Loose crumbs and sealed cavities."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.bodies.body import Solid
from tcaart.numerics import topology
from tcaart.numerics.arrays import Floats, along

CRUMB = 0.02  # of the largest piece
_LOOSE = 0.1  # A pattern whose largest piece has less of it than this is all droplets.
_SPECK, _MOST_IN_A_SPECK = 0.4, 20  # A crumb no deeper and no larger, in samples, is a speck.
_CLEAR = np.float32(0.7)  # the signed distance of a sample that changed sides


def without_cavities(solid: Solid, wraps: Sequence[bool], largest: float = np.inf) -> Solid:
    """Fill the sealed hollows of up to so many samples."""
    labels, sizes = topology.components(solid.signed_distance() <= 0, wraps, connectivity=2)
    hollows = (sizes > 0) & (sizes <= largest)
    on_faces = [labels[along(axis, np.array([0, -1]))] for axis in range(3)]
    enclosed, sealed = hollows.copy(), hollows.copy()
    for reached, wrap in zip(on_faces, wraps, strict=True):
        enclosed[reached] = False
        sealed[reached] &= wrap
    if all(wraps):  # There is no outside, but for the great voids that run from tile to tile.
        sealed &= enclosed | (sizes < _LOOSE * sizes.max())
    filling = np.where(sealed[labels], _CLEAR, np.float32(-np.inf))
    return noted(raised(solid, filling, fillet=False), "cavities_filled", int(sealed.sum()))


def noted(solid: Solid, name: str, count: float, **changes: Floats | None) -> Solid:
    repairs = {**solid.repairs, name: solid.repairs.get(name, 0) + count}
    return dataclasses.replace(solid, repairs=repairs, **changes)  # type: ignore[arg-type]


def without_crumbs(
    solid: Solid, wraps: Sequence[bool], only_largest: bool, least: float = np.inf
) -> Solid:
    """Drop the small pieces, but none of `least` samples or more.

    With two materials, each one's crumbs go to the other.
    """
    within = True if solid.envelope is None else solid.envelope > 0
    for side in (1, -1) if solid.two_tone else (1,):
        labels, sizes = topology.components(((solid.pattern > 0) == (side > 0)) & within, wraps)
        dropped = sizes < min(CRUMB * sizes.max(), least)
        if only_largest:
            dropped = np.arange(len(sizes)) != sizes.argmax()
        elif sizes.max() < _LOOSE * sizes.sum():
            dropped[:] = False
        dropped &= sizes > 0
        dropped[labels.flat[solid.no_crumbs]] = False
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
    gone = (slivers := (sizes > 0) & (sizes < _MOST_IN_A_SPECK))[labels]
    for axis in np.flatnonzero(wraps):
        faces = along(int(axis), np.array([0, -1]))
        gone[faces] = gone[faces].any(axis=int(axis), keepdims=True)
    pattern = np.where(gone, -np.abs(solid.pattern), solid.pattern)
    return noted(solid, "crumbs_dropped", int(slivers.sum()), pattern=pattern)


def raised(solid: Solid, addition: Floats, fillet: bool = True) -> Solid:
    """Add material, even outside the envelope."""
    unite = fittings.united if fillet else np.maximum
    envelope = None if solid.envelope is None else np.maximum(solid.envelope, addition)
    return dataclasses.replace(solid, pattern=unite(solid.pattern, addition), envelope=envelope)
