"""Which samples a mesh holds, by the votes of rays along each axis."""

import math

import numpy as np

from tcaart.geometry.voxels import triangles
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import jit, threads


def vote(corners: Array, shape: tuple[int, int, int]) -> Mask:
    votes = np.zeros(shape, np.int8)
    for order in ([0, 1, 2], [0, 2, 1], [1, 2, 0]):
        _scan(np.ascontiguousarray(corners[:, :, order], np.float32), votes.transpose(order))
    return votes > 0


def _scan(corners: Array, votes: Array) -> None:
    """Add the votes of the rays along the last axis."""
    extents = triangles.extents_along(corners, 0)

    def slab(span: tuple[int, int]) -> None:
        turns = np.zeros((span[1] - span[0], votes.shape[1], votes.shape[2] + 1), np.int16)
        for batch in triangles.batches(extents, span, 1):
            _cross(span[0], batch, corners, turns)
        ballots = np.empty(votes[slice(*span)].shape, np.int8)
        _count_votes(turns, ballots)
        votes[slice(*span)] += ballots

    threads.each(slab, threads.spans(len(votes), triangles.SLAB))


@jit.kernel
def _cross(first: int, batch: Array, corners: Array, turns: Array) -> None:
    nx, ny, last = turns.shape[0], turns.shape[1], turns.shape[2] - 1
    for t in batch:
        a, b, c = triangles.corners_of(corners, t)
        i0, i1 = triangles.between(
            min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), 0.001, first, first + nx
        )
        j0, j1 = triangles.between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), 0.001, 0, ny)
        for i in range(i0, i1):
            for j in range(j0, j1):
                turn, height = triangles.hit(a, b, c, i * triangles.FINE, j * triangles.FINE)
                if turn != 0:
                    turns[i - first, j, min(max(math.ceil(height), 0), last)] += turn


@jit.kernel
def _count_votes(turns: Array, ballots: Array) -> None:
    for i in range(ballots.shape[0]):
        for j in range(ballots.shape[1]):
            total = winding = 0
            for k in range(turns.shape[2]):
                total += turns[i, j, k]
            # A ray that does not unwind met a hole or a flipped face. It only breaks ties.
            weight = 3 if total == 0 else 1
            for k in range(ballots.shape[2]):
                winding += turns[i, j, k]
                ballots[i, j, k] = weight if winding != 0 and winding != total else -weight
