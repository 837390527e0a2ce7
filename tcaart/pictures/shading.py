"""The colour of each pixel: lit in linear light, tone-mapped, and dithered against banding."""

from typing import NamedTuple

import numpy as np

from tcaart.geometry import vectors
from tcaart.machine import jit
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Field, Mask, Vector
from tcaart.pictures import lighting, tracing
from tcaart.pictures.camera import Camera
from tcaart.pictures.lighting import Light
from tcaart.pictures.tracing import Body
from tcaart.recipe.styles import Material

_LAMP_COLOUR = (1.04, 1.0, 0.94)
_SKY_COLOUR = (0.99, 0.99, 1.03)
_LIFT = 1.3  # Light is read this many of its samples off the surface, clear of its own shadow.
_SHOULDER = 0.7  # Brighter than this, light is compressed towards white.


class Shader(NamedTuple):
    ramps: Array
    """The colours of the surface and of the cuts, in linear light, of shape (2, steps, 3)."""

    tint: Field
    """The place along the ramps, from 0 to 1, on a grid that spans the box."""

    overhang: float
    """Where a normal's z is below this, the tint is at least a third."""

    background: Vector
    transparent: bool
    floor: float
    material: Material
    coding: Array
    """sRGB from 0 to 255, at even steps of the square root of linear light."""


@jit.kernel
def paint(
    body: Body, light: Light, shader: Shader, camera: Camera,
    samples: Array, top: int, wanted: Mask, pixels: Array,
) -> None:  # fmt: skip
    """Set each wanted pixel of a band to the mean of the rays through `samples` within it."""
    backdrop = 0.0 if shader.transparent else 1.0
    for row in range(len(pixels)):
        for column in range(pixels.shape[1]):
            if not wanted[row, column]:
                continue
            total, cover = (0.0, 0.0, 0.0), 0.0
            for i in range(len(samples)):
                point = vectors.step(camera.corner, column + samples[i, 0], camera.across)
                point = vectors.step(point, top + row + samples[i, 1], camera.down)
                ray = vectors.unit(vectors.step(point, -1.0, camera.eye))
                kind, p, normal = tracing.trace(body, camera.eye, ray)
                if kind == tracing.MISS:
                    shadow = _shadow(light, shader.floor, camera.eye, ray)
                    total = vectors.step(total, (1 - shadow) * backdrop, shader.background)
                    cover += 0.7 * shadow if shader.transparent else 1.0
                else:
                    colour = _shade(body.box, light, shader, kind, p, normal, ray)
                    total, cover = vectors.step(total, 1.0, colour), cover + 1
            pixels[row, column, 3] = int(255 * cover / len(samples) + 0.5)
            # Interleaved gradient noise: even, and finer than the eye resolves.
            noise = 0.06711056 * column + 0.00583715 * (top + row)
            noise = 52.9829189 * (noise - int(noise))
            noise = 0.02 + 0.96 * (noise - int(noise))
            for channel in range(3):
                at = np.sqrt(interpolation.clamp(total[channel] / (cover + 1e-9), 0.0, 1.0)) * (
                    len(shader.coding) - 2
                )
                low, high = shader.coding[int(at)], shader.coding[int(at) + 1]
                pixels[row, column, channel] = int(low + (high - low) * (at - int(at)) + noise)


@jit.subroutine
def _shadow(light: Light, floor: float, origin: Vector, ray: Vector) -> float:
    if ray[2] >= 0 or origin[2] <= floor:
        return 0.0
    p = vectors.step(origin, (floor - origin[2]) / ray[2], ray)
    x = p[0] / light.ground_step + light.ground_margin
    y = p[1] / light.ground_step + light.ground_margin
    if 0 < x < light.ground.shape[0] and 0 < y < light.ground.shape[1]:
        return interpolation.spline(light.ground, (x, y, 1.0))[3]
    return 0.0


@jit.inline
def _lifted(p: Vector, normal: Vector, step: float) -> Vector:
    margin = float(lighting.MARGIN)
    return vectors.step(vectors.step((margin, margin, margin), 1 / step, p), _LIFT, normal)


