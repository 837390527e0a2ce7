"""A batch of rays from the camera, a row each. One kernel casts them, and others colour them.

So a picture compiles only the kernels of its own material and light.
"""

from collections.abc import Callable

from tcaart.geometry import vectors
from tcaart.numerics.arrays import Array, Vector
from tcaart.pictures import tracing
from tcaart.pictures.camera import Camera
from tcaart.pictures.tracing import Distances
from tcaart.runtime import jit

KIND, COVER, DIRECTION, PLACE, NORMAL, COLOUR, COLUMNS = 0, 1, 2, 5, 8, 11, 14
"""Where each thing begins in a row. The colour is in linear light, and times the cover."""

Caster = Callable[[Array, Array, Array], None]
"""Given some pixels, counted along the rows, and places within a pixel, it fills a batch."""


@jit.inline
def read(rays: Array, row: int, column: int) -> Vector:
    return rays[row, column], rays[row, column + 1], rays[row, column + 2]


@jit.inline
def met(rays: Array, row: int) -> tuple[int, Vector, Vector, Vector]:
    """What a ray met, where, the normal there, and the ray's own way."""
    kind = int(rays[row, KIND])
    return kind, read(rays, row, PLACE), read(rays, row, NORMAL), read(rays, row, DIRECTION)


@jit.inline
def write(rays: Array, row: int, column: int, value: Vector) -> None:
    rays[row, column], rays[row, column + 1], rays[row, column + 2] = value


@jit.inline
def aimed(camera: Camera, x: float, y: float) -> Vector:
    """From the eye to a place on the screen, which is given in pixels."""
    point = vectors.step(vectors.step(camera.corner, x, camera.across), y, camera.down)
    return vectors.minus(point, camera.eye)


@jit.inline
def record(rays: Array, row: int, kind: int, way: Vector, place: Vector, normal: Vector) -> None:
    rays[row, KIND], rays[row, COVER] = kind, 1.0
    write(rays, row, DIRECTION, way)
    write(rays, row, PLACE, place)
    write(rays, row, NORMAL, normal)


@jit.kernel
def cast(
    solid: Distances, camera: Camera, width: int, spots: Array, samples: Array, rays: Array
) -> None:
    """A sampled solid's `Caster`, once it has its first three arguments."""
    for spot in range(len(spots)):
        y, x = divmod(spots[spot], width)
        for i in range(len(samples)):
            way = vectors.unit(aimed(camera, x + samples[i, 0], y + samples[i, 1]))
            kind, place, normal = tracing.trace(solid, camera.eye, way)
            record(rays, spot * len(samples) + i, kind, way, place, normal)
