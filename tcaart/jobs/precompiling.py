"""What other cores compile, while the first `make` after installing grows its pattern.

They take the kernels that it needs last: those of the picture and of the verdict's last checks, and
then those of the layers.
"""

from functools import partial

import numpy as np

from tcaart.bodies import necks
from tcaart.bodies.body import Solid
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import layers, thickness, validity, verdict
from tcaart.pictures import bulb_light, lighting, metal_and_glass, photo, shading
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.styles import style_of
from tcaart.runtime import jit, threads, warm_up
from tcaart.simulation.volume import as_volume

_TETRAHEDRON = TriangleMesh(
    np.eye(4, 3, -1, np.float32), np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]], np.int32)
)


def begin(recipe: Recipe) -> None:
    if threads.count() == 1 or warm_up.is_running():
        return
    if _awaits_painters(recipe):
        warm_up.start([partial(_draw, recipe.picture.style, recipe.picture.light), _check])
    if threads.count() > 2 and jit.awaits_caching(layers.cut_faces):
        warm_up.start([_judge_layers])


def _awaits_painters(recipe: Recipe) -> bool:
    if recipe.picture.is_sliced or photo.is_wanted(recipe):
        return False
    material = style_of(recipe).material
    painters: list[object] = [shading.paint]
    if material.metal or material.glass:
        painters = [metal_and_glass.paint_metal if material.metal else metal_and_glass.paint_glass]
    painters += [bulb_light.paint] if recipe.picture.light == "inside" else []
    return any(map(jit.awaits_caching, painters))


def _draw(style: str, light: str | None) -> None:
    from tcaart.pictures.scene import Scene

    distance = np.ones((3, 3, 3), np.float32)
    volume = as_volume(distance, {"picture.size": 8}).with_picture(style=style, light=light)
    Scene(Solid(distance, (1, 1, 1)), volume).draw(light=lighting.none())


def _check() -> None:
    validity.soundness(_TETRAHEDRON)
    thickness.thin_share(_TETRAHEDRON, np.ones(4, np.float32), 1.0)
    necks.weakest(Solid(np.ones((3, 3, 3), np.float32), (1, 1, 1)))


def _judge_layers() -> None:
    verdict.layers_in(_TETRAHEDRON)
