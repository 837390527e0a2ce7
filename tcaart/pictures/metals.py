"""The colour of metal: it mirrors the room, and itself once."""

from tcaart.geometry import vectors
from tcaart.machine import jit
from tcaart.numerics.arrays import Array, Field
from tcaart.pictures import backdrop, probing, rays, shading, tracing
from tcaart.pictures.lighting import Light
from tcaart.pictures.shading import Shader
from tcaart.pictures.surroundings import Surroundings, from_camera, look_up

_STEPS = 14
_SATIN = 0.14  # A cut is duller by this, since a flat mirror would show one colour and no form.


@jit.kernel
def paint(
    depth: Field, leaps: Field, light: Light, room: Surroundings, shader: Shader, batch: Array
) -> None:
    material = shader.material
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind == tracing.MISS:
            continue
        albedo, way = shading.albedo_at(shader, kind, p, normal), probing.mirrored(ray, normal)
        sky, near = shading.sky_at(light, p, normal), shading.nearness(shader, light, p)
        direct = look_up(room.sharp, from_camera(way, room.right))
        haze = look_up(
            room.broad, from_camera(vectors.unit(vectors.step(way, 1.0, normal)), room.right)
        )

        start = probing.lifted(depth, p, normal)
        far, left = probing.probe(depth, leaps, start, way, 1.0, _STEPS)
        hidden, other, second = shading.eased(3 * left), albedo, direct
        if hidden > 0:
            there = vectors.step(start, far, way)
            facing = probing.normal_at(depth, there)
            other = shading.albedo_at(shader, tracing.SURFACE, there, facing)
            onward = probing.mirrored(way, facing)
            second = look_up(room.broad, from_camera(onward, room.right))
            # A glancing ray fades in, which softens the rim of a reflection.
            hidden *= shading.eased(-vectors.dot(way, facing) / material.roughness)
        # No third ray is sent. The less sky there is, the likelier it would meet metal again.
        free = 0.15 + 0.75 * sky
        shade = min(0.25 + 1.5 * sky, 1.0)
        shade *= 1 - backdrop.shadow_along(light, shader.floor - 1, p, way)
        dull = 0.03 + 1 - material.metal + (_SATIN if kind == tracing.CUT else 0.0)
        fresnel = max(1 + vectors.dot(normal, ray), 0.0) ** 5
        for channel in range(3):
            own, again = albedo[channel], other[channel]
            bounced = again * second[channel] * (free + 0.3 * again * (1 - free))
            seen = (1 - hidden) * direct[channel] * shade + hidden * bounced
            seen += dull * (haze[channel] * (0.1 + sky) * near - seen)
            batch[i, rays.COLOUR + channel] = (own + (1 - own) * fresnel) * seen * near
