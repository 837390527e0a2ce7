"""A picture's colours, on the triangles of its body."""

import dataclasses

import numpy as np

from tcaart.bodies.body import Body, MeshBody
from tcaart.bodies.shaping import as_drawn
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, vertex_normals
from tcaart.meshes.assembly import Assembly, MeshMaterial, MeshPart
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.pictures import colours, tracing
from tcaart.pictures.scene import Scene
from tcaart.simulation.volume import Volume

_ON_BOX = 0.02  # samples
_BENT, _MOST_BENT = np.cos(np.radians(25)), 0.1  # from a face's own normal; of the area


class VertexColours:
    """Meshes are in millimetres, as they are written."""

    def __init__(self, body: Body, volume: Volume) -> None:
        self.body, self.scene = body, Scene(body, as_drawn(volume), is_refined=False)
        self._origin = body.origin.astype(np.float32)
        self._spacing = np.array(body.solid.spacing, np.float32)

    def in_samples(self, places: Array) -> Array:
        return (places - self._origin) / self._spacing

    def in_millimetres(self, points: Array) -> Array:
        return points * self._spacing + self._origin

    def cut_faces(self, surface: TriangleMesh, material: int = 0) -> Mask:
        """The faces that take the style's cut colour. Of two materials, those are the second's."""
        solid, domain = self.body.solid, self.scene.distances.domain
        if solid.two_tone or solid.open:
            return np.full(len(surface.faces), bool(material))
        points = self.in_samples(surface.vertices)
        is_near = np.hstack([points < _ON_BOX, points > np.subtract(self.scene.box, _ON_BOX)])
        walls = np.packbits(is_near, 1)
        is_cut = np.bitwise_and.reduce(walls[surface.faces, 0], axis=1) > 0
        if solid.envelope is not None:
            middles = points[surface.faces].mean(axis=1)
            shape = self._read(solid.envelope, middles)
            on_shape = (shape < self._read(solid.pattern, middles)) & (shape > -1)
            is_cut |= on_shape
            if domain.size:
                on_wall = np.abs(self._read(domain, middles)) < tracing.SAME_WALL
                is_cut &= ~(on_wall & (shape < tracing.ON_ENVELOPE))
        return is_cut

    def colours(self, places: Array, is_cut: Mask, ways: Array) -> Array:
        """In linear light, at places with these unit normals."""
        shader, points = self.scene.shader, self.in_samples(places)
        tint = self._read(shader.tint, points).clip(0, 1)
        hangs = (ways[:, 2] < shader.overhang) & (points[:, 2] > shader.floor + 0.1)
        tint = np.where(hangs, np.maximum(tint, 1 / 3), tint)
        light = shader.ramps[is_cut.astype(int), (tint * (shader.ramps.shape[1] - 1)).astype(int)]
        if (coloured := np.where(is_cut, shader.by_species[1], shader.by_species[0])).any():
            channels = [self._read(grid, points[coloured]) for grid in shader.species_light]
            light[coloured] = np.transpose(channels)
        return light

    def _read(self, grid: Floats, points: Array) -> Array:
        """From a grid that spans the box."""
        scale = (np.array(grid.shape) - 1) / self.scene.box
        return filters.at_points(grid, points * scale)


def with_vertex_colours(assembly: Assembly, body: Body, volume: Volume) -> Assembly:
    """With a colour and a normal at each vertex. None is split, so each mesh stays closed.

    A part with colours of its own keeps them. Exact faces that normals would seem to bend get none.
    """
    colouring = VertexColours(body, volume)

    def painted(part: MeshPart) -> MeshPart:
        surface = part.surface
        cut = colouring.cut_faces(surface, part.material)
        is_cut = np.zeros(len(surface.vertices), bool)
        is_cut[surface.faces[cut]] = True
        # A rim belongs to the cut, which then stays flat and of one colour.
        ways = vertex_normals(surface, np.where(is_cut[surface.faces] & ~cut[:, None], 1e-4, 1))
        kept = None if isinstance(body, MeshBody) and _are_bent(surface, ways) else ways
        if part.has_own_colours:
            return dataclasses.replace(part, normals=kept)
        coded = np.rint(colours.coded(colouring.colours(surface.vertices, is_cut, ways)))
        return dataclasses.replace(part, colours=coded.astype(np.uint8), normals=kept)

    look = colouring.scene.shader.material
    material = MeshMaterial(look.metal, look.roughness, look.glass)
    parts, wholes = (tuple(map(painted, each)) for each in (assembly.parts, assembly.wholes))
    if supports := assembly.supports:
        plain = supports.fused
        supports = supports._replace(fused=lambda: tuple(map(painted, plain())))
    return dataclasses.replace(
        assembly, parts=parts, material=material, wholes=wholes, supports=supports
    )


def _are_bent(surface: TriangleMesh, ways: Array) -> bool:
    across = normals(surface.vertices[surface.faces])
    areas = np.linalg.norm(across, axis=1)
    is_bent = np.einsum("fck,fk->fc", ways[surface.faces], across).min(axis=1) < _BENT * areas
    return bool(areas[is_bent].sum() > _MOST_BENT * areas.sum())
