"""The colour of rays that miss the object: the background, with the shadow on the ground."""

from tcaart.geometry import vectors
from tcaart.machine import jit
from tcaart.numerics.arrays import Array, Field, Vector
from tcaart.pictures import rays, tracing
from tcaart.pictures.lighting import Light
from tcaart.pictures.shading import Shader


@jit.kernel
def paint(light: Light, shader: Shader, eye: Vector, batch: Array) -> None:
    for i in range(len(batch)):
        if batch[i, rays.KIND] != tracing.MISS:
            continue
        shadow = shadow_along(light, shader.floor, eye, rays.read(batch, i, rays.WAY))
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
def _between(grid: Field, x: float, y: float) -> float:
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
