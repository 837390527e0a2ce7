"""Growing an inner piece, for the mesh that the outer one takes."""

from pathlib import Path

import numpy as np

from tcaart.bodies.body import Body
from tcaart.bodies.finishes.plain import outer_face
from tcaart.bodies.shaping import as_drawn, shaping_of
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.assembling import outside_of
from tcaart.meshes.bodies import body_of
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array
from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import preview_quality, scratch
from tcaart.runtime.errors import collected_warnings, warn
from tcaart.simulation import checkpoints
from tcaart.simulation.growth import grow
from tcaart.simulation.volume import Volume

_OF_THE_BODY = ("foot", "overhang", "pieces", "cavities", "refine", "deviation", "max_triangles")


def make(recipe: Recipe, is_for_skin: bool, checkpoint: Path | None) -> dict[str, Array]:
    """Its `vertices` and `faces`, the `ages` of a grown one's vertices, and its `warnings`.

    A skin grows on an open ruffle's sheet, which it gives a wall of its own.
    """
    with collected_warnings() as heard, preview_quality.previewing(False):
        # A checkpoint would copy what is only in memory.
        checkpoint = None if any(map(scratch.find, inputs.files_of(recipe))) else checkpoint
        volume = grow(recipe, checkpoint=checkpoint)
        if checkpoint:
            checkpoints.discard(checkpoint)
        volume.require_pattern()
        is_sheet = is_for_skin and recipe.model.grows_sheet and volume.surface.is_wall
        for key in filter(recipe.form.is_set, _OF_THE_BODY if is_sheet else ()):
            warn(f"form.{key} has no effect on a sheet that takes a skin. Set the outer one.")
        if recipe.form.supports:
            warn("form.supports has no effect on an inner piece. Set the outer one.")
        mesh, ages = outer_face(as_drawn(volume)) if is_sheet else _body_with_ages(volume)
    return {
        "vertices": mesh.vertices.astype(np.float32),
        "faces": mesh.faces.astype(np.int32),
        "warnings": np.array([each for each in heard if str(checkpoint) not in each], str),
    } | ({} if ages is None else {"ages": ages.astype(np.float32)})


def _body_with_ages(volume: Volume) -> tuple[TriangleMesh, Array | None]:
    volume = as_drawn(volume, framed=False)
    body = body_of(volume)
    mesh = outside_of(body, volume.recipe.form)
    return mesh, _ages_at(mesh.vertices, body, volume) if volume.recipe.has_age else None


def _ages_at(places: Array, body: Body, volume: Volume) -> Array:
    ages = shaping_of(volume).concentration_in(body.solid, "age")
    shares = (places - body.origin) / body.solid.size
    return filters.at_points(ages, shares * (np.array(ages.shape) - 1))
