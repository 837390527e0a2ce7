"""Joining loose pieces with struts: as many, and as thick, as what they carry needs."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from tcaart.bodies import boxes, crumbs_and_cavities, fittings, necks
from tcaart.bodies.body import Solid
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask, along
from tcaart.numerics.smoothing import REACH

_LOAD = 1.2  # a piece's volume, over its struts' area and the object's longest side
_WEAK = 3.5  # A strut of the pattern's own with such a load gets another beside it.
_STEADY = 0.05  # of the solid: a larger piece gets at least three struts
_MOST_STRUTS, _MOST_NECKS = 40, 6
_NEAR = 6  # samples
_WIDEST = 2.0  # times the least radius

Link = tuple[Array, Array, float]
"""Its two ends and its radius, in samples."""


def joined(solid: Solid, wraps: Sequence[bool], radius: float, by_parts: bool = False) -> Solid:
    """In one piece, even as a single tile. `radius` is a strut's least, in samples.

    `by_parts`, the separate parts of its envelope stay separate, and struts keep within them.
    """
    solid = crumbs_and_cavities.noted(solid, "struts", 0)
    box = _box_of(solid)
    # A strut that was moved off a tile's face, or cut by the envelope, may have missed.
    for is_held in (by_parts, False):
        labels, sizes = topology.components(solid.signed_distance() > 0, [False] * 3)
        if np.count_nonzero(sizes) < 2:
            break
        groups = _in_each_part(solid, labels) if by_parts else [labels]
        links = [link for own in groups for link in _links(own, np.bincount(own.ravel()), radius)]
        if not links:
            break
        solid = _strutted(solid, links, wraps, box, is_held)
    for _ in range(_MOST_NECKS):
        if (neck := necks.weakest(solid)).load < _WEAK:
            break
        if by_parts and not _is_of_pattern(solid, neck.at):
            break
        labels = (solid.signed_distance() > 0).astype(np.int32) + neck.part()
        if not (links := _links(labels, np.bincount(labels.ravel()), radius, neck.at)):
            break
        solid = _strutted(solid, links, wraps, box, by_parts)
    return solid


def _in_each_part(solid: Solid, labels: Array) -> Iterator[Array]:
    """The labels of the pieces in each part of the envelope that holds several."""
    assert solid.envelope is not None
    parts, _ = topology.components(solid.envelope > 0, [False] * 3)
    owners = np.zeros(labels.max() + 1, parts.dtype)
    owners[labels[labels > 0]] = parts[labels > 0]
    for part in np.flatnonzero(np.bincount(owners)[1:] > 1) + 1:
        yield np.where(parts == part, labels, 0)


def _is_of_pattern(solid: Solid, at: Array) -> bool:
    """Whether a hole is near a place. If not, it is the model itself that is slim there."""
    assert solid.envelope is not None
    near = tuple(slice(max(n - _NEAR, 0), n + _NEAR + 1) for n in at)
    return bool(((solid.pattern[near] <= 0) & (solid.envelope[near] > 0)).any())


def _box_of(solid: Solid) -> Array:
    """The object's corners in samples, which no strut may pass. Far off, where the samples end."""
    last = np.array(solid.pattern.shape) - 1
    if not (solid.signed_distance() > 0).any():
        return np.array([-last, 2 * last])
    low, high = solid.bounds() / solid.spacing
    return np.array(
        [np.where(low > 1e-6, low, -last), np.where(high < last - 1e-6, high, 2 * last)]
    )


def _links(labels: Array, sizes: Array, radius: float, taken: Array | None = None) -> list[Link]:
    """Along a minimum spanning tree of the pieces. None is put beside a place that is `taken`."""
    a, b = _gaps(labels)
    pairs = np.column_stack([labels[tuple(end.T)] for end in (a, b)]).astype(np.int64)
    total, side, links = sizes[1:].sum(), max(labels.shape), []
    for shortest, beyond in _tree(pairs, len(sizes)):
        carried = min(share := sizes[beyond].sum(), total - share)
        area = carried / (_LOAD * side)
        count = max(math.ceil(area / (math.pi * radius**2)), 3 if carried > _STEADY * total else 1)
        chosen = [shortest]
        if count > 1 or taken is not None:
            is_beyond = np.isin(np.arange(len(sizes)), beyond)[pairs]
            across = np.flatnonzero(is_beyond[:, 0] != is_beyond[:, 1])
            apart = max(6 * radius, 0.5 * carried ** (1 / 3))
            spread = _spread(a[across], b[across], min(count, _MOST_STRUTS), apart, taken)
            chosen = across[spread].tolist()
        needed = math.sqrt(area / max(len(chosen), 1) / math.pi)
        wide = float(np.clip(needed, radius, _WIDEST * radius))
        links += [(a[n], b[n], wide) for n in chosen]
    return links


