"""What `form.overhang` adds: ceilings that are drawn down, and props under hanging tips.

The axes are z, x, y, and lengths are in samples.
"""

import math

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.geometry import ball_unions
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.numerics.interpolation import trilinear
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads

_WORTH = 4  # times a prop's own volume must hang on it
_SLIMMEST = 25  # radii of length
_IN_LAYER = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])


class CeilingOffset:
    """How far they come down. It changes slowly, and is kept on a grid `step` times as coarse."""

    def __init__(self, shape: Shape, step: int) -> None:
        self.step, self.lengths = step, np.zeros(np.add(shape, 2 * step) // step, np.float32)

    def add_round(self, places: Array, weights: Array, spread: float, most: float) -> None:
        """More, where more of the space within `spread` is one of these places."""
        shares = self._gathered(places, weights) / self.step**3
        shares = ndimage.gaussian_filter(shares, max(spread / self.step, 1), truncate=3)
        self.lengths += np.float32(most) * np.sqrt(shares.clip(0, 1))

    def reach_round(self, places: Array, radius: float, length: float) -> None:
        """At least this length, within a radius of any of these places."""
        near = self._gathered(places, None).clip(0, 1)
        near = ndimage.maximum_filter(near, 2 * round(radius / self.step) + 3)
        np.maximum(self.lengths, length * ndimage.uniform_filter(near, 3), out=self.lengths)

    def applied(self, distance: Floats, bound: Floats | None) -> Floats:
        """Each sample takes the most of its own distance and those within the drop above it."""
        grown, limit = distance.copy(), distance[:0] if bound is None else bound
        spans = threads.spans(len(distance) - 1, 16)
        threads.over(_draw, spans, distance, self.lengths, self.step, limit, grown)
        return grown

    def _gathered(self, places: Array, weights: Array | None) -> Floats:
        shape = self.lengths.shape
        cells = np.ravel_multi_index(tuple(np.rint(places / self.step).astype(np.intp)), shape)
        return np.bincount(cells, weights, math.prod(shape)).astype(np.float32).reshape(shape)


@jit.kernel
def _draw(
    start: int, stop: int, distance: Floats, drop: Floats, step: int, bound: Floats, grown: Floats
) -> None:
    nz, nx, ny = distance.shape
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                best, most = 1.0 * distance[k, i, j], 1.0 * bound[k, i, j] if len(bound) else REACH
                if most <= best or drop[k // step, i // step, j // step] < 1e-3:
                    continue
                height = min(k + trilinear(drop, (k / step, i / step, j / step)), nz - 1.001)
                top = int(height)
                for z in range(k + 1, top + 1):
                    best = max(best, distance[z, i, j])
                low, high = distance[top, i, j], distance[top + 1, i, j]
                grown[k, i, j] = min(max(best, low + (height - top) * (high - low)), most)


def propped(pattern: Floats, distance: Floats, lost: Mask, run: float, radius: float) -> Floats:
    """`distance` is the whole solid's, and `lost` what trimming takes of it."""
    grown = pattern
    for tip, load in _tips(distance > 0, lost, _WORTH * 8 * radius**3):
        wide = float(np.clip(load ** (1 / 3) / 9, radius, 2.5 * radius))
        foot = _foothold(distance, tip, 0.75 * run, int(_SLIMMEST * wide))
        if foot is None or load < _WORTH * math.pi * wide**2 * (tip[0] - foot[0]):
            continue
        ends = np.array([foot, tip + np.array([wide, 0, 0])])
        low = np.maximum(ends.min(axis=0) - wide - REACH, 0).astype(int)
        window = tuple(map(slice, low, (ends.max(axis=0) + wide + REACH).astype(int)))
        grown = pattern.copy() if grown is pattern else grown
        centres = np.linspace(ends[0] - low, ends[1] - low, 3 * int(np.ptp(ends[:, 0])) + 2)
        grown[window] = fittings.united(
            grown[window], ball_unions._exact(centres, wide, grown[window].shape)
        )
    return grown


def _tips(solid: Mask, lost: Mask, least: float) -> list[tuple[Array, float]]:
    """Where a large loss begins in mid-air, and each such place's share of it."""
    labels, _ = ndimage.label(lost)
    sizes = np.bincount(labels[lost])
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if sizes[number] < least or not box[0].start:
            continue
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
        pieces, count = ndimage.label(here := solid[box], _IN_LAYER)
        is_tip = np.ones(count + 1, bool)
        is_tip[pieces[1:][here[:-1]]] = is_tip[pieces[labels[box] != number]] = False
        at = np.argwhere(is_tip[pieces])
        own, corner = pieces[*at.T], [side.start for side in box]
        tips = [at[own == piece].mean(axis=0) + corner for piece in np.flatnonzero(is_tip)]
        found += [(tip, sizes[number] / len(tips) ** 0.5) for tip in tips]
    return found


def _foothold(distance: Floats, tip: Array, run: float, longest: int) -> Array | None:
    """The nearest firm place in the cone beneath a tip, or the bed."""
    for z in range(int(tip[0]) - 2, max(int(tip[0]) - longest, -1), -1):
        reach = run * (tip[0] - z)
        low = np.maximum(tip[1:] - reach, 0).astype(int)
        high = (tip[1:] + reach + 1).astype(int)
        near = np.argwhere(distance[z, low[0] : high[0], low[1] : high[1]] > 1) + low
        if len(near) and (aside := np.linalg.norm(near - tip[1:], axis=1)).min() <= reach:
            return np.array([z, *near[aside.argmin()]], float)
    return np.array([0, *tip[1:]]) if tip[0] <= longest else None
