"""Pictures, made on the processor alone."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL.Image import Image

    from tcaart.bodies.body import Body
    from tcaart.recipe.recipe import Recipe
    from tcaart.recipe.tables import Overrides
    from tcaart.simulation.volume import Grown, Volume

_BYTES_A_PIXEL = 12


def render(volume: "Grown", overrides: "Overrides | None" = None) -> "Image":
    """A picture of the volume's body; of a planar pattern, a flat picture that tiles."""
    from tcaart.simulation.volume import as_volume

    volume = as_volume(volume, overrides)
    check(volume.recipe)
    return draw(volume)


def check(recipe: "Recipe") -> None:
    """Refuse, before anything is grown, a picture that cannot be made."""
    from tcaart.bodies.shaping import check_layout
    from tcaart.pictures import photo
    from tcaart.runtime import memory

    if photo.is_wanted(recipe):
        photo.check()
    if recipe.is_object:
        check_layout(recipe)
    pixels = math.prod(recipe.picture.pixels())
    memory.require(_BYTES_A_PIXEL * pixels, "The picture", "Use a smaller picture.size.")


def draw(volume: "Volume", body: "Body | None" = None) -> "Image":
    """Like `render`, for a caller who may have the body already."""
    from tcaart.bodies.shaping import as_drawn
    from tcaart.meshes.bodies import body_of
    from tcaart.pictures import photo

    volume = as_drawn(volume)
    picture = volume.recipe.picture
    if not volume.recipe.is_object:
        from tcaart.pictures import flat

        return flat.draw(volume)
    body = body or body_of(volume)
    if picture.slices:
        from tcaart.pictures.slices import contact_sheet

        return contact_sheet(body.solid, volume)
    if picture.slice is not None:
        from tcaart.pictures.slices import Slicer

        return Slicer(body.solid, volume).draw(picture.slice)
    if photo.is_wanted(volume.recipe):
        return photo.draw(volume, body)
    from tcaart.pictures.scene import Scene

    return Scene(body, volume).draw()
