"""The colour of glass: a ray is bent at each of its first surfaces, and tinted between them."""

import numpy as np

from tcaart.geometry import vectors
from tcaart.machine import jit
from tcaart.numerics.arrays import Array, Field, Vector
from tcaart.pictures import probing, rays, shading, tracing
from tcaart.pictures.shading import Shader
from tcaart.pictures.surroundings import Surroundings, from_camera, look_up

_INDEX = 1.45
_SURFACES = 2  # after the first
_STEPS = 10
_TINTING = 0.12  # of the object's size: so much glass gives the light its colour


@jit.kernel
def paint(depth: Field, leaps: Field, room: Surroundings, shader: Shader, batch: Array) -> None:
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind == tracing.MISS:
            continue
        albedo = shading.albedo_at(shader, kind, p, normal)
        front = _fresnel(ray, normal)
        outer = look_up(room.sharp, from_camera(probing.mirrored(ray, normal), room.right))

        way, side, through = _bent(ray, normal, 1 / _INDEX), -1.0, 0.0
        p, passed, inner = vectors.step(p, -0.2, normal), 1.0, (0.0, 0.0, 0.0)
        for _ in range(_SURFACES):
            far, left = probing.probe(depth, leaps, p, way, side, _STEPS)
            through += far if side < 0 else 0.0
            if left <= 0:
                break
            p = vectors.step(p, far, way)
            normal = vectors.step((0.0, 0.0, 0.0), side, probing.normal_at(depth, p))
            weight = shading.eased(3 * left)
            # Where glass turns away, light is trapped in it, and shows the darker room.
            share = (
                weight * shading.eased((0.85 + vectors.dot(way, normal)) / 0.7) * 0.75
                + 0.05 * weight
            )
            glint = look_up(room.sharp, from_camera(probing.mirrored(way, normal), room.right))
            inner, passed = vectors.step(inner, passed * share, glint), passed * (1 - share)
            through += weight * (0.05 * max(shader.box) if side > 0 else 0.0)
            way = _bent(way, normal, _INDEX if side < 0 else 1 / _INDEX)
            p, side = vectors.step(p, -0.2, normal), -side

        beyond = look_up(room.broad, from_camera(way, room.right))
        astray = min(0.12 + 1.2 * (1 - vectors.dot(way, ray)), 0.8)
        thickness = 0.3 + through / (_TINTING * max(shader.box))
        for channel in range(3):
            behind = shader.background[channel]
            behind += astray * (beyond[channel] - behind)
            seen = (passed * behind + inner[channel]) * albedo[channel] ** thickness
            batch[i, rays.COLOUR + channel] = seen + front * (outer[channel] - seen)


@jit.inline
def _fresnel(way: Vector, normal: Vector) -> float:
    return 0.07 + 0.93 * min(max(1 + vectors.dot(way, normal), 0.0), 1.0) ** 3


@jit.inline
def _bent(way: Vector, normal: Vector, ratio: float) -> Vector:
    """By Snell's law. A ray that could not leave goes along the surface."""
    cosine = -vectors.dot(way, normal)
    leaving = np.sqrt(max(1 - ratio * ratio * (1 - cosine * cosine), 0.04))
    return vectors.unit(vectors.step(way, cosine - leaving / ratio, normal))