@jit.subroutine
def _shade(
    box: Vector, light: Light, shader: Shader, kind: int, p: Vector, normal: Vector, ray: Vector
) -> Vector:
    nx, ny, nz = shader.tint.shape
    place = p[0] / box[0] * (nx - 1), p[1] / box[1] * (ny - 1), p[2] / box[2] * (nz - 1)
    tint = interpolation.clamp(interpolation.trilinear(shader.tint, place), 0.0, 1.0)
    if normal[2] < shader.overhang and p[2] > shader.floor + 0.1:
        tint = max(tint, 1 / 3)
    albedo = shader.ramps[kind, int(tint * (shader.ramps.shape[1] - 1))]

    sky = interpolation.harmonic(light.sky, _lifted(p, normal, light.sky_step), normal)
    sky = interpolation.clamp(sky, 0.0, 1.0)
    # The lamp is not infinitely far, so even a flat face has a gradient.
    nearness = 1 + 0.55 * vectors.dot(vectors.step(p, -0.5, box), light.lamp) / max(box)
    sky *= nearness
    facing = vectors.dot(normal, light.lamp)
    material, lamp, highlight = shader.material, 0.0, 0.0
    if facing > 0:
        seen = interpolation.spline(light.key, _lifted(p, normal, light.key_step))[3]
        lamp = material.key * facing * seen * nearness**2
        halfway = vectors.dot(normal, vectors.unit(vectors.step(light.lamp, -1.0, ray)))
        width = material.roughness**4
        highlight = lamp * width / (4 * (halfway * halfway * (width - 1) + 1) ** 2)  # GGX

    cosine = interpolation.clamp(-vectors.dot(normal, ray), 0.0, 1.0)
    # What is mirrored: a sky that is brighter above, and a broad window round the lamp.
    mirrored = vectors.step(ray, 2 * cosine, normal)
    window = interpolation.clamp(
        (vectors.dot(mirrored, light.lamp) - 0.85) / material.roughness + 0.3, 0.0, 1.0
    )
    room = sky * (0.75 + 0.55 * mirrored[2] + 2.2 * window * window * (3 - 2 * window))
    grazing = (1 - cosine) ** 2
    shine = material.gloss * (0.08 * highlight + (0.04 + 0.45 * grazing**2) * room)
    shine *= 1 - 0.9 * material.metal
    # Light that takes the surface's colour without being scattered.
    tinted = (
        material.metal * (0.7 * highlight + 0.6 * room) + max(material.edge, 0.0) * grazing * sky
    )
    line = 1 + min(material.edge, 0.0) * interpolation.clamp((0.4 - cosine) * 12, 0.0, 0.96) * (
        kind == 0
    )
    red = _lit(albedo[0], lamp * _LAMP_COLOUR[0], sky, _SKY_COLOUR[0], tinted, material)
    green = _lit(albedo[1], lamp * _LAMP_COLOUR[1], sky, _SKY_COLOUR[1], tinted, material)
    blue = _lit(albedo[2], lamp * _LAMP_COLOUR[2], sky, _SKY_COLOUR[2], tinted, material)
    return _tone_mapped(vectors.step((shine, shine, shine), line, (red, green, blue)))


@jit.inline
def _lit(
    albedo: float, lamp: float, sky: float, sky_colour: float, tinted: float, material: Material
) -> float:
    # What hides the sky has this colour too, and passes some of it on, again and again.
    sky = material.glow + (1 - material.glow) * sky
    bounced = sky / (1 - 0.55 * albedo * (1 - sky))
    return albedo * ((lamp + material.sky * sky_colour * bounced) * (1 - material.metal) + tinted)


@jit.inline
def _tone_mapped(colour: Vector) -> Vector:
    """Keep the hue, and roll the brightest channel off towards 1."""
    peak = max(colour[0], max(colour[1], colour[2]))
    if peak <= _SHOULDER:
        return colour
    room = 1 - _SHOULDER
    mapped = 1 - room * room / (peak - _SHOULDER + room)
    white = mapped * (1 - 1 / (0.3 * (peak - mapped) + 1))
    return vectors.step((white, white, white), (mapped - white) / peak, colour)
