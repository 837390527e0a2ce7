"""Accretion's step in plain NumPy and SciPy: every step sums both balls afresh, by FFT."""

import numpy as np
from scipy import fft, ndimage, signal

from tcaart.runtime import threads
from tcaart.simulation.steppers.accretion import balls


def step(live, start, free, conditions, overhang=None):
    """The live shares after one step. All arrays have the stepper's margin."""
    axes = live.ndim
    beside = ndimage.correlate(live, ndimage.generate_binary_structure(axes, 1)) - live
    cells = np.argwhere(free & (live < 0.985) & (beside + 2 * live * (axes == 2) >= 0.1))
    table = np.array(
        [_at(each, (cells - 1.5) / 4) for each in np.moveaxis(conditions.table, -1, 0)]
    )
    heading = table[[0, 1, 2] if axes == 3 else [0, 2]].T
    crowding, ri, ahead, flatness, straightness = table[3:]

    with fft.set_workers(threads.count()):
        crowded = _crowded(live, start, conditions)
        mean, normals = _surface(live, cells, ri)
    speed = (1 - _at(crowded, (cells + ahead[:, None] * heading - 0.5) / 2) / crowding) / 0.6
    onwards, up = (normals * heading).sum(axis=1), heading[:, -1]
    facing = (normals[:, -1] - up * onwards) ** 2 / (1.05 - up**2)
    slowed = (1 - straightness * (1 - onwards)).clip(0) * (1 - flatness * facing).clip(0)
    speed = np.where(speed > 0, np.minimum(speed, 1) * slowed, speed)

    excess = np.minimum(2 * mean - 1, 0.999)
    depth = 0.533 * excess / (1.0001 - excess**2) ** 0.25
    share = np.minimum(0.5 + ri * (depth + 0.36 * speed) / 1.5, 1)
    share -= 2 * _at(live, cells + 3 * normals)
    if overhang:
        level = normals * (1, 1, 0) / (np.hypot(*normals.T[:2])[:, None] + 1e-9)
        below = cells - (0, 0, 1)
        support = _at(live, below - np.tan(np.radians(overhang)) * level)
        share = np.minimum(share, 0.63 + 1.3 * (np.maximum(support, live[*below.T]) - 0.63))
    grown, old = live.copy(), live[*cells.T]
    grown[*cells.T] = np.where((share > old + 0.015) & (speed >= -0.2), share, old)
    return grown


def _at(values, places):
    return ndimage.map_coordinates(values, places.T, order=1, mode="nearest")


def _crowded(live, start, conditions):
    """For each block of two cells a side."""
    pairs = [n for side in live.shape for n in (side // 2, 2)]
    within = tuple(range(1, len(pairs), 2))
    own, made = (part.reshape(pairs).mean(axis=within) for part in (live * start, live * ~start))
    mass = np.floor(
        16 * (own * conditions.weights[..., 0] + made * conditions.weights[..., 1]) + 0.5
    )
    least, total = conditions.ro.min(), conditions.walls.astype(float)
    sizes = np.rint(np.log(conditions.ro / least) / np.log(1.03))
    for size in np.unique(sizes[mass > 0]):
        ball = balls.large_ball(least / 2 * 1.03**size, live.ndim).squeeze() / balls.WHOLE
        total += signal.fftconvolve(mass * (sizes == size) / 16, ball.astype(np.float32), "same")
    return total


def _surface(live, cells, ri):
    """The small ball's mean at these cells, and the unit normals."""
    radii, sums = np.rint(8 * ri) / 8, np.zeros((1 + live.ndim, len(cells)))
    for radius in np.unique(radii):
        offsets = np.indices([2 * int(radius) + 1] * live.ndim) - int(radius)
        weights = (radius**2 - (offsets**2).sum(axis=0)).clip(0)
        for row, kernel in zip(sums, [weights, *(offsets * weights)], strict=True):
            whole = signal.fftconvolve(live, (kernel / weights.sum()).astype(np.float32), "same")
            row[radii == radius] = whole[*cells[radii == radius].T]
    return sums[0], (sums[1:] / (np.linalg.norm(sums[1:], axis=0) + 1e-9)).T
