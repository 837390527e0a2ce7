"""PNG files that carry their recipe."""

import io
from pathlib import Path
from typing import BinaryIO

from PIL import Image, PngImagePlugin

from tcaart.runtime import files
from tcaart.runtime.errors import InputError

KEYWORD = "tcaart:recipe"


def write(image: Image.Image, recipe: str, file: BinaryIO) -> None:
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt(KEYWORD, recipe)
    image.save(file, "PNG", pnginfo=notes, compress_level=3, dpi=image.info.get("dpi"))


def read_recipe(path: Path) -> str:
    with files.reading(path) as file:
        # The recipe comes before the pixels, which are never decoded.
        head = io.BytesIO(file.read(1 << 22))
    try:
        recipe = PngImagePlugin.PngImageFile(head).info.get(KEYWORD)
    except (SyntaxError, ValueError, OSError):
        raise InputError(f"{path} is damaged or not a PNG. Give one that tcaart made.") from None
    if not isinstance(recipe, str):
        raise InputError(
            f"{path} carries no recipe. Give a file as `make`, `render` or render_to wrote it: "
            "Image.save, editors and web sites leave the recipe out."
        )
    return recipe
