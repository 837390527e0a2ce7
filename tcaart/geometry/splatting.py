"""Carrying values from a cloud's points to the samples of a grid near it.

A sample takes the mean of the points about its foot on the surface. Their weights fall with how
much further they are than the nearest one, so they are as sharp far from the surface as on it.
"""

from dataclasses import dataclass

import numpy as np

from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import PointCloud
from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.runtime import jit, progress, threads

_WIDTH = 1.9  # spacings, at which a weight falls to 0
_GAP = 0.85  # spacings: hardly any place on the surface is further from a point
_CHUNK = 1 << 20  # samples


@dataclass(frozen=True, eq=False)
class Band:
    """The samples near the surface. Lengths are in millimetres."""

    samples: Array
    """Their flat indices."""

    height: Floats
    """Above the surface, along its normal."""

    edge: Floats
    """From the nearest open edge, along the surface; below 0 beyond it. It runs past corners."""

    values: Floats
    """Of shape (channels, samples)."""


def splat(
    cloud: PointCloud,
    values: Array,
    corner: Array,
    pitch: float,
    shape: Shape,
    reach: float,
    among: Mask | None = None,
) -> Band:
    """Sample (i, j, k) lies at corner + pitch × (i, j, k). `values` has a row for each channel.

    The first is carried along its slope, or the points' uneven places would ruffle its outlines.
    Only the points `among` these count, if they are given.
    """
    order = np.argsort(cloud.points[:, 0], kind="stable")
    order = order if among is None else order[among[order]]
    places = ((cloud.points[order] - corner) / pitch).astype(np.float32)
    widths = (_WIDTH * cloud.spacing[order] / pitch).astype(np.float32)
    # Each channel is a value, and a slope that carries it from the point to the sample.
    levels = np.vstack([np.zeros(len(cloud)), np.minimum(cloud.edge, 1e3), values, cloud.spacing])
    gradient = cloud_fields.gradient(cloud, values[0])
    rises = [unit(cloud.smoothed(cloud.normals)), cloud.inward, gradient]
    slopes = (np.stack(rises, axis=1)[order] * pitch).astype(np.float32)
    levels, band = np.ascontiguousarray(levels.T[order], np.float32), reach / pitch
    furthest = float(np.hypot(band, 1.2 * widths.max())) + 1

    def slab(span: tuple[int, int]) -> tuple[Array, Array]:
        progress.report("shaping", span[0], shape[0])
        some = slice(*np.searchsorted(places[:, 0], [span[0] - furthest, span[1] + furthest]))
        nearest = np.full((span[1] - span[0], *shape[1:]), np.inf, np.float32)
        near = places[some], widths[some], band, span[0]
        _find_nearest(*near, nearest)
        samples = np.flatnonzero(nearest < np.inf)
        rows = np.empty(nearest.shape, np.int32)
        rows.flat[samples] = np.arange(len(samples))
        sums = np.zeros((len(samples), 1 + levels.shape[1]), np.float32)
        _add(*near, nearest, rows, levels[some], slopes[some], sums)
        means = (sums[:, 1:] / sums[:, :1]).T
        # Past the tip of an ear the normals point aside, and would put a sample far too low.
        least = np.sqrt(np.maximum(nearest.flat[samples] * pitch**2 - (_GAP * means[-1]) ** 2, 0))
        least *= np.clip(means[1] / means[-1] - 0.5, 0, 1)  # Beside an edge, the points thin out.
        means[0] = np.copysign(np.maximum(np.abs(means[0]), least), means[0])
        return samples + span[0] * nearest[0].size, means[:-1]

    spans = threads.shares(shape[0], max(_CHUNK // (shape[1] * shape[2]), 8))
    samples, means = zip(*threads.each(slab, spans), strict=True)
    height, edge, *rest = np.concatenate(means, axis=1)
    return Band(np.concatenate(samples), height, edge, np.array(rest))


@jit.inline
def _within(at: float, radius: float, first: int, count: int) -> tuple[int, int]:
    return max(int(np.ceil(at - radius)), first), min(int(np.floor(at + radius)) + 1, first + count)


@jit.kernel
def _find_nearest(places: Floats, widths: Floats, band: float, first: int, nearest: Floats) -> None:
    """The squared distance to the nearest point, for the samples in the band."""
    nx, ny, nz = nearest.shape
    for n in range(len(places)):
        x, y, z = places[n, 0], places[n, 1], places[n, 2]
        limit = band * band + 0.4 * widths[n] ** 2
        i0, i1 = _within(x, np.sqrt(limit), first, nx)
        j0, j1 = _within(y, np.sqrt(limit), 0, ny)
        for i in range(i0, i1):
            for j in range(j0, j1):
                across = np.float32((i - x) ** 2 + (j - y) ** 2)
                k0, k1 = _within(z, np.sqrt(limit - across), 0, nz) if across < limit else (0, 0)
                for k in range(k0, k1):
                    at = np.uint64(i - first), np.uint64(j), np.uint64(k)
                    nearest[at] = min(nearest[at], across + (np.float32(k) - z) ** 2)


@jit.kernel
def _add(
    places: Floats, widths: Floats, band: float, first: int, nearest: Floats, rows: Array,
    levels: Floats, slopes: Floats, sums: Floats,
) -> None:  # fmt: skip
    nx, ny, nz = nearest.shape
    for n in range(len(places)):
        x, y, z, width = places[n, 0], places[n, 1], places[n, 2], widths[n] ** 2
        limit = band * band + 1.4 * width
        i0, i1 = _within(x, np.sqrt(limit), first, nx)
        j0, j1 = _within(y, np.sqrt(limit), 0, ny)
        for i in range(i0, i1):
            for j in range(j0, j1):
                across = np.float32((i - x) ** 2 + (j - y) ** 2)
                k0, k1 = _within(z, np.sqrt(limit - across), 0, nz) if across < limit else (0, 0)
                for k in range(k0, k1):
                    at = np.uint64(i - first), np.uint64(j), np.uint64(k)
                    further = across + (np.float32(k) - z) ** 2 - nearest[at]
                    if -width < further < width:
                        weight, row = (1 - further / width) ** 3, rows[at]
                        sums[row, 0] += weight
                        for c in range(3):
                            rise = slopes[n, c, 0] * (i - x) + slopes[n, c, 1] * (j - y)
                            sums[row, 1 + c] += weight * (rise + slopes[n, c, 2] * (k - z))
                        for c in range(levels.shape[1]):
                            sums[row, 1 + c] += weight * levels[n, c]
