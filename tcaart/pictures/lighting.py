"""Shadows and ambient occlusion, worked out for the whole object before any pixel is drawn.

Light from one direction is carried through the grid plane by plane, and dimmed where it meets
solid. That costs a few operations a sample instead of a ray a pixel, leaves no speckle, and
spreads a little at each plane, as the shadow of a broad lamp does.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures.camera import vector
from tcaart.runtime import jit, threads

MARGIN = 4
"""Empty samples round each grid of light."""

_KEY_SIDE, _SKY_SIDE, _GROUND_SIDE = 128, 64, 40  # the most samples along the object
_SKY_RAYS, _GROUND_RAYS = 32, 48
_FROM_BELOW = 0.5  # the ground's brightness, as a share of the sky's
_LAMP_RADIUS = 0.3  # radians


class Light(NamedTuple):
    """Each grid has a `step`: the solid's samples between two of its own."""

    lamp: Vector
    key: Floats
    """The share of the lamp that each place sees."""

    key_step: float
    sky: Floats
    """(a, bx, by, bz) at each place: a surface with normal n receives a + b·n."""

    sky_step: float
    ground: Floats
    """The shadow on the ground, from 0 to 1."""

    ground_step: float
    ground_margin: float


def none() -> Light:
    dark = np.zeros((4, 4, 4, 4), np.float32)
    return Light((0.0, 0.0, 1.0), dark[0], 1.0, dark, 1.0, dark[0, 0], 1.0, 0.0)


def illuminate(
    distance: Floats,
    lamp: Array,
    floor: float,
    reach: float = 0,
    *,
    has_key: bool = True,
    has_sky: bool = True,
) -> Light:
    """The light round a solid that stands at height `floor`. It goes `reach` samples into it."""
    key_step, sky_step, ground_step = (
        max(max(distance.shape) / side, 1.0) for side in (_KEY_SIDE, _SKY_SIDE, _GROUND_SIDE)
    )
    rays = spiral(_SKY_RAYS, -1)
    strength = np.interp(rays[:, 2], [-0.3, 0.5], [_FROM_BELOW, 1]) * 4 / _SKY_RAYS
    weights = strength[:, None] * np.column_stack([np.full(_SKY_RAYS, 0.25), rays / 2])
    axes, clear = np.abs(rays).argmax(axis=1), _transmittance(distance, sky_step, reach)
    tasks: list[Callable[[], Array]] = [
        lambda: _ground(
            _transmittance(distance, ground_step, reach), lamp, floor / ground_step + MARGIN
        ),
        lambda: _key(_transmittance(distance, key_step, reach), lamp) if has_key else none().key,
        *(partial(_gather, clear, rays[axes == a], weights[axes == a]) for a in range(3 * has_sky)),
    ]
    ground, key, *skies = threads.each(lambda task: task(), tasks)
    sky = np.stack(list(skies[0] + skies[1] + skies[2]), axis=-1) if skies else none().sky
    margin = MARGIN + _GROUND_SIDE * 3 // 2
    return Light(vector(lamp), key, key_step, sky, sky_step, ground, ground_step, float(margin))


def _key(clear: Floats, lamp: Array) -> Floats:
    return np.ascontiguousarray(_gather(clear, lamp[None], np.ones((1, 1)))[0])


def _transmittance(distance: Floats, step: float, reach: float) -> Floats:
    """The share of light that passes each sample of a coarser grid."""

    def passed(distances: Floats) -> Floats:
        return 1 - np.clip(distances / np.float32(step) + np.float32(0.25), 0, 1)

    def between(side: int) -> tuple[Array, Floats]:
        at = np.arange(int((side - 1) / step) + 1) * step
        below = np.minimum(at.astype(np.intp), side - 2)
        return below, (at - below).astype(np.float32)

    def plane(x: int, share: np.float32) -> Floats:
        values = passed(distance[x]) * (1 - share) + passed(distance[x + 1]) * share
        values = values[ys] * (1 - dy[:, None]) + values[ys + 1] * dy[:, None]
        return values[:, zs] * (1 - dz) + values[:, zs + 1] * dz

    if step > 1:  # A plane at a time, as the whole grid may be large.
        xs, (ys, dy), (zs, dz) = map(between, distance.shape)
        clear = np.stack(list(map(plane, *xs)))
    else:
        clear = passed(distance)
    if reach:
        clear += (1 - clear) * np.float32(np.exp(-step / reach))
    return np.pad(clear, (MARGIN, MARGIN + 1), constant_values=1)


