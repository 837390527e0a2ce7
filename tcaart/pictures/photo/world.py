"""The object in Mitsuba's world, where its middle is the origin and its radius is 1."""

from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.pictures.camera import Camera, vector
from tcaart.pictures.photo.materials import Substance
from tcaart.pictures.photo.renderer import load, mi
from tcaart.pictures.photo.shaded_meshes import ShadedMesh

_WHITEST = 0.97  # Nothing gives back all of the light.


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
        if surface.backs is not None and not substance.is_translucent:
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
