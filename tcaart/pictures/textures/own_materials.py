"""The colours and the maps that the user's model came with, read at the pixels of a bake."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from tcaart.geometry.readers.materials import Appearance, Texture
from tcaart.meshes.assembly import BakedTexture
from tcaart.numerics.arrays import Array
from tcaart.numerics.srgb import to_linear
from tcaart.pictures.textures.atlas import Texels
from tcaart.pictures.textures.models import Model


class Own(NamedTuple):
    """Each has shape (3, n), and is NaN where the model says nothing."""

    light: Array
    packed: Array
    """Occlusion, roughness and metal."""

    tilt: Array
    """What its normal map adds to the normal, in the model's coordinates. It is never NaN."""


class OwnMaterials:
    def __init__(self, model: Model, pixels: int, with_images: bool) -> None:
        """Without images, the faces' corners keep their colours, as in a gallery's other meshes."""
        file = model.file
        appearances = {name: each.readable(name) for name, each in file.appearances.items()}
        file = replace(file, appearances=appearances)
        if not with_images:
            faces, corners = np.arange(len(file.faces)), np.eye(3)[:, None]
            seen = [file.colours_at(faces, corner.repeat(len(faces), 0)) for corner in corners]
            file = replace(file, colours=np.stack(seen, axis=1), appearances={})
        resized = {name: _resized(each, pixels) for name, each in file.appearances.items()}
        self._file, self._frames = replace(file, appearances=resized), None
        self._numbers = np.full(len(file.faces), -1)
        for number, name in enumerate(resized):
            self._numbers[file.materials[name]] = number
        if file.uvs is not None and any("normalTexture" in a.maps for a in resized.values()):
            tangents = model.tangents(np.nan_to_num(file.uvs))
            across = np.cross(model.normals, tangents[..., :3]) * tangents[..., 3:]
            self._frames = np.dstack([tangents[..., :3], across]).astype(np.float32)

    def at(self, texels: Texels) -> Own:
        file, count = self._file, len(texels.faces)
        light = to_linear(file.colours_at(texels.faces, texels.weights).clip(0, 1)).T
        packed, tilt = np.full((3, count), np.nan, np.float32), np.zeros((3, count), np.float32)
        numbers = self._numbers[texels.faces]
        for number, appearance in enumerate(file.appearances.values()):
            own, maps = np.flatnonzero(numbers == number), appearance.maps
            for row, name in (1, "roughnessFactor"), (2, "metallicFactor"):
                packed[row, own] = appearance.factors.get(name, np.nan)
            if not maps or file.uvs is None:
                continue
            uvs = texels._replace(faces=texels.faces[own], weights=texels.weights[own]).of(file.uvs)
            own, uvs = own[mapped := np.isfinite(uvs).all(axis=0)], uvs.T[mapped]
            if texture := maps.get("metallicRoughnessTexture"):
                packed[1:, own] = np.nan_to_num(packed[1:, own], nan=1) * texture.at(uvs).T[1:]
            if texture := maps.get("occlusionTexture"):
                packed[0, own] = texture.at(uvs)[:, 0]
            if (texture := maps.get("normalTexture")) and self._frames is not None:
                (x, y, z), frames = 2 * texture.at(uvs).T - 1, texels.of(self._frames)[:, own]
                tilt[:, own] = (x * frames[:3] + y * frames[3:]) / np.maximum(z, 0.1)
        return Own(light, packed, tilt)


def _resized(appearance: Appearance, pixels: int) -> Appearance:
    """Its images are read at their nearest pixels, so a smaller one would show its squares."""

    def resized(texture: Texture) -> Texture:
        height, width, _ = texture.pixels.shape
        if min(height, width) < 64:  # A palette of plain colours must not be blended.
            return texture
        image = Image.fromarray(texture.pixels).resize((pixels, pixels), Image.Resampling.BICUBIC)
        return BakedTexture(levels=np.asarray(image), wrap=texture.wrap)

    maps = {name: resized(each) for name, each in appearance.maps.items()}
    return Appearance(appearance.texture and resized(appearance.texture), appearance.factors, maps)
