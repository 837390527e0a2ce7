"""A body's meshes and materials in Mitsuba's world, where its middle is 0 and its radius 1."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import mitsuba as mi
import numpy as np

from tcaart.bodies.body import Solid
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import assembling
from tcaart.numerics.arrays import Array
from tcaart.pictures import drawn_meshes
from tcaart.pictures.camera import Camera, vector
from tcaart.pictures.colours import SUPPORTS, linear
from tcaart.pictures.photo.renderer import load
from tcaart.pictures.vertex_colours import VertexColours
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.styles import Material
from tcaart.runtime import progress

_FRONT = {"type": "mesh_attribute", "name": "vertex_colour"}
_BACK = {"type": "mesh_attribute", "name": "vertex_back"}
_SATIN = 0.3  # A rougher metal looks painted.
_GLASS = 1.5  # its index of refraction
_WHITEST = 0.97  # Nothing gives back all of the light.


class Substance(NamedTuple):
    front: dict[str, Any]
    back: dict[str, Any]
    """The other side of an open surface."""

    bounces: int
    samples: int
    """For each pixel, unless the recipe says."""

    crossings: int = 1
    """The surfaces that light passes to take the colour, each of which has its share of it."""


def substance_of(look: Material, is_open: bool, is_lamp: bool) -> Substance:
    front, back = (_scattering(look, side, is_open, is_lamp) for side in (_FRONT, _BACK))
    if look.glass:
        return Substance(front, back, 24, 13, 1 if is_open else 4)
    if look.wax:
        return Substance(front, back, 10, 13)
    return Substance(front, back, 7, 16)


def _scattering(
    look: Material, colour: dict[str, Any], is_open: bool, is_lamp: bool
) -> dict[str, Any]:
    if look.glass:
        kind = "thindielectric" if is_open else "dielectric"
        return {"type": kind, "int_ior": _GLASS, "specular_transmittance": colour}
    opaque = {
        "type": "principled",
        "base_color": colour,
        "metallic": look.metal,
        "roughness": min(look.roughness, _SATIN) if look.metal else look.roughness,
        "specular": 0.25 + 0.5 * look.gloss,
    }
    # Light is scattered as it enters, and again as it leaves. 2 would let all of it through.
    thin = {"type": "principledthin", "base_color": colour, "diff_trans": 0.42}
    if look.wax:
        sheen = {"type": "twosided", "skin": opaque | {"specular": 1.0, "roughness": 0.25}}
        return {"type": "blendbsdf", "weight": 0.35, "a": thin | {"diff_trans": 1.7}, "b": sheen}
    if is_lamp and not look.metal:
        return thin
    return {"type": "diffuse", "reflectance": colour} if look.gloss < 0.15 else opaque


class ShadedMesh(NamedTuple):
    """Lengths are in the solid's samples, and colours in linear light."""

    mesh: TriangleMesh
    normals: Array
    colours: Array
    backs: Array | None
    """The colours of an open surface's other side."""


def shaded_meshes(colouring: VertexColours, recipe: Recipe) -> Iterator[ShadedMesh]:
    body, scene = colouring.body, colouring.scene
    is_open = scene.distances.open
    if is_open and isinstance(body, Solid):
        body = dataclasses.replace(body, open=True, two_tone=False, parts=())
    progress.report("meshing")
    notch, box = np.array(scene.notch), np.array(scene.box)
    for material, whole in enumerate(assembling.meshes_of(body, recipe.form)):
        progress.report("meshing")
        mesh = TriangleMesh(colouring.in_samples(whole.vertices), whole.faces)
        if not len((mesh := drawn_meshes.cut_away(mesh, notch, box, is_open)).faces):
            continue
        is_cut = np.full(len(mesh.faces), is_open or bool(material))
        if not (is_open or scene.distances.two_tone):
            placed = TriangleMesh(colouring.in_millimetres(mesh.vertices), mesh.faces)
            is_cut = colouring.cut_faces(placed) | drawn_meshes.on_notch(mesh, notch, box)
        is_exact = (
            None if isinstance(body, Solid) else drawn_meshes.exact_faces(body, mesh, material)
        )
        mesh, ways, is_cut = drawn_meshes.drawn(mesh, is_cut, recipe, is_exact, body.solid)
        places = colouring.in_millimetres(mesh.vertices)
        backs = colouring.colours(places, ~is_cut, -ways) if is_open else None
        yield ShadedMesh(mesh, ways, colouring.colours(places, is_cut, ways), backs)
    if supports := drawn_meshes.of_supports(body, notch, recipe):
        light = np.tile(linear(SUPPORTS), (len(supports.normals), 1))
        yield ShadedMesh(supports.mesh, supports.normals, light, None)


class World:
    def __init__(self, surfaces: list[ShadedMesh], substance: Substance) -> None:
        points = np.concatenate([surface.mesh.vertices for surface in surfaces]).astype(float)
        self.middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self.radius = float(np.linalg.norm(points - self.middle, axis=1).max())
        self.points = self.placed(points[:: len(points) // 5000 + 1])
        self.floor = float(self.placed(points.min(axis=0))[2])
        self._meshes = {f"mesh{i}": self._mesh(s, substance) for i, s in enumerate(surfaces)}
        self.bare = self.among({})

    def placed(self, places: Array) -> Array:
        """From the solid's samples."""
        return (places - self.middle) / self.radius

    def camera(self, camera: Camera, fineness: float) -> Camera:
        """From samples that are so many times as fine as the solid's."""
        eye, corner, across, down = np.array(camera) / fineness
        steps = across / self.radius, down / self.radius
        return Camera(*map(vector, (self.placed(eye), self.placed(corner), *steps)))

    def among(self, others: dict[str, Any]) -> Any:
        return load("scene", **self._meshes, **others)

    def _mesh(self, surface: ShadedMesh, substance: Substance) -> Any:
        (vertices, faces), bsdf = (surface.mesh.vertices, surface.mesh.faces), substance.front
        sides = {"vertex_colour": surface.colours}
        is_opaque = substance.front["type"] in ("diffuse", "principled")
        if surface.backs is not None and is_opaque:
            bsdf = {"type": "twosided", "front": substance.front, "back": substance.back}
            sides["vertex_back"] = surface.backs
        elif surface.backs is not None:
            sides["vertex_colour"] = np.sqrt(surface.colours * surface.backs)
        properties = mi.Properties()
        properties["bsdf"] = mi.load_dict(bsdf, False)
        mesh: Any = mi.Mesh("", len(vertices), len(faces), properties, has_vertex_normals=True)
        buffers = mi.traverse(mesh)
        buffers["vertex_positions"] = self.placed(vertices).astype(np.float32).ravel()
        buffers["faces"] = faces.astype(np.uint32).ravel()
        buffers.update()
        # Only now, since new positions bring normals of Mitsuba's own.
        buffers["vertex_normals"] = surface.normals.astype(np.float32).ravel()
        buffers.update()
        for name, colours in sides.items():
            shares = np.minimum(colours, _WHITEST) ** (1 / substance.crossings)
            mesh.add_attribute(name, 3, shares.astype(np.float32).ravel())
        return mesh
