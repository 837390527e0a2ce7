"""What a model's materials hold besides their colours: textures, and how they take the light."""

import io
import struct
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.runtime.errors import InputError, warn

REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
"""What lies beyond a texture's edge, by glTF's numbers."""

_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "BMP", "TIFF", "GIF", "TGA")
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, LookupError, struct.error)


@dataclass(frozen=True)
class Texture:
    data: bytes = field(repr=False)
    """An image's file. It is decoded only when its colours are needed."""

    wrap: tuple[int, int] = (REPEAT, REPEAT)
    """Along u and v."""

    @cached_property
    def pixels(self) -> Array:
        """uint8, shape (height, width, 3), from the top row down."""
        return self._decoded[..., :3]

    @cached_property
    def _decoded(self) -> Array:
        """With alpha as a fourth channel, if the image has any."""
        from PIL import Image

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", Image.DecompressionBombWarning)
                image: Image.Image = Image.open(io.BytesIO(self.data), formats=_FORMATS)
                if image.mode.startswith("I;16"):  # Pillow would clip 16-bit grey at 255.
                    image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
                return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        except (*_DAMAGE, Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise InputError(
                "A texture of the model is damaged, too large or no PNG or JPEG image. "
                "Export the model again with such a texture, or with none."
            ) from None

    @cached_property
    def without_metadata(self) -> tuple[str, bytes]:
        """As a "jpeg" or a "png", which every format takes."""
        from PIL import Image

        from tcaart.geometry import jpegs

        if self.data.startswith(b"\xff\xd8"):
            return "jpeg", jpegs.stripped(self.data)
        Image.fromarray(self._decoded).save(file := io.BytesIO(), "PNG", compress_level=3)
        return "png", file.getvalue()

    def at(self, uvs: Array) -> Array:
        """The nearest pixels' colours from 0 to 1, for finite UVs of shape (n, 2)."""
        height, width, _ = self.pixels.shape
        columns = _wrapped(uvs[:, 0], width, self.wrap[0])
        return self.pixels[height - 1 - _wrapped(uvs[:, 1], height, self.wrap[1]), columns] / 255


@dataclass(frozen=True, eq=False)
class Appearance:
    """A material's. Its plain colour is among the mesh's colours, which its texture multiplies."""

    texture: Texture | None = None
    factors: Mapping[str, float] = field(default_factory=dict)
    """glTF's metallicFactor and roughnessFactor."""
    maps: Mapping[str, Texture] = field(default_factory=dict)
    """Its other textures by their names in glTF, such as normalTexture."""
    had_ktx2: bool = False
    """Whether a texture was left out because it comes only as KTX2."""

    def readable(self, name: str) -> "Appearance":
        """Without its textures if one is damaged, which must not cost the piece."""
        try:
            for texture in filter(None, (self.texture, *self.maps.values())):
                texture.pixels  # noqa: B018
        except InputError:
            warn(f"The model's material {name} has a texture that cannot be read. It was left out.")
            return Appearance(factors=self.factors)
        return self


def _wrapped(places: Array, pixels: int, wrap: int) -> Array:
    if wrap == MIRROR:
        places = 1 - np.abs(places % 2 - 1)
    elif wrap != CLAMP:
        places = np.where(places == 1, 1, places % 1)
    return np.minimum(places.clip(0, 1) * pixels, pixels - 1).astype(int)