def _gaps(labels: Array) -> tuple[Array, Array]:
    """The two ends of every link between pieces whose nearest regions meet, the shortest first."""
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
    return a[order], b[order]


def _tree(pairs: Array, count: int) -> list[tuple[int, Array]]:
    """Each link of the tree, and the pieces on one side of it."""
    low, high = np.sort(pairs, axis=1).T
    firsts = np.unique(low << 32 | high, return_index=True)[1]
    ends = low[firsts].astype("i4"), high[firsts].astype("i4")
    graph = sparse.coo_array((firsts + 1.0, ends), (count, count))
    tree = csgraph.minimum_spanning_tree(graph)
    tree = (tree + tree.T).tocsr()
    order, parents = csgraph.depth_first_order(tree, int(low[0]))
    members = np.ones(count, int)
    for piece in order[:0:-1]:
        members[parents[piece]] += members[piece]
    return [
        (int(tree[piece, parents[piece]]) - 1, order[n : n + members[piece]])
        for n, piece in enumerate(order)
        if n
    ]


def _spread(a: Array, b: Array, count: int, apart: float, taken: Array | None) -> list[int]:
    """The shortest links that keep apart from each other, and are not much longer than need be."""
    middles, lengths = (a + b) / 2, np.linalg.norm(a - b, axis=1)
    free = (
        np.ones(len(a), bool) if taken is None else np.linalg.norm(middles - taken, axis=1) > apart
    )
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        chosen.append(int(free.argmax()))
        free &= np.linalg.norm(middles - middles[chosen[-1]], axis=1) > apart
        free &= lengths < 2 * lengths[chosen[0]] + apart
    return chosen


def _strutted(
    solid: Solid, links: list[Link], wraps: Sequence[bool], box: Array, is_held: bool
) -> Solid:
    """If it `is_held`, the envelope cuts the struts."""
    shape = solid.pattern.shape
    added = np.full(shape, -REACH, np.float32)
    # A strut as wide as the box already fills it.
    radii = [min(math.ceil(4 * radius) / 4, sum(shape)) for _, _, radius in links]
    for radius in sorted(set(radii)):
        lines = [link[:2] for link, own in zip(links, radii, strict=True) if own == radius]
        margin = np.minimum(radius, (box[1] - box[0]) / 2)
        # It is moved into the box, which would else cut it thin, and still touches both its ends.
        paths = [(a, *np.clip([a, b], box[0] + margin, box[1] - margin), b) for a, b in lines]
        centres = np.concatenate(
            [
                np.linspace(a, b, int(3 * np.linalg.norm(b - a)) + 2)
                for path in paths
                for a, b in itertools.pairwise(path)
            ]
        )
        for axis in np.flatnonzero(wraps):  # It keeps within the tile, whose faces must not change.
            inset = min(radius - 0.5, (shape[axis] - 1) / 2)
            centres[:, axis] = centres[:, axis].clip(inset, shape[axis] - 1 - inset)
        np.maximum(added, fittings.balls(solid, centres, radius), out=added)
    above = np.arange(shape[2], dtype=np.float32) - np.float32(box[0, 2])
    room = np.minimum(boxes.within(box, shape), above)
    strutted = crumbs_and_cavities.raised(solid, np.minimum(added, np.maximum(room, -REACH)))
    pattern = np.minimum(strutted.pattern, np.maximum(room, solid.pattern))  # Nor may its fillet.
    envelope = (solid if is_held else strutted).envelope
    return crumbs_and_cavities.noted(
        strutted, "struts", len(links), pattern=pattern, envelope=envelope
    )
