"""From a volume to its body: a sampled solid, or for a skin's finish an exact mesh."""

from dataclasses import replace

import numpy as np

from tcaart.bodies import boxes
from tcaart.bodies.body import Body, BodyPart, Solid
from tcaart.bodies.layout import Layout
from tcaart.bodies.shaping import as_drawn, shaping_of
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.runtime import preview_quality
from tcaart.simulation.volume import Volume


def body_of(volume: Volume, layout: Layout | None = None) -> Body:
    """A preview is always sampled."""
    body, factor = _at_true_size(volume, layout), volume.recipe.form.enlargement
    return body if factor == 1 else _enlarged(body, factor)


def _at_true_size(volume: Volume, layout: Layout | None) -> Body:
    if volume.recipe.form.is_cut:
        return _of_panel(volume, layout)
    volume = as_drawn(volume, framed=False)
    solid = shaping_of(volume).solid(layout)
    if not solid.stock or preview_quality.is_preview():
        return solid.without_stock()
    from tcaart.meshes.exact import finished

    return finished.body_of(solid, volume)


def _of_panel(volume: Volume, layout: Layout | None) -> Body:
    form = volume.recipe.form.model_copy(update={"smooth": "field", "panel": "pierced"})
    volume = replace(volume, recipe=volume.recipe.model_copy(update={"form": form}))
    if preview_quality.is_preview():
        return shaping_of(as_drawn(volume, framed=False)).solid(layout)
    from tcaart.meshes.laser import extrusion, panels

    return extrusion.extruded(panels.panel_of(volume), form)


def _enlarged(body: Body, factor: float) -> Body:
    """About the origin of its meshes, with its exact parts."""

    def scaled(mesh: TriangleMesh) -> TriangleMesh:
        return TriangleMesh((mesh.vertices * factor).astype(mesh.vertices.dtype), mesh.faces)

    solid = replace(
        boxes.scaled(body.solid, factor),
        parts=tuple(part._replace(mesh=scaled(part.mesh)) for part in body.solid.parts),
        corner=None if body.solid.corner is None else body.solid.corner * factor,
    )
    if isinstance(body, Solid):
        return solid
    every = (*body.parts, body.outside, *body.materials)
    larger = {part: _enlarged_part(part, factor) for part in dict.fromkeys(every)}
    return replace(
        body,
        parts=tuple(larger[part] for part in body.parts),
        outside=larger[body.outside],
        materials=tuple(larger[part] for part in body.materials),
        solid=solid,
        origin=body.origin * factor,
        file=body.file and (body.file[0], np.diag([factor] * 3 + [1]) @ body.file[1]),
    )


def _enlarged_part(part: BodyPart, factor: float) -> BodyPart:
    """Its slivers must be mended again, since its vertices are rounded again."""
    from tcaart.meshes.exact import rounding
    from tcaart.meshes.exact.traced import TracedMesh

    own = TracedMesh(part.mesh, np.arange(len(part.mesh.faces)))
    mesh, faces = rounding.in_single_precision(own.moved(np.full(3, factor), np.zeros(3)))
    on_file = None if part.on_file is None else part.on_file[faces]
    return replace(part, mesh=mesh, on_file=on_file, is_exact=part.is_exact[faces])
