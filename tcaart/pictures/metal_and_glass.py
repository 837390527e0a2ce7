"""The colour of metal, which mirrors the room and itself, and of glass, which bends a ray."""

import numpy as np

from tcaart.geometry import vectors
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures import rays, shading, tracing
from tcaart.pictures.environments import EnvironmentMaps, from_camera, look_up
from tcaart.pictures.lighting import Light
from tcaart.pictures.shading import Shader
from tcaart.runtime import jit

_METAL_STEPS = 14
_SATIN = 0.14  # A cut is duller by this, since a flat mirror would show one colour and no form.

_INDEX = 1.45
_SURFACES = 2  # after the first
_GLASS_STEPS = 10
_TINTING = 0.12  # of the object's size: so much glass gives the light its colour


@jit.kernel
def paint_metal(
    distance: Floats,
    skips: Floats,
    light: Light,
    room: EnvironmentMaps,
    shader: Shader,
    batch: Array,
) -> None:
    material = shader.material
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind == tracing.MISS:
            continue
        albedo = shading.albedo_at(shader, kind, p, normal)
        way = tracing.mirrored(ray, normal)
        sky, near = shading.sky_at(light, p, normal), shading.nearness(shader, light, p)
        direct = look_up(room.sharp, from_camera(way, room.right))
        halfway = vectors.unit(vectors.step(way, 1.0, normal))
        haze = look_up(room.broad, from_camera(halfway, room.right))

        start = tracing.lifted(distance, p, normal)
        far, left = tracing.probe(distance, skips, start, way, 1.0, _METAL_STEPS)
        hidden, other, second = shading.smoothstep(3 * left), albedo, direct
        if hidden > 0:
            there = vectors.step(start, far, way)
            facing = tracing.normal_at(distance, there)
            other = shading.albedo_at(shader, tracing.SURFACE, there, facing)
            onward = tracing.mirrored(way, facing)
            second = look_up(room.broad, from_camera(onward, room.right))
            # A glancing ray fades in, which softens the rim of a reflection.
            hidden *= shading.smoothstep(-vectors.dot(way, facing) / material.roughness)
        # No third ray is sent. The less sky there is, the likelier it would meet metal again.
        free = 0.15 + 0.75 * sky
        shade = min(0.25 + 1.5 * sky, 1.0)
        shade *= 1 - shading.shadow_along(light, shader.floor - 1, p, way)
        dull = 0.03 + 1 - material.metal + (_SATIN if kind == tracing.CUT else 0.0)
        fresnel = max(1 + vectors.dot(normal, ray), 0.0) ** 5
        for channel in range(3):
            own, again = albedo[channel], other[channel]
            bounced = again * second[channel] * (free + 0.3 * again * (1 - free))
            seen = (1 - hidden) * direct[channel] * shade + hidden * bounced
            seen += dull * (haze[channel] * (0.1 + sky) * near - seen)
            batch[i, rays.COLOUR + channel] = (own + (1 - own) * fresnel) * seen * near


@jit.kernel
def paint_glass(
    distance: Floats, skips: Floats, room: EnvironmentMaps, shader: Shader, batch: Array
) -> None:
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind == tracing.MISS:
            continue
        albedo = shading.albedo_at(shader, kind, p, normal)
        front = _fresnel(ray, normal)
        outer = look_up(room.sharp, from_camera(tracing.mirrored(ray, normal), room.right))

        way, side, through = _refracted(ray, normal, 1 / _INDEX), -1.0, 0.0
        p, passed, inner = vectors.step(p, -0.2, normal), 1.0, (0.0, 0.0, 0.0)
        for _ in range(_SURFACES):
            far, left = tracing.probe(distance, skips, p, way, side, _GLASS_STEPS)
            through += far if side < 0 else 0.0
            if left <= 0:
                break
            p = vectors.step(p, far, way)
            normal = vectors.step((0.0, 0.0, 0.0), side, tracing.normal_at(distance, p))
            weight = shading.smoothstep(3 * left)
            # Where glass turns away, light is trapped in it, and shows the darker room.
            turned = shading.smoothstep((0.85 + vectors.dot(way, normal)) / 0.7)
            share = weight * turned * 0.75 + 0.05 * weight
            glint = look_up(room.sharp, from_camera(tracing.mirrored(way, normal), room.right))
            inner, passed = vectors.step(inner, passed * share, glint), passed * (1 - share)
            through += weight * (0.05 * max(shader.box) if side > 0 else 0.0)
            way = _refracted(way, normal, _INDEX if side < 0 else 1 / _INDEX)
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
def _refracted(way: Vector, normal: Vector, ratio: float) -> Vector:
    """By Snell's law. A ray that could not leave goes along the surface."""
    cosine = -vectors.dot(way, normal)
    leaving = np.sqrt(max(1 - ratio * ratio * (1 - cosine * cosine), 0.04))
    return vectors.unit(vectors.step(way, cosine - leaving / ratio, normal))
