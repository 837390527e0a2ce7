"""Pictures, made on the processor alone."""

import math
from typing import TYPE_CHECKING

from PIL import Image

from tcaart.machine import memory
from tcaart.recipe.overrides import Overrides
from tcaart.recipe.schema import Recipe

if TYPE_CHECKING:
    from tcaart.solids.solid import Solid
    from tcaart.volume import Volume

_BYTES_A_PIXEL = 12


def render(volume: "Volume", overrides: Overrides | None = None) -> Image.Image:
    """A picture of the volume's solid; of a planar pattern, a flat picture that tiles."""
    volume = volume.restyled(overrides)
    check(volume.recipe)
    return draw(volume)


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, a picture that cannot be made."""
    from tcaart.solids.forming import is_object
    from tcaart.solids.layout import layout_of

    if is_object(recipe):
        layout_of(recipe)
    pixels = math.prod((recipe.picture.size,) * 2)
    memory.require(_BYTES_A_PIXEL * pixels, "The picture", "Use a smaller picture.size.")


def draw(volume: "Volume", solid: "Solid | None" = None) -> Image.Image:
    """Like `render`, for a caller who may have the solid already."""
    from tcaart.pictures import flat, studio
    from tcaart.solids.forming import is_object, solid_of

    if not is_object(volume.recipe):
        return flat.draw(volume)
    return studio.photograph(solid or solid_of(volume), volume.recipe)
