"""A skin as its bare model, with the pattern in images of colour, normal and roughness."""

from functools import partial
from pathlib import PurePath

import numpy as np

from tcaart.bodies.shaping import as_drawn
from tcaart.geometry.readers.materials import Appearance
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, unit
from tcaart.meshes.assembly import (
    Assembly,
    BakedTexture,
    FaceMaterial,
    Look,
    MeshMaterial,
    MeshPart,
)
from tcaart.meshes.model_looks import keeps_own_colours
from tcaart.numerics.arrays import Array
from tcaart.pictures import colours
from tcaart.pictures.textures import atlas, roughness_of
from tcaart.pictures.textures.finishes import Finish
from tcaart.pictures.textures.models import Model, model_of
from tcaart.pictures.textures.own_materials import OwnMaterials
from tcaart.recipe import writing
from tcaart.recipe.styles import style_of
from tcaart.runtime import progress, threads
from tcaart.simulation.volume import Volume

_BAND = 1 << 16  # pixels
_LEVELS = 16383
_CODED = np.rint(colours.coded(np.linspace(0, 1, _LEVELS + 1))).astype(np.uint8)
_OCCLUDED = 0.3  # of the sky, in a relief's hollows
_AS_IN_GLTF = (".glb", ".gltf", ".obj", ".ply", ".off")  # as a rule in metres, with y up
_WHITE = "#ffffff"


def baked(volume: Volume, pixels: int, rename: writing.Rename, is_anonymous: bool) -> Assembly:
    """An anonymous one has neither the model's names nor its images."""
    recipe, text = volume.recipe, writing.text(volume.recipe, rename)
    volume = as_drawn(volume) if recipe.finish else volume
    model = model_of(volume)
    path = PurePath(str(volume.surface.skin.shape))
    uvs, suffix = atlas.uvs_of(model, path.name), path.suffix.lower()
    tangents, finish = model.tangents(uvs), Finish(volume, model)
    has_own = model.is_users and keeps_own_colours(model.file, recipe)
    own = OwnMaterials(model, pixels, with_images=not is_anonymous) if has_own else None
    appearance = _images(_Baker(volume, model, uvs, tangents, finish, own, pixels))

    def part(name: str, faces: Array) -> MeshPart:
        used, corners = np.unique(model.file.faces[faces], return_inverse=True)
        mesh = TriangleMesh(model.file.vertices[used].astype(np.float32), corners.reshape(-1, 3))
        every, is_cut_out = np.arange(len(faces)), finish.name == "lace"
        material = FaceMaterial("pattern", _WHITE, every, appearance, is_cut_out)
        look = partial(Look, (material,), uvs[faces], None, model.normals[faces], tangents[faces])
        return MeshPart(name, _WHITE, mesh, look=look, has_own_colours=has_own)

    parts = model.parts()
    if is_anonymous:
        parts = {f"part {number}": faces for number, faces in enumerate(parts.values(), 1)}
    return Assembly(
        tuple(part(*each) for each in parts.items()),
        recipe.title,
        text,
        open=finish.name == "lace" or len(volume.surface.mesh.caps) > 0,
        material=MeshMaterial(transmission=style_of(recipe).material.glass),
        is_baked=True,
        in_own_coordinates=model.is_users,
        placement=None if suffix in _AS_IN_GLTF or not model.is_users else model.matrix,
    )


