"""Repairing crumbs, loose pieces and sealed cavities.

Solid joins across the faces of samples, and void across their edges too, as in the mesh.
`wraps` says of each axis whether its two faces are one, as on a tile.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Field, Mask, along
from tcaart.solids import fittings, wide_balls
from tcaart.solids.solid import Solid

_CRUMB = 0.02  # of the largest piece
_LOOSE = 0.1  # A pattern whose largest piece has less of it than this is all droplets.
_SPECK, _MOST_IN_A_SPECK = 0.4, 20  # A crumb no deeper and no larger, in samples, is a speck.
_CLEAR = np.float32(0.7)  # the depth of a sample that changed sides


def noted(solid: Solid, name: str, count: int, **changes: Field | None) -> Solid:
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
        pattern = solid.pattern
        if solid.envelope is not None and not solid.two_tone:
            # Cutting these out of the pattern would notch the rim that they belong to.
            deep = np.bincount(labels[solid.depth() > _SPECK], minlength=len(sizes))
            specks = dropped & (deep == 0) & (sizes < _MOST_IN_A_SPECK)
            solid = dataclasses.replace(solid, specks=np.flatnonzero(specks[labels]))
            dropped &= ~specks
        if dropped.any():
            gone = dropped[labels]
            if solid.envelope is not None:  # Else a sliver would stay, between the samples.
                gone |= ndimage.maximum_filter(gone, 3) & (solid.envelope <= 0)
            pattern = np.where(gone, -side * _CLEAR, pattern)
        solid = noted(solid, "crumbs_dropped", int(dropped.sum()), pattern=pattern)
    return solid


def without_cavities(solid: Solid, wraps: Sequence[bool], largest: float = np.inf) -> Solid:
    """Fill the sealed hollows of up to so many samples."""
    labels, sizes = topology.components(solid.depth() <= 0, wraps, connectivity=2)
    sealed = (sizes > 0) & (sizes <= largest)
    for axis in np.flatnonzero(np.logical_not(wraps)):
        sealed[labels[along(int(axis), np.array([0, -1]))]] = False
    if all(wraps):  # There is no outside, but for the great void itself.
        sealed &= sizes < _LOOSE * sizes.max()
    inside = sealed[labels]
    return noted(
        _raised(solid, np.where(inside, _CLEAR, np.float32(-np.inf)), fillet=False),
        "cavities_filled",
        int(sealed.sum()),
    )


def joined(solid: Solid, wraps: Sequence[bool], radius: float) -> Solid:
    """Link all pieces by the shortest struts, of a radius in samples."""
    labels, sizes = topology.components(solid.depth() > 0, wraps)
    if np.count_nonzero(sizes) < 2:
        return noted(solid, "struts", 0)
    struts = _shortest_links(labels)
    centres = np.concatenate(
        [np.linspace(a, b, int(3 * np.linalg.norm(b - a)) + 2) for a, b in struts]
    )
    for axis in np.flatnonzero(wraps):
        step = (labels.shape[axis] - 1) * np.eye(3)[axis]
        centres = np.concatenate([centres - step, centres, centres + step])
    # A strut as wide as the box already fills it.
    added = wide_balls.depth(centres, min(radius, sum(labels.shape)), labels.shape)
    return noted(_raised(solid, added), "struts", len(struts))


def _shortest_links(labels: Array) -> list[tuple[Array, Array]]:
    """A minimum spanning tree of the pieces, from where their nearest regions meet."""
    from scipy.cluster.hierarchy import DisjointSet

    nearest = ndimage.distance_transform_edt(
        labels == 0, return_distances=False, return_indices=True
    )
    owner, ends = labels[tuple(nearest)], []
    for axis in range(3):
        near, far = along(axis, slice(-1)), along(axis, slice(1, None))
        border: Mask = owner[near] != owner[far]
        ends.append([nearest[:, *index][:, border].T for index in (near, far)])
    a, b = np.concatenate(ends, axis=1)
    order = np.argsort(((a - b) ** 2).sum(axis=1), kind="stable")
    pairs = np.column_stack([labels[tuple(end[order].T)] for end in (a, b)]).astype(np.int64)
    _, firsts = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_index=True)
    groups = DisjointSet(np.unique(pairs[firsts]).tolist())
    return [(a[order[i]], b[order[i]]) for i in np.sort(firsts) if groups.merge(*pairs[i].tolist())]


def _raised(solid: Solid, addition: Field, fillet: bool = True) -> Solid:
    """Add material, even outside the envelope."""
    unite = fittings.united if fillet else np.maximum
    envelope = None if solid.envelope is None else np.maximum(solid.envelope, addition)
    return dataclasses.replace(solid, pattern=unite(solid.pattern, addition), envelope=envelope)
