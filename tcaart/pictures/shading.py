"""The colour, in linear light, of the background and of matt surfaces such as clay or wax."""

from typing import NamedTuple

from tcaart.geometry import vectors
from tcaart.numerics import interpolation
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.pictures import lighting, rays, tracing
from tcaart.pictures.environments import EnvironmentMaps
from tcaart.pictures.lighting import Light
from tcaart.recipe.styles import Material
from tcaart.runtime import jit

_LIFT = 1.3  # Light is read this many of its samples off the surface, clear of its own shadow.


class Shader(NamedTuple):
    ramps: Array
    """The colours of the surface and of the cuts, in linear light, of shape (2, steps, 3)."""

    tint: Floats
    """The place along the ramps, from 0 to 1, on a grid that spans the box."""

    species_light: Array
    """Colours from species, of shape (3, x, y, z), on a grid that spans the box; or else empty."""

    by_species: tuple[bool, bool]
    """Whether the surface, and the cuts, take the colour map in place of their ramp."""

    overhang: float
    """Where a normal's z is below this, the tint is at least a third."""

    background: Vector
    transparent: bool
    floor: float
    material: Material
    box: Vector


@jit.kernel
def paint(light: Light, room: EnvironmentMaps, shader: Shader, batch: Array) -> None:
    material = shader.material
    for i in range(len(batch)):
        kind, p, normal, ray = rays.met(batch, i)
        if kind == tracing.MISS:
            continue
        albedo, near = albedo_at(shader, kind, p, normal), nearness(shader, light, p)
        sky, facing = sky_at(light, p, normal) * near, vectors.dot(normal, light.lamp)
        lamp = highlight = seen = 0.0
        if facing > 0 or material.wax > 0:
            seen = key_at(light, p, normal) * near**2
            lamp = material.key * max(facing, 0.0) * seen
            highlight = lamp * ggx_highlight(normal, light.lamp, ray, material.roughness)

        cosine = interpolation.clamp(-vectors.dot(normal, ray), 0.0, 1.0)
        # What a glaze mirrors: a sky that is brighter above, and a broad window round the lamp.
        mirrored = vectors.step(ray, 2 * cosine, normal)
        window = smoothstep((vectors.dot(mirrored, light.lamp) - 0.85) / material.roughness + 0.3)
        glaze = sky * (0.75 + 0.55 * mirrored[2] + 2.2 * window)
        grazing = (1 - cosine) ** 2
        shine = material.gloss * (0.08 * highlight + (0.04 + 0.45 * grazing**2) * glaze)
        shine *= room.exposure
        rim = max(material.edge, 0.0) * grazing * sky * room.exposure
        line = 1.0
        if kind == tracing.SURFACE:
            line += min(material.edge, 0.0) * interpolation.clamp((0.4 - cosine) * 12, 0.0, 0.96)

        # The sky alone would bring a white near the top of the range, and leave none for its form.
        white = smoothstep((0.3 * albedo[0] + 0.55 * albedo[1] + 0.15 * albedo[2] - 0.4) / 0.45)
        white *= 0.0 if material.edge < 0 else 1.0 if kind == tracing.SURFACE else 0.35
        sky = material.glow + (1 - material.glow) * sky
        fill = material.sky * (1 - white * (0.46 - 0.08 * facing))
        within = 0.5 * seen * (1 - max(facing, 0.0)) + 0.5 * max(1 - sky, 0.0)
        within *= material.wax * material.key
        lamp *= 1 - 0.16 * white
        for channel in range(3):
            own, lamp_colour = albedo[channel], room.lamp_colour[channel]
            # What hides the sky has this colour too, and passes some of it on, again and again.
            bounced = sky / (1 - (0.55 - 0.25 * white) * own * (1 - sky))
            lit = lamp * lamp_colour + fill * room.sky_colour[channel] * bounced
            if material.wax > 0:  # Light that has been through wax has a deeper colour.
                deep = own / max(albedo[0], albedo[1], albedo[2], 1e-6)
                lit *= 1 - material.wax * (0.3 + 0.7 * (1 - deep * deep) * max(1 - sky, 0.0))
                lit += within * lamp_colour * deep**4
            batch[i, rays.COLOUR + channel] = shine + line * own * (lit + rim)


