"""A solid's finished meshes, and the verdict on them."""

import dataclasses
from typing import Any

from tcaart.bodies.body import Solid
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import verdict
from tcaart.meshes.assembly import Assembly, MeshPart
from tcaart.meshes.meshing import surfaces_of
from tcaart.recipe import writing
from tcaart.recipe.form import Form
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.styles import style_of


def finished(solid: Solid, form: Form) -> list[TriangleMesh]:
    """A mesh for each material. Exact parts come last, so that nothing else can move them."""
    surfaces = surfaces_of(solid, form)
    if form.max_triangles:
        from tcaart.meshes.simplifying import simplified

        spare = 2 * sum(len(part.mesh.faces) for part in solid.parts)
        budget = max(form.max_triangles - spare, form.max_triangles // 2)
        surfaces = [simplified(surfaces[0], budget, solid.pitch)]
    if solid.parts:
        from tcaart.meshes import booleans

        surfaces = booleans.with_parts(surfaces, solid)
    return surfaces


def whole_of(solid: Solid, form: Form) -> TriangleMesh:
    """The outside of all its materials together."""
    if solid.two_tone:
        solid = dataclasses.replace(solid, pattern=solid.depth(), envelope=None, two_tone=False)
    return finished(solid, form)[0]


def assemble(solid: Solid, recipe: Recipe, rename: writing.Rename) -> Assembly:
    form, style = recipe.form, style_of(recipe)
    surfaces = finished(solid, form)
    names = ("live", "dead") if solid.two_tone else (form.part,)
    parts = map(MeshPart, names, (style.surface[0], style.cut[0]), surfaces)
    return Assembly(tuple(parts), recipe.title, writing.text(recipe, rename), solid.open)


def mesh_report(assembly: Assembly, solid: Solid, recipe: Recipe) -> dict[str, Any]:
    """The report's `mesh`. An open surface cannot be printed, and gets no verdict."""
    surface = outside = assembly.joined()
    if solid.open:
        return verdict.extent(surface)
    if solid.two_tone:
        outside = whole_of(solid, recipe.form)
    return {"crumbs_dropped": 0, **solid.repairs} | verdict.judge(
        surface, outside, solid, recipe.form
    )