def spiral(count: int, lowest: float) -> Array:
    """Directions spread evenly over the sphere above z = `lowest`."""
    z = lowest + (1 - lowest) * (np.arange(count) + 0.5) / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def _gather(clear: Floats, rays: Array, weights: Array) -> Floats:
    """Σ weights[ray] × the light from that ray, for rays that share their main axis."""
    main = int(np.abs(rays[0]).argmax())
    clear = np.ascontiguousarray(np.moveaxis(clear, main, 0))
    count, rows, columns = clear.shape
    total = np.zeros((weights.shape[1], count, rows * columns), np.float32)
    for ray, weight in zip(rays, weights.astype(np.float32), strict=True):
        dy, dz = np.delete(ray, main) / abs(ray[main]) * (1 - 1e-9)
        planes = np.ones((2, (rows + 4) * columns), np.float32)
        _sweep(clear.reshape(count, -1), columns, ray[main] > 0, dy, dz, weight, planes, total)
    return np.moveaxis(total.reshape(-1, *clear.shape), 1, main + 1)


@jit.kernel
def _sweep(
    clear: Floats, columns: int, backwards: bool, dy: float, dz: float,
    weight: Floats, planes: Floats, total: Floats,
) -> None:  # fmt: skip
    count, size = clear.shape
    y, z = int(np.floor(dy)), int(np.floor(dz))
    fy, fz = np.float32(dy - y), np.float32(dz - z)
    at = (2 + y) * columns + z
    a, b = planes[0, at:], planes[0, at + 1 :]
    c, d = planes[0, at + columns :], planes[0, at + columns + 1 :]
    leaving, arriving = planes[0, 2 * columns :], planes[1]
    for step in range(count):
        x = count - 1 - step if backwards else step
        for i in range(size):
            near, far = a[i] + fz * (b[i] - a[i]), c[i] + fz * (d[i] - c[i])
            arriving[i] = near + fy * (far - near)
        for channel in range(len(weight)):
            share = weight[channel]
            for i in range(size):
                total[channel, x, i] += share * arriving[i]
        for i in range(size):
            leaving[i] = arriving[i] * clear[x, i]
        for i in range(0, size, columns):  # What leaves one side must not enter the other.
            leaving[i] = leaving[i + columns - 1] = 1


def _ground(clear: Floats, lamp: Array, floor: float) -> Floats:
    """The lamp's shadow and the sky's, each the mean of many sharp ones, fading with distance."""
    reach = _GROUND_SIDE * 3 // 2
    layers = np.ascontiguousarray(np.moveaxis(clear, 2, 0))
    shape = (clear.shape[0] + 2 * reach, clear.shape[1] + 2 * reach)
    side = np.array([lamp[1], -lamp[0], 0]) / np.hypot(lamp[0], lamp[1])
    cone = spiral(_GROUND_RAYS, np.cos(_LAMP_RADIUS))
    cone = cone[:, :1] * side + cone[:, 1:2] * np.cross(side, lamp) + cone[:, 2:] * lamp
    shadow = np.zeros(shape, np.float32)
    for rays, strength, blur in ((cone, 0.4, 0.8), (spiral(2 * _GROUND_RAYS, 0.15), 0.6, 1.0)):
        dark = np.zeros(shape, np.float32)
        for x, y, z in rays:
            lit = np.ones(shape, np.float32)
            _project(layers, floor, reach, -x / max(z, 0.05), -y / max(z, 0.05), lit)
            dark += 1 - lit
        shadow += strength / len(rays) * ndimage.gaussian_filter(dark, blur)
    x, y = np.ix_(*(np.linspace(-1, 1, side) for side in shape))
    fade = np.clip((0.95 - np.hypot(x, y)) / 0.7, 0, 1)
    shadow *= fade**2 * (3 - 2 * fade)
    return shadow


@jit.kernel
def _project(layers: Floats, floor: float, reach: int, dx: float, dy: float, lit: Floats) -> None:
    """Dim the ground by each layer, moved along the light by its height."""
    count, rows, columns = layers.shape
    for z in range(count):
        x, y = reach + (z - floor) * dx, reach + (z - floor) * dy
        left, near = int(np.ceil(x)), int(np.ceil(y))
        fx, fy = np.float32(left - x), np.float32(near - y)
        first, last = max(0, -near), min(columns - 1, lit.shape[1] - near)
        for i in range(max(0, -left), min(rows - 1, len(lit) - left) if first < last else 0):
            a, b = layers[z, i, first:], layers[z, i + 1, first:]
            row = lit[left + i, near + first : near + last]
            for j in range(len(row)):
                low, high = a[j] + fy * (a[j + 1] - a[j]), b[j] + fy * (b[j + 1] - b[j])
                row[j] *= low + fx * (high - low)
