"""Mitsuba, in the variant that needs no compiler, and the one way in which it is run."""

from typing import Any

import mitsuba as mi
import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.runtime import signals, threads

mi.set_variant("scalar_rgb")
mi.set_log_level(mi.LogLevel.Error)  # It would print.

__all__ = ["load", "mi", "placed", "render", "rgb"]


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
