"""From a solid to its surfaces in millimetres."""

import numpy as np

from tcaart.geometry import marching_cubes
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import rims
from tcaart.numerics.arrays import Field
from tcaart.recipe.form import Form
from tcaart.solids.solid import Solid, nothing_left

_GAP = 0.004  # samples that each of two materials keeps from the other, so no vertex is shared


def surfaces_of(solid: Solid, form: Form) -> list[TriangleMesh]:
    """A mesh for each material, in a box from the origin, lowered to stand on z = 0."""
    patterns = [solid.pattern]
    if solid.two_tone:
        patterns.append(np.float32(1e-30) - solid.pattern)
    surfaces = [_in_samples(solid, pattern, form) for pattern in patterns]
    surfaces = [surface for surface in surfaces if len(surface.faces)]
    if not surfaces:
        raise nothing_left(form)
    floor = min(surface.vertices[:, 2].min() for surface in surfaces)
    for surface in surfaces:
        surface.vertices[:, 2] -= floor
        for axis, spacing in enumerate(solid.spacing):
            surface.vertices[:, axis] *= np.float64(spacing)
    return surfaces


def _in_samples(solid: Solid, pattern: Field, form: Form) -> TriangleMesh:
    envelope = None if solid.open else solid.envelope
    depths = [pattern] if envelope is None else [pattern, envelope]
    inside = np.logical_and.reduce([depth > 0 for depth in depths])
    inside.flat[solid.specks] = False
    crossing = marching_cubes.linear(*depths, gap=_GAP if solid.two_tone else 0)
    surface = marching_cubes.march(inside, crossing, capped=not solid.open)
    if not len(surface.faces):
        return surface
    if form.smooth in ("laplacian", "taubin") and not solid.two_tone:
        from tcaart.meshes.relaxing import relaxed

        surface = relaxed(surface, form.smooth, form.passes, pattern.shape)
    elif envelope is not None:
        own = pattern - np.float32(_GAP) if solid.two_tone else pattern
        surface = rims.sharpened(surface, own, envelope)
    if solid.open and solid.envelope is not None:
        surface = rims.trimmed(surface, pattern, solid.envelope)
    return surface
