"""A picture's colours, on the triangles of its solid."""

import dataclasses

import numpy as np
from scipy import ndimage

from tcaart.bodies import boxes
from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import as_drawn
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.meshes.assembly import Assembly, Material, MeshPart
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.pictures import colours, tracing
from tcaart.pictures.scene import Scene
from tcaart.simulation.volume import Volume

_ON_BOX = 0.02  # samples


class VertexColours:
    """Meshes are in millimetres, as they are written."""

    def __init__(self, solid: Solid, volume: Volume) -> None:
        # For a large picture, the scene would sample the solid more finely.
        self.scene = Scene(solid, as_drawn(volume).with_picture(size=8, zoom=1.0))
        self.solid, self._lowered = solid, np.array([0, 0, boxes.floor(solid)], np.float32)

    def in_samples(self, places: Array) -> Array:
        return (places + self._lowered) / np.array(self.solid.spacing, np.float32)

    def in_millimetres(self, points: Array) -> Array:
        return points * np.array(self.solid.spacing, np.float32) - self._lowered

    def cut_faces(self, surface: TriangleMesh, material: int = 0) -> Mask:
        """The faces that take the style's cut colour. Of two materials, those are the second's."""
        solid, body = self.solid, self.scene.body
        if solid.two_tone or solid.open:
            return np.full(len(surface.faces), bool(material))
        points = self.in_samples(surface.vertices)
        walls = np.packbits(
            np.hstack([points < _ON_BOX, points > np.subtract(body.box, _ON_BOX)]), 1
        )
        is_cut = np.bitwise_and.reduce(walls[surface.faces, 0], axis=1) > 0
        if solid.envelope is not None:
            middles = points[surface.faces].mean(axis=1)
            shape = self._read(solid.envelope, middles)
            on_shape = (shape < self._read(solid.pattern, middles)) & (shape > -1)
            is_cut |= on_shape
            if body.domain.size:
                on_wall = np.abs(self._read(body.domain, middles)) < tracing.SAME_WALL
                is_cut &= ~(on_wall & (shape < tracing.ON_ENVELOPE))
        return is_cut

    def colours(self, places: Array, is_cut: Mask, ways: Array) -> Array:
        """In linear light, at places with these unit normals."""
        shader, points = self.scene.shader, self.in_samples(places)
        tint = self._read(shader.tint, points).clip(0, 1)
        hangs = (ways[:, 2] < shader.overhang) & (points[:, 2] > shader.floor + 0.1)
        tint = np.where(hangs, np.maximum(tint, 1 / 3), tint)
        light = shader.ramps[is_cut.astype(int), (tint * (shader.ramps.shape[1] - 1)).astype(int)]
        if (dyed := np.where(is_cut, shader.dyed[1], shader.dyed[0])).any():
            light[dyed] = np.transpose([self._read(grid, points[dyed]) for grid in shader.dye])
        return light

    def _read(self, grid: Floats, points: Array) -> Array:
        """From a grid that spans the box."""
        scale = (np.array(grid.shape) - 1) / self.scene.body.box
        return ndimage.map_coordinates(grid, (points * scale).T, order=1, mode="nearest")


def with_vertex_colours(assembly: Assembly, solid: Solid, volume: Volume) -> Assembly:
    """With a colour and a normal at each vertex. None is split, so each mesh stays closed."""
    coat = VertexColours(solid, volume)

    def painted(material: int, part: MeshPart) -> MeshPart:
        surface = part.surface
        cut = coat.cut_faces(surface, material)
        is_cut = np.zeros(len(surface.vertices), bool)
        is_cut[surface.faces[cut]] = True
        # A rim belongs to the cut, which then stays flat and of one colour.
        ways = vertex_normals(surface, np.where(is_cut[surface.faces] & ~cut[:, None], 1e-4, 1))
        coded = np.rint(colours.coded(coat.colours(surface.vertices, is_cut, ways)))
        return dataclasses.replace(part, colours=coded.astype(np.uint8), normals=ways)

    look = coat.scene.shader.material
    finish = Material(look.metal, look.roughness, look.glass)
    parts = tuple(painted(*each) for each in enumerate(assembly.parts))
    return dataclasses.replace(assembly, parts=parts, finish=finish)


def vertex_normals(surface: TriangleMesh, weights: Array | float = 1) -> Array:
    """Unit vectors: the faces' normals by area, and by a weight for each of their corners."""
    sides, count = normals(surface.vertices[surface.faces]), len(surface.vertices)
    shares = np.broadcast_to(weights, surface.faces.shape)
    sums = [
        np.bincount(surface.faces.ravel(), (shares * side[:, None]).ravel(), count)
        for side in sides.T
    ]
    ways = np.transpose(sums)
    ways[~ways.any(axis=1), 2] = 1
    return (ways / np.linalg.norm(ways, axis=1, keepdims=True)).astype(np.float32)