@jit.subroutine
def albedo_at(shader: Shader, kind: int, p: Vector, normal: Vector) -> Vector:
    if shader.by_species[kind]:
        light, box = shader.species_light, shader.box
        return _read(light[0], box, p), _read(light[1], box, p), _read(light[2], box, p)
    tint = interpolation.clamp(_read(shader.tint, shader.box, p), 0.0, 1.0)
    if normal[2] < shader.overhang and p[2] > shader.floor + 0.1:
        tint = max(tint, 1 / 3)
    albedo = shader.ramps[kind, int(tint * (shader.ramps.shape[1] - 1))]
    return albedo[0], albedo[1], albedo[2]


@jit.subroutine
def _read(grid: Floats, box: Vector, p: Vector) -> float:
    nx, ny, nz = grid.shape
    place = p[0] / box[0] * (nx - 1), p[1] / box[1] * (ny - 1), p[2] / box[2] * (nz - 1)
    return interpolation.trilinear(grid, place)


@jit.inline
def sky_at(light: Light, p: Vector, normal: Vector) -> float:
    sky = interpolation.harmonic(light.sky, _lifted(p, normal, light.sky_step), normal)
    return interpolation.clamp(sky, 0.0, 1.0)


@jit.inline
def key_at(light: Light, p: Vector, normal: Vector) -> float:
    return interpolation.spline(light.key, _lifted(p, normal, light.key_step))[3]


@jit.inline
def nearness(shader: Shader, light: Light, p: Vector) -> float:
    """The lamp is not infinitely far, so even a flat face has a gradient."""
    return 1 + 0.55 * vectors.dot(vectors.step(p, -0.5, shader.box), light.lamp) / max(shader.box)


@jit.inline
def ggx_highlight(normal: Vector, lamp: Vector, ray: Vector, roughness: float) -> float:
    """The highlight of a small lamp, by GGX."""
    halfway, width = vectors.dot(normal, vectors.unit(vectors.minus(lamp, ray))), roughness**4
    return width / (4 * (halfway * halfway * (width - 1) + 1) ** 2)


@jit.inline
def smoothstep(share: float) -> float:
    share = interpolation.clamp(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)


@jit.inline
def _lifted(p: Vector, normal: Vector, step: float) -> Vector:
    margin = float(lighting.MARGIN)
    return vectors.step(vectors.step((margin, margin, margin), 1 / step, p), _LIFT, normal)


@jit.kernel
def paint_background(light: Light, shader: Shader, eye: Vector, batch: Array) -> None:
    """For the rays that miss: the background, with the shadow on the ground."""
    for i in range(len(batch)):
        if batch[i, rays.KIND] != tracing.MISS:
            continue
        shadow = shadow_along(light, shader.floor, eye, rays.read(batch, i, rays.DIRECTION))
        lit = 0.0 if shader.transparent else 1 - shadow
        rays.write(batch, i, rays.COLOUR, vectors.step((0.0, 0.0, 0.0), lit, shader.background))
        batch[i, rays.COVER] = 0.7 * shadow if shader.transparent else 1.0


@jit.subroutine
def shadow_along(light: Light, floor: float, origin: Vector, way: Vector) -> float:
    """From 0 to 1, where a ray meets the ground."""
    if way[2] >= 0 or origin[2] <= floor:
        return 0.0
    p = vectors.step(origin, (floor - origin[2]) / way[2], way)
    x = p[0] / light.ground_step + light.ground_margin
    y = p[1] / light.ground_step + light.ground_margin
    if 1 < x < light.ground.shape[0] - 2 and 1 < y < light.ground.shape[1] - 2:
        return _between(light.ground, x, y)
    return 0.0


@jit.inline
def _between(grid: Floats, x: float, y: float) -> float:
    """By quadratic B-splines."""
    i, j = int(x - 0.5), int(y - 0.5)
    x, y = x - 0.5 - i, y - 0.5 - j
    wx = (1 - x) * (1 - x) / 2, 0.5 + x * (1 - x), x * x / 2
    wy = (1 - y) * (1 - y) / 2, 0.5 + y * (1 - y), y * y / 2
    value = 0.0
    for a in range(3):
        for b in range(3):
            value += wx[a] * wy[b] * grid[i + a, j + b]
    return value
