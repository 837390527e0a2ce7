"""A solid's finished meshes, and the verdict on them."""

import dataclasses
from typing import Any

from tcaart.meshes import verdict
from tcaart.meshes.meshing import surfaces_of
from tcaart.meshes.parts import Assembly, Part
from tcaart.recipe import writing
from tcaart.recipe.schema import Recipe
from tcaart.recipe.styles import style_of
from tcaart.solids.solid import Solid


def assemble(solid: Solid, recipe: Recipe, rename: writing.Rename) -> Assembly:
    form, style = recipe.form, style_of(recipe)
    surfaces = surfaces_of(solid, form)
    if form.max_triangles:
        from tcaart.meshes.simplifying import simplified

        surfaces = [simplified(surfaces[0], form.max_triangles, solid.pitch)]
    names = ("live", "dead") if solid.two_tone else (form.part,)
    parts = map(Part, names, (style.surface[0], style.cut[0]), surfaces)
    return Assembly(tuple(parts), recipe.title, writing.text(recipe, rename), solid.open)


def account(assembly: Assembly, solid: Solid, recipe: Recipe) -> dict[str, Any]:
    """The report's `mesh`. An open surface cannot be printed, and gets no verdict."""
    surface = outside = assembly.joined()
    if solid.open:
        return verdict.extent(surface)
    if solid.two_tone:
        whole = dataclasses.replace(solid, pattern=solid.depth(), envelope=None, two_tone=False)
        outside = surfaces_of(whole, recipe.form)[0]
    return {"crumbs_dropped": 0, **solid.repairs} | verdict.judge(surface, outside, recipe.form)