class _Baker:
    """A pixel's values depend only on its place on the model, so charts agree where they meet."""

    def __init__(
        self, volume: Volume, model: Model, uvs: Array, tangents: Array, finish: Finish,
        own: OwnMaterials | None, pixels: int,
    ) -> None:  # fmt: skip
        self.finish, self._own, self._material = finish, own, style_of(volume.recipe).material
        self._raster, self.pixels = atlas.Raster(uvs, pixels), pixels
        turn, corners = model.matrix[:3, :3], model.places[model.file.faces]
        among_points = unit(model.normals @ np.linalg.inv(turn))
        self._placed = np.dstack([corners, among_points]).astype(np.float32)
        self._frames = np.dstack([model.normals, tangents]).astype(np.float32)
        self._to_model = (turn.T / np.abs(turn).max()).astype(np.float32)
        p, q = np.moveaxis(uvs[:, 1:] - uvs[:, :1], 1, 0)
        covered = np.abs(p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0]) * pixels**2 + 1e-12
        self._widths = np.sqrt(np.linalg.norm(normals(corners), axis=1) / covered) + 1e-9

        self.used = np.empty((pixels, pixels), bool)
        self.colour = np.empty((pixels, pixels, 3 + (finish.name == "lace")), np.uint8)
        self.normal, self.packed = np.empty((2, pixels, pixels, 3), np.uint8)

    def bake(self, span: tuple[int, int]) -> None:
        progress.report("baking", span[0], self.pixels)
        rows, (texels, _) = slice(*span), self._raster.rows(*span)
        self.used[rows] = texels.used
        if not (count := len(texels.faces)):
            return
        placed, widths = texels.of(self._placed), self._widths[texels.faces].astype(np.float32)
        light, share, top, slope, solid = self.finish.at(texels, placed[:3], placed[3:], widths)
        packed = np.empty((3, count), np.float32)
        packed[0] = 1 - _OCCLUDED * (1 - top) * (slope is not None)
        packed[1], packed[2] = roughness_of(self._material, top), self._material.metal
        tilt = None if slope is None else -np.einsum("ij,jn->in", self._to_model, slope)
        if self._own:
            own = self._own.at(texels)
            light = light + share * np.nan_to_num(own.light - light)
            own.packed[0] *= packed[0]
            packed += share * np.nan_to_num(own.packed - packed)
            tilt = own.tilt if tilt is None else tilt + own.tilt
        colour = list(_CODED[(_LEVELS * light.clip(0, 1) + 0.5).astype(np.intp)])
        normal = np.array([0, 0, 1]) if tilt is None else _in_frames(tilt, texels.of(self._frames))
        places = np.flatnonzero(texels.used)
        for image, channels in (
            (self.colour, colour if solid is None else [*colour, 255 * solid + 0.5]),
            (self.normal, list(127.5 * normal + 128)),
            (self.packed, list(255 * packed.clip(0, 1) + 0.5)),
        ):
            for number, channel in enumerate(channels):
                image[rows].reshape(-1, len(channels))[:, number][places] = channel


def _in_frames(tilt: Array, frames: Array) -> Array:
    """Unit normals in tangent space. `frames` has the rows of the normals, then the tangents."""

    def dot(a: Array, b: Array) -> Array:
        return np.einsum("in,in->n", a, b)

    normal = frames[:3] / np.sqrt(dot(frames[:3], frames[:3]) + 1e-20)
    along = frames[3:6] - normal * dot(frames[3:6], normal)
    along /= np.sqrt(dot(along, along) + 1e-20)
    across = np.array(
        [normal[n - 2] * along[n - 1] - normal[n - 1] * along[n - 2] for n in range(3)]
    )
    x, y = dot(tilt, along), dot(tilt, across) * np.sign(frames[6])
    return np.array([x, y, np.ones_like(x)]) / np.sqrt(x * x + y * y + 1)


def _images(baker: _Baker) -> Appearance:
    threads.each(baker.bake, threads.spans(baker.pixels, _BAND // baker.pixels))
    images = [baker.colour, baker.normal, baker.packed]
    atlas.fill_between_charts(images, baker.used)
    colour, normal, packed = textures = [BakedTexture(levels=image) for image in images]
    threads.each(lambda texture: texture.without_metadata, textures)
    maps = {"normalTexture": normal, "metallicRoughnessTexture": packed}
    maps |= {"occlusionTexture": packed} if baker.packed[..., 0].min() < 255 else {}
    return Appearance(colour, {"metallicFactor": 1, "roughnessFactor": 1}, maps)
