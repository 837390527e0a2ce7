"""A batch of rays from the camera, a row each. One kernel casts them, and others colour them.

So a picture compiles only the kernels of its own material and light.
"""

from tcaart.geometry import vectors
from tcaart.numerics.arrays import Array, Vector
from tcaart.pictures import tracing
from tcaart.pictures.camera import Camera
from tcaart.pictures.tracing import Distances
from tcaart.runtime import jit

KIND, COVER, WAY, PLACE, NORMAL, COLOUR, COLUMNS = 0, 1, 2, 5, 8, 11, 14
"""Where each thing begins in a row. The colour is in linear light, and times the cover."""


@jit.inline
def read(rays: Array, row: int, column: int) -> Vector:
    return rays[row, column], rays[row, column + 1], rays[row, column + 2]


@jit.inline
def met(rays: Array, row: int) -> tuple[int, Vector, Vector, Vector]:
    """What a ray met, where, the normal there, and the ray's own way."""
    kind = int(rays[row, KIND])
    return kind, read(rays, row, PLACE), read(rays, row, NORMAL), read(rays, row, WAY)


@jit.inline
def write(rays: Array, row: int, column: int, value: Vector) -> None:
    rays[row, column], rays[row, column + 1], rays[row, column + 2] = value


@jit.kernel
def cast(
    body: Distances, camera: Camera, spots: Array, width: int, samples: Array, rays: Array
) -> None:
    """Through each of the `samples` within the pixels at `spots`, counted along the rows."""
    for spot in range(len(spots)):
        y, x = divmod(spots[spot], width)
        for i in range(len(samples)):
            point = vectors.step(camera.corner, x + samples[i, 0], camera.across)
            point = vectors.step(point, y + samples[i, 1], camera.down)
            way = vectors.unit(vectors.minus(point, camera.eye))
            kind, place, normal = tracing.trace(body, camera.eye, way)
            row = spot * len(samples) + i
            rays[row, KIND], rays[row, COVER] = kind, 1.0
            write(rays, row, WAY, way)
            write(rays, row, PLACE, place)
            write(rays, row, NORMAL, normal)
