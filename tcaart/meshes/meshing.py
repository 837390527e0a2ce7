"""From a solid to its surface in millimetres."""

import numpy as np

from tcaart.errors import PatternError
from tcaart.meshes import marching
from tcaart.meshes.surface import Surface
from tcaart.recipe.form import Form
from tcaart.solids.solid import Solid


def surface_of(solid: Solid, form: Form) -> Surface:
    """The solid's mesh, in a box from the origin, lowered until it stands on z = 0."""
    surface = marching.march(solid.pattern > 0, marching.linear(solid.pattern), not solid.open)
    if not len(surface.faces):
        raise PatternError('Nothing is left of the pattern. Try form.smooth = "none".')
    if form.smooth in ("laplacian", "taubin"):
        from tcaart.meshes.relaxing import relaxed

        surface = relaxed(surface, form.smooth, form.passes, solid.pattern.shape)
    vertices = surface.vertices
    vertices[:, 2] -= vertices[:, 2].min()
    for axis, spacing in enumerate(solid.spacing):
        vertices[:, axis] *= np.float64(spacing)
    return surface
