"""The built-in exact parts, and closed meshes, as manifold3d's solids about the origin."""

import math
from typing import Any

import numpy as np
from manifold3d import CrossSection, Manifold

from tcaart.geometry import images, manifolds, mesh_files, outlines
from tcaart.geometry.oriented_mesh import oriented
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.runtime.errors import InputError

_SAG = 0.004  # mm between a circle and its chords
_LOOP_SEGMENTS = 64


def _segments(diameter: float) -> int:
    return 4 * int(np.clip(math.pi / 4 * math.sqrt(diameter / 4 / _SAG) + 1, 8, 128))


def cylinder(across: float) -> Any:
    return Manifold.cylinder(across, across / 2, across / 2, _segments(across), True)


def box(across: float) -> Any:
    return Manifold.cube((across,) * 3, center=True)


def ball(across: float) -> Any:
    return Manifold.sphere(across / 2, min(_segments(2.5 * across), 320))


def loop(hole: float, wire: float) -> Any:
    section = CrossSection.circle(wire / 2, _LOOP_SEGMENTS // 2).translate(((hole + wire) / 2, 0))
    return section.revolve(max(_segments(hole), _LOOP_SEGMENTS))


def lettering(text: str) -> Any:
    loops = outlines.loops_of(images.lettering(text)) if text.strip() else []
    if not loops:
        raise InputError("A part's text is blank. Give it some letters.")
    return CrossSection(loops).simplify(0.15).extrude(1)


def of_file(path: mesh_files.Source) -> Any:
    """Its bodies are united, and its openings closed if it has any."""
    mesh = mesh_files.read(path)
    vertices, number = np.unique(mesh.vertices + np.float32(0), axis=0, return_inverse=True)
    welded = TriangleMesh(vertices, number.ravel()[mesh.faces])
    if (solid := _solid(welded)) is None:
        solid = _solid(oriented(mesh, exact=True).closed())
    if solid is None:
        raise InputError(f"{path} is not a closed solid, as an exact part must be. Repair it.")
    bodies = solid.decompose()
    if len(bodies) > 1 and min(body.volume() for body in bodies) > 0:
        return sum(bodies[1:], bodies[0])
    return solid


def _solid(mesh: TriangleMesh) -> Any:
    """None, if the mesh is open or inside-out."""
    solid = manifolds.if_closed(mesh)
    return solid if solid is not None and solid.volume() > 0 else None
