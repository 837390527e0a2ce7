"""Photographs: a body's own mesh, path traced by Mitsuba 3 and cleared of noise."""

from importlib.util import find_spec

from PIL.Image import Image

from tcaart.bodies.body import Body
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume


def is_wanted(recipe: Recipe) -> bool:
    return recipe.picture.quality == "photo" and recipe.is_turnable


def check() -> None:
    """Refuse a photograph without the extra, which is not imported yet."""
    if not (find_spec("mitsuba") and find_spec("pyoidn")):
        raise InputError(
            'picture.quality = "photo" needs Mitsuba and Open Image Denoise. '
            "Run pip install '.[photo]' in tcaart's folder."
        )


def draw(volume: Volume, body: Body) -> Image:
    """For many views of one body, a `PhotoScene` meshes it only once."""
    check()
    from tcaart.pictures.photo.scene import PhotoScene

    return PhotoScene(body, volume).draw()
