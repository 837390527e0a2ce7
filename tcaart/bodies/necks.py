"""Finding a large part that hangs on a thin strut, whichever way that runs.

A front spreads through the solid from one end. Wherever it is, each connected part of what lies
ahead hangs on its own stretch of the front.
"""

from dataclasses import dataclass

import numpy as np

from tcaart.bodies.body import Solid
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.union_find import root_of
from tcaart.runtime import jit, simd

_SLANT = 1.25  # A front's area for each of its samples is from 1 to √3, by the strut's direction.
_SIZEABLE = 0.02  # of the solid
_AHEAD = 12  # samples


@dataclass(frozen=True, eq=False)
class Neck:
    load: float
    """The smaller side's volume, over the area and the object's longest side."""

    volume: float
    area: float
    at: Array
    """In samples."""

    least_section: float | None
    """The smallest area that any sizeable part hangs on."""

    _ranks: Array
    _first: int

    def part(self) -> Mask:
        """The side that lies ahead of the front."""
        labels, _ = topology.components(self._ranks >= self._first, [False] * 3)
        return labels == labels[*self.at]


def weakest(solid: Solid) -> Neck:
    inside = np.pad(solid.signed_distance() > 0, 1)
    count = int(np.count_nonzero(inside))
    ranks = np.where(inside, np.int32(-1), np.int32(-2))
    del inside
    strides = tuple(sign * step // 4 for step in ranks.strides for sign in (1, -1))
    found = np.array([0, 1, 0, 0, count], np.int64)
    work, steps = np.zeros((4, count), np.int32), np.zeros(count, np.uint8)
    _spread(ranks.ravel(), strides, _SIZEABLE * count, work, steps, found)
    samples, front, place, first, least = found.tolist()
    cell = float(np.prod(solid.spacing))
    face = _SLANT * cell ** (2 / 3)
    return Neck(
        samples * cell / (front * face * max(solid.size)),
        samples * cell,
        front * face,
        np.array(np.unravel_index(place, ranks.shape)) - 1,
        least * face if least < count else None,
        ranks[1:-1, 1:-1, 1:-1],
        first,
    )


@jit.inline
def _fetch_round(ranks: Array, place: int, strides: tuple[int, ...]) -> None:
    """A front is scattered through memory, and would else spend its time waiting for it."""
    for stride in strides:
        simd.prefetch(ranks, place + stride)


@jit.kernel
def _spread(
    ranks: Array, strides: tuple[int, ...], sizeable: float, work: Array, steps: Array, found: Array
) -> None:
    """Rank the samples as the front meets them, then gather them again from the far end.

    `found` gets the worst part's samples, its front's, a place there, the front's first rank, and
    the least front of a sizeable part. `steps` only tells one front from the next, and may wrap.
    """
    places, parents, sizes, fronts = work[0], work[1], work[2], work[3]
    count = 0
    for seed in range(len(ranks)):
        if ranks[seed] != -1:
            continue
        first = n = count
        ranks[seed], places[count], count = count, seed, count + 1
        while n < count:
            _fetch_round(ranks, places[min(n + _AHEAD, count - 1)], strides)
            for stride in strides:
                other = places[n] + stride
                if ranks[other] == -1:
                    ranks[other], places[count], steps[count] = count, other, steps[n] + 1
                    count += 1
            n += 1
        end = count
        for n in range(count - 1, first, -1):
            _fetch_round(ranks, places[max(n - _AHEAD, 0)], strides)
            parents[n], sizes[n], own = n, 1, n
            for stride in strides:
                rank = ranks[places[n] + stride]
                root = root_of(parents, rank) if rank > n else own
                if root != own:
                    if sizes[root] > sizes[own]:
                        own, root = root, own
                    parents[root] = own
                    sizes[own] += sizes[root]
            if steps[n - 1] == steps[n]:
                continue
            for m in range(n, end):
                fronts[root_of(parents, m)] += 1
            for m in range(n, end):
                root = root_of(parents, m)
                front = fronts[root]
                if front:
                    hanging, fronts[root] = min(sizes[root], count - first - sizes[root]), 0
                    if hanging * found[1] > found[0] * front:
                        found[0], found[1], found[2], found[3] = hanging, front, places[m], n
                    if hanging > sizeable:
                        found[4] = min(found[4], front)
            end = n
