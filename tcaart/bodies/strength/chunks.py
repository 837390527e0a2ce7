"""Cutting a solid into connected chunks, whose borders lie at its narrowest places.

It is a compact watershed: a flood runs from seeds through the deepest samples first, and slows with
its distance from its seed. So two floods meet at a neck if there is one, and halfway if not.
"""

import math

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, simd

_LEVELS = 40  # for each factor of e in depth
_DELAY = 14  # levels by which a flood lags at one radius from its seed
_LAST = 255
_SLOPE = 0.35  # A sample from which the depth rises faster is on no ridge, and is no seed.
_LEAST_RADIUS = 3.0  # samples
_IN_BULK, _IN_SHEETS = 500, 2500  # about the most chunks: those in bulk cost the solver more
_TOO_MANY = 8000
_VOID, _UNSEEN = -1, -2  # labels. An unseen sample has its level subtracted too.


def padded(distance: Floats) -> Floats:
    """With a layer of void round it. No sample is then deeper than the box allows."""
    depth = np.pad(distance.astype(np.float32, copy=False), 1, constant_values=-np.inf)
    for axis in range(3):
        layers = np.moveaxis(depth, axis, 0)
        for n in range(1, min(int(REACH) + 1, len(layers) - 1)):
            for layer in (layers[n], layers[-1 - n]):
                np.minimum(layer, np.float32(n - 0.5), out=layer)
    return depth


def chunks_of(depth: Floats) -> tuple[Array, float]:
    """Each sample's chunk, negative in the void; and the chunks' radius, in samples."""
    places = np.flatnonzero(depth > 0).astype(np.int32)
    depths = depth.ravel()[places]
    area = np.count_nonzero(depths < 1) / 2
    radius = max(_LEAST_RADIUS, math.cbrt(len(places) / _IN_BULK), math.sqrt(area / _IN_SHEETS))
    own = (_LEVELS * np.log((REACH + 0.5) / (np.minimum(depths, REACH) + 0.5))).astype(np.uint8)
    order = np.argsort(own, kind="stable")
    ranked, levels = places[order], own[order]
    del depths, order
    labels = np.full(depth.shape, _VOID, np.int32)
    seeds, queue = np.empty((len(places), 3), np.int32), np.zeros((len(places) + 1, 2), np.int32)

    def flood(candidates: Array, due: Array, yields: bool) -> Array:
        """The places of its seeds."""
        flat, ends = labels.ravel(), np.zeros((2, _LAST + 1), np.int32)
        flat[places] = _UNSEEN - own.astype(np.int32)
        count = _flood(depth, candidates, due, yields, _DELAY / radius, flat, seeds, queue, ends)
        return np.ravel_multi_index(tuple(seeds[:count].T), depth.shape).astype(np.int32)

    # A rough, thin sheet has a neck at every step. A longer wait passes over the slighter ones.
    for wait in (_DELAY, 2 * _DELAY, 4 * _DELAY):
        if len(found := flood(ranked, levels.astype(np.int32) + wait, True)) < _TOO_MANY:
            break
    # Then the seeds start together, and so share fairly.
    flood(found, own[np.searchsorted(places, found)].astype(np.int32), False)
    return labels, radius


@jit.inline
def _indices(place: int, ny: int, nz: int) -> tuple[int, int, int]:
    """Unsigned division is the quicker."""
    row = np.uint32(place) // np.uint32(nz)
    x = int(np.uint32(row) // np.uint32(ny))
    return x, int(row) - x * ny, place - int(row) * nz


@jit.inline
def _is_on_ridge(depth: Floats, x: int, y: int, z: int) -> bool:
    for n in range(27):
        i, j, k = n // 9 - 1, n // 3 % 3 - 1, n % 3 - 1
        if depth[x + i, y + j, z + k] - depth[x, y, z] > _SLOPE * math.sqrt(i * i + j * j + k * k):
            return False
    return True


@jit.kernel
def _flood(
    depth: Floats,
    candidates: Array,
    due: Array,
    yields: bool,
    lag: float,
    labels: Array,
    seeds: Array,
    queue: Array,
    ends: Array,
) -> int:
    """Label the samples, and count the seeds: the candidates not reached by the level they are due.

    A candidate that `yields` waits until that level is done. Each level has a linked list in
    `queue`, of a place and the next entry, from `ends[0]` to `ends[1]`. Entry 0 is none.
    """
    _, ny, nz = depth.shape
    count = entries = taken = level = 0
    while level <= _LAST:
        entry = ends[0, level]
        is_seed = not (entry and yields) and taken < len(due) and due[taken] <= level
        if is_seed:
            place, taken = int(candidates[taken]), taken + 1
            if labels[place] > _UNSEEN:
                continue
        elif entry:
            place, following = int(queue[entry, 0]), queue[entry, 1]
            ends[0, level] = following
            for step in (0, nz, -nz, ny * nz, -ny * nz):
                simd.prefetch(labels, queue[following, 0] + step)
        else:
            level += 1
            continue
        x, y, z = _indices(place, ny, nz)
        if is_seed:
            if not _is_on_ridge(depth, x, y, z):
                continue
            labels[place], seeds[count, 0], seeds[count, 1], seeds[count, 2] = count, x, y, z
            count += 1
        label = labels[place]
        x, y, z = x - seeds[label, 0], y - seeds[label, 1], z - seeds[label, 2]
        late = int(lag * math.sqrt(x * x + y * y + z * z))
        for step in (1, -1, nz, -nz, ny * nz, -ny * nz):
            other = np.uint64(place + step)
            if labels[other] > _UNSEEN:
                continue
            when = min(max(_UNSEEN - labels[other] + late, level), _LAST)
            labels[other], entries = label, entries + 1
            queue[entries, 0], queue[entries, 1] = other, 0
            if ends[0, when]:
                queue[ends[1, when], 1] = entries
            else:
                ends[0, when] = entries
            ends[1, when] = entries
    return count
