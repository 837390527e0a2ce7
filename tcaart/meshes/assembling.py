"""A body's finished meshes, and the report on them."""

import dataclasses
from functools import partial
from typing import TYPE_CHECKING, Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from tcaart.bodies.body import Body, BodyPart, MeshBody, Solid
from tcaart.geometry.readers.mesh_file import distinct
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import verdict
from tcaart.meshes.assembly import Assembly, MeshPart, MeshSupports
from tcaart.meshes.meshing import surfaces_of
from tcaart.meshes.supports.way_up import way_up
from tcaart.meshes.validity import genus
from tcaart.numerics.arrays import Array
from tcaart.recipe import writing
from tcaart.recipe.form import Form
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.styles import style_of

if TYPE_CHECKING:
    from tcaart.meshes.laser.extrusion import PanelBody
    from tcaart.meshes.supports.supporting import Supports

_supports: "WeakKeyDictionary[Body, Supports | None]" = WeakKeyDictionary()


def meshes_of(body: Body, form: Form) -> list[TriangleMesh]:
    """A mesh for each material."""
    return list(body.meshes) if isinstance(body, MeshBody) else _meshed(body, form)


def _meshed(solid: Solid, form: Form, shift: Array | None = None) -> list[TriangleMesh]:
    """Exact parts come last, so that nothing else can move them."""
    if solid.corner is not None:
        on_bed = dataclasses.replace(solid, corner=None)
        shift = (solid.corner - on_bed.origin).astype(np.float32)
        meshes = _meshed(on_bed, form, shift)
        return [TriangleMesh(mesh.vertices + shift, mesh.faces) for mesh in meshes]
    surfaces = surfaces_of(solid, form, shift)
    if form.deviation and not solid.two_tone:
        from tcaart.meshes.deviation import within_deviation

        surfaces = [within_deviation(surfaces[0], form.deviation)]
    if form.max_triangles:
        from tcaart.meshes.simplifying import simplified

        spare = 2 * sum(len(part.mesh.faces) for part in solid.parts)
        budget = max(form.max_triangles - spare, form.max_triangles // 2)
        surfaces = [simplified(surfaces[0], budget, solid.pitch)]
    if solid.parts:
        from tcaart.meshes import booleans

        surfaces = booleans.with_parts(surfaces, solid)
    return surfaces


def outside_of(body: Body, form: Form) -> TriangleMesh:
    """The outside of all its materials together."""
    if isinstance(body, Solid):
        if body.two_tone:
            whole = body.signed_distance()
            body = dataclasses.replace(body, pattern=whole, envelope=None, two_tone=False)
        return _meshed(body, form)[0]
    return body.outside.mesh


def supports_of(body: Body, form: Form, outside: TriangleMesh | None = None) -> "Supports | None":
    """Those of `form.supports`, if it needs any. They are made once for each body."""
    if not form.supports or body.solid.open:
        return None
    from tcaart.meshes.supports.supporting import supports_for

    if body not in _supports:
        _supports[body] = supports_for(body, outside or outside_of(body, form))
    return _supports[body]


def printed_outside_of(body: Body, form: Form) -> TriangleMesh:
    """Its outside as a printer meets it: one solid with its supports."""
    supports = supports_of(body, form)
    return supports.supported.mesh if supports else outside_of(body, form)


def assemble(body: Body, recipe: Recipe, rename: writing.Rename) -> Assembly:
    meshes = meshes_of(body, recipe.form)
    parts, wholes = _parts_of(body, meshes, recipe)
    text = writing.text(recipe, rename)
    assembly = Assembly(parts, recipe.title, text, body.solid.open, wholes=wholes)
    outside = None if body.solid.two_tone else meshes[0]
    if not (supports := supports_of(body, recipe.form, outside)):
        return assembly
    # With the colour and the material of the main part, they take no extruder of their own.
    main = max(parts, key=lambda part: (part.material, len(part.surface.faces)))
    name = distinct([*(part.name for part in parts), "supports"])[-1]
    part = MeshPart(name, main.colour, supports.mesh, material=main.material)
    fused = partial(_fused, body, meshes, supports, recipe)
    return dataclasses.replace(
        assembly, supports=MeshSupports(part, supports.supported.mesh, fused)
    )


def _parts_of(
    body: Body, meshes: list[TriangleMesh], recipe: Recipe
) -> tuple[tuple[MeshPart, ...], tuple[MeshPart, ...]]:
    """An assembly's `parts` and `wholes`."""
    style = style_of(recipe)
    names = ("live", "dead") if body.solid.two_tone else (recipe.form.part,)
    colours = style.surface[0], style.cut[0]
    if isinstance(body, MeshBody):
        from tcaart.meshes import model_looks

        return model_looks.parts_of(body, recipe, names, colours)
    return tuple(MeshPart(names[n], colours[n], m, material=n) for n, m in enumerate(meshes)), ()


def _fused(
    body: Body, meshes: list[TriangleMesh], supports: "Supports", recipe: Recipe
) -> tuple[MeshPart, ...]:
    fused = supports.fused_with(meshes)
    if isinstance(body, MeshBody):
        parts = []
        for part, (mesh, sources) in zip(body.wholes, fused, strict=True):
            on_file = None if part.on_file is None else np.append(part.on_file, -1)[sources]
            parts.append(BodyPart(mesh, part.material, part.name, on_file))
        body = dataclasses.replace(body, parts=tuple(parts), materials=())
    return _parts_of(body, [each.mesh for each in fused], recipe)[0]


def mesh_report(assembly: Assembly, body: Body, recipe: Recipe) -> dict[str, Any]:
    """The report's `mesh`. An open surface cannot be printed, and gets no verdict."""
    mesh = outside = assembly.joined()
    if assembly.open:
        return verdict.extent(mesh)
    if recipe.form.is_cut:
        from tcaart.meshes.laser import verdict as laser_verdict

        return laser_verdict.judge(cast("PanelBody", body), recipe.form)
    if body.solid.two_tone:
        outside = outside_of(body, recipe.form)
    more: dict[str, Any] = {"way_up": up} if (up := way_up(body, recipe)) else {}
    if supports := supports_of(body, recipe.form):
        more |= {"supported": supports.supported.mesh, "supports": supports.facts}
        more |= {} if supports.is_valid else {"valid": False}
    facts = verdict.judge(mesh, outside, body, recipe.form, **more)
    if recipe.finish == "lace" and facts["valid"]:
        facts["holes"] = genus(outside)
    return facts
