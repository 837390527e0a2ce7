"""Mitsuba, in the variant that needs no compiler: how it is run, and cameras as its sensors."""

from typing import Any, NamedTuple

import mitsuba as mi
import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures.camera import Camera
from tcaart.runtime import signals, threads

mi.set_variant("scalar_rgb")
mi.set_log_level(mi.LogLevel.Error)  # It would print.

__all__ = ["Sensor", "load", "mi", "parallel", "placed", "rays", "render", "rgb", "sensor_of"]
_CLEAR = 3.0  # radii of the object, from its middle to an orthographic sensor
_FAR = 1e3  # radii: an eye beyond this sends parallel rays


def load(kind: str, **properties: Any) -> Any:
    # In parallel, lights would be listed in any order, and the same seed would pick others.
    return mi.load_dict({"type": kind, **properties}, parallel=False, optimize=False)


def rgb(colour: Any) -> dict[str, Any]:
    return {"type": "rgb", "value": np.broadcast_to(colour, 3).tolist()}


def placed(x: Array, y: Array, z: Array, origin: Array) -> Any:
    """The transform that takes the axes and the origin to these."""
    matrix = np.eye(4)
    matrix[:3] = np.transpose([x, y, z, origin])
    return mi.ScalarTransform4f(matrix.tolist())


def render(scene: Any, integrator: Any, sensor: Any, seed: int) -> Array:
    import drjit

    if drjit.thread_count() != threads.count():
        drjit.set_thread_count(threads.count())
    # Mitsuba stops at Ctrl-C by a handler of its own, and does not quite put Python's back.
    with signals.deferred():
        return np.array(integrator.render(scene, sensor, seed=seed), np.float32)


class Sensor(NamedTuple):
    sensor: dict[str, Any]
    """Without its film and its sampler."""

    width: int
    height: int


def sensor_of(camera: Camera, width: int, height: int) -> Sensor:
    """The camera's lengths are radii of the object, from its middle."""
    eye, corner, across, down = map(np.array, camera)
    pixel = float(np.linalg.norm(across))
    right, up = across / pixel, -down / pixel
    ahead, middle = np.cross(up, right), corner + (across * width + down * height) / 2
    distance, half = float((middle - eye) @ ahead), pixel * width / 2
    if distance > _FAR:
        origin = middle - (middle @ ahead + _CLEAR) * ahead
        return parallel(origin, half * right, half * up, width, height)
    sensor = {
        "type": "perspective",
        "to_world": placed(-right, up, ahead, eye),
        "fov": float(2 * np.degrees(np.arctan(half / distance))),
        "principal_point_offset_x": float((middle - eye) @ right / (pixel * width)),
        "principal_point_offset_y": float((eye - middle) @ up / (pixel * height)),
    }
    return Sensor(sensor, width, height)


def parallel(origin: Array, right: Array, up: Array, width: int, height: int) -> Sensor:
    """`right` and `up` each span as many pixels as half of the width."""
    ahead = np.cross(up, right)
    to_world = placed(-right, up, ahead / np.linalg.norm(ahead), origin)
    return Sensor({"type": "orthographic", "to_world": to_world, "near_clip": 1e-5}, width, height)


def rays(camera: Camera, rows: Array, columns: Array) -> Array:
    """From the eye to these places on the screen, of shape (rows, columns, 3)."""
    corner = np.subtract(camera.corner, camera.eye)
    return corner + rows[:, None, None] * camera.down + columns[:, None] * camera.across
