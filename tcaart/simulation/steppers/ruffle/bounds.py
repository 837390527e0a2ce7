"""Where a sheet may not go, as a plane for each vertex. One past its plane goes no further."""

import numpy as np

from tcaart.numerics.arrays import Array


def above(places: Array, floors: Array) -> Array:
    return _planes(places, np.broadcast_to([0, 0, -1], places.shape), places[:, 2] - floors)


def outside_shaft(places: Array, middle: Array, radius: float) -> Array:
    inwards = (middle - places) * (1, 1, 0)
    distances = np.hypot(inwards[:, 0], inwards[:, 1]) + 1e-9
    return _planes(places, inwards / distances[:, None], distances - radius)


def _planes(places: Array, normals: Array, room: Array) -> Array:
    heights = np.einsum("ni,ni->n", places, normals) + room.clip(0)
    return np.column_stack([normals, heights]).astype(np.float32)
