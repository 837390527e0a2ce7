"""A bulb in the object: where it goes, how it lights the inside, and the pattern that it throws."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.geometry import vectors
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures import rays, shading, tracing
from tcaart.pictures.camera import vector
from tcaart.pictures.environments import BULB, from_camera, look_up, map_directions
from tcaart.pictures.lighting import Light
from tcaart.pictures.shading import Shader
from tcaart.runtime import jit, threads

_SIDE = 48  # samples along the longest side, in the search
_OFF_CENTRE = 0.6  # what a sample further from the middle costs, against one more of room

_WALL = 1.25  # radii of the object, from the bulb
_SIDES = 128, 900  # the fewest and the most samples across the map
_BLUR = 0.0016  # of the map: the bulb is not a point
_NIGHT = 0.02  # the brightest that the unlit background is
_FAR = 1e4


def bulb_in(distance: Floats) -> tuple[Array, float]:
    """The roomiest hollow near the object's middle, and the room there, both in samples."""
    step = max(max(distance.shape) // _SIDE, 1)
    solid = ndimage.maximum_filter(distance > 0, step)[::step, ::step, ::step]
    places = np.argwhere(solid)
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    room = ndimage.distance_transform_edt(~solid)
    away = np.linalg.norm(np.moveaxis(np.indices(solid.shape), 0, -1) - middle, axis=-1)
    # Room counts only as far as a bulb needs it, or the open air would win.
    score = np.minimum(room, _SIDE / 12) - _OFF_CENTRE * away - 1e3 * solid
    best = np.unravel_index(score.argmax(), solid.shape)
    return np.multiply(best, step, dtype=float), float(max(room[best] - 0.5, 0.5) * step)


class Bulb(NamedTuple):
    """Lengths are in samples."""

    place: Vector
    size: float
    radius: float
    """Of the object, round the bulb."""

    power: float
    """Greater for an object that lets less light out, as a longer exposure would make it."""

    right: Vector
    """The camera's."""

    shadows: Floats
    """A map, with the wall in its middle. For each way: the share of light that gets out, and how
    far it is to the first surface, and the share blurred widely."""


def unlit(background: Vector) -> Vector:
    return vector(np.multiply(background, min(_NIGHT / max(*background, 1e-9), 1)))


def with_shadow_map(
    distance: Floats,
    skips: Floats,
    place: Array,
    room: float,
    radius: float,
    right: Array,
    pixels: int,
) -> Bulb:
    side = int(np.clip(0.4 * pixels, *_SIDES))
    ways = map_directions(side) @ np.array([right, (0, 0, 1), (-right[1], right[0], 0)])
    far, start = np.empty((side, side), np.float32), vector(place)
    threads.each(
        lambda span: _cast_from_bulb(distance, skips, start, ways[slice(*span)], far[slice(*span)]),
        threads.spans(side, 32),
    )
    free = (far == _FAR).astype(np.float32)
    sharp = ndimage.gaussian_filter(free, max(_BLUR * side, 0.7))
    broad = ndimage.uniform_filter(ndimage.uniform_filter(free, side // 8), side // 8)
    shadows = np.dstack([sharp, np.minimum(far, np.float32(1.1 * radius)), broad])
    power = 1 / (0.22 + 2 * min(float(free.mean()), 0.39))
    return Bulb(start, min(0.6 * room, 0.07 * radius), radius, power, vector(right), shadows)


@jit.kernel
def _cast_from_bulb(
    distance: Floats, skips: Floats, place: Vector, ways: Array, far: Floats
) -> None:
    for i in range(len(ways)):
        for j in range(ways.shape[1]):
            way = ways[i, j, 0], ways[i, j, 1], ways[i, j, 2]
            met, left = tracing.probe(distance, skips, place, way, 1.0, 1000)
            far[i, j] = met if left > 0 else _FAR


@jit.kernel
def paint(bulb: Bulb, light: Light, shader: Shader, eye: Vector, batch: Array) -> None:
    """Add its light to what the room has given."""
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind != tracing.MISS:
            added = _on_object(bulb, light, shader, kind, p, normal, ray)
        elif shader.transparent:
            continue
        else:
            lit = _on_room(bulb, shader.floor, eye, ray)
            added = lit, lit, lit
        towards = vectors.minus(bulb.place, eye)
        along = vectors.dot(towards, ray)
        aside, flare = vectors.step(towards, -along, ray), 0.0
        is_behind = kind != tracing.MISS and vectors.dot(vectors.minus(p, eye), ray) < along
        if not is_behind:
            flare = 4 * shading.smoothstep(2 - vectors.dot(aside, aside) / bulb.size**2)
        for channel in range(3):
            batch[i, rays.COLOUR + channel] += BULB[channel] * (added[channel] + flare)


@jit.inline
def _shadows(bulb: Bulb, way: Vector) -> Vector:
    x, y, z = from_camera(way, bulb.right)
    return look_up(bulb.shadows, (x, z, y))


@jit.inline
def _on_room(bulb: Bulb, floor: float, eye: Vector, ray: Vector) -> float:
    back = -bulb.right[1], bulb.right[0], 0.0
    wall, height = _WALL * bulb.radius, max(bulb.place[2] - floor, 0.15 * bulb.radius)
    ahead = max(vectors.dot(ray, back), 1e-9)
    t, gap = (wall + vectors.dot(vectors.minus(bulb.place, eye), back)) / ahead, wall
    if ray[2] < 0 and eye[2] > floor and (floor - eye[2]) / ray[2] < t:
        t, gap = (floor - eye[2]) / ray[2], height
    out = vectors.minus(vectors.step(eye, t, ray), bulb.place)
    distance = np.sqrt(vectors.dot(out, out)) + 1e-9
    sharp, _, broad = _shadows(bulb, vectors.unit(out))
    falling = gap / distance * (bulb.radius / distance) ** 2
    lit = falling * (bulb.power * (0.8 * sharp + 0.1 * broad) + 0.04)
    return lit / (1 + 0.7 * lit)


@jit.inline
def _on_object(
    bulb: Bulb, light: Light, shader: Shader, kind: int, p: Vector, normal: Vector, ray: Vector
) -> Vector:
    material, albedo = shader.material, shading.albedo_at(shader, kind, p, normal)
    out = vectors.minus(p, bulb.place)
    distance, way = np.sqrt(vectors.dot(out, out)) / bulb.radius, vectors.unit(out)
    behind = distance - _shadows(bulb, way)[1] / bulb.radius  # the first surface, in radii
    facing, falling = -vectors.dot(way, normal), bulb.power / (0.2 + distance * distance)
    seen = shading.smoothstep(1.6 - behind / 0.04) * max(facing, 0.0)
    towards = vectors.step((0.0, 0.0, 0.0), -1.0, way)
    shine = seen * shading.ggx_highlight(normal, towards, ray, max(material.roughness, 0.3))
    direct = 1.6 * seen * (1 - 0.7 * max(material.metal, material.glass)) + material.metal * shine
    # What has bounced fills the places that the sky does not reach.
    enclosed = 1 - min(shading.sky_at(light, p, normal) * 1.25, 1.0)
    bounced = 0.75 * enclosed * enclosed * shading.smoothstep(0.75 + 0.6 * facing)
    bounced *= 1 - 0.7 * material.glass
    clear = 0.02 * (1 - material.metal) + 0.3 * material.wax + 0.03 * material.glass
    through = clear * (1 + 0.4 * facing)
    red, green, blue = vectors.step((0.0, 0.0, 0.0), 1 / (max(albedo) + 1e-6), albedo)
    lit = falling * (direct + bounced)
    return (
        albedo[0] * (lit + falling * through * red * red) + 0.06 * lit,
        albedo[1] * (lit + falling * through * green * green) + 0.06 * lit,
        albedo[2] * (lit + falling * through * blue * blue) + 0.06 * lit,
    )
