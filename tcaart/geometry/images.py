"""Images and text, as values on a grid."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from tcaart.machine import files
from tcaart.machine.errors import InputError
from tcaart.numerics.arrays import Array, Shape

_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "PPM")
_LETTERS = 160  # pixels


def brightness(path: Path) -> Image.Image:
    """From 0 to 1, as it looks: upright, in grey, and on white where it is transparent."""
    with files.reading(path) as file, warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        try:
            image = ImageOps.exif_transpose(Image.open(file, formats=_FORMATS))
            image.load()
        except (Image.DecompressionBombWarning, Image.DecompressionBombError):
            raise InputError(f"{path} has too many pixels. Scale it down.") from None
        except (OSError, ValueError, SyntaxError, EOFError):
            raise InputError(f"{path} is damaged or not an image. Save it as a PNG.") from None
    if image.mode == "F" or image.mode.startswith("I"):
        raw = np.asarray(image, np.float32)
        values = np.nan_to_num(raw / (1 if image.mode == "F" else 65535)).clip(0, 1)
        values[raw == image.info.get("transparency", -1)] = 1
    else:
        grey, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")) / 255, 2, 0)
        values = 1 + alpha * (grey - 1)
    return Image.fromarray(values.astype(np.float32))


def lettering(text: str) -> Image.Image:
    """Bold black text on white, cropped to its ink."""
    font, stroke = ImageFont.load_default(_LETTERS), _LETTERS // 22
    pen = ImageDraw.Draw(Image.new("L", (1, 1)))
    missing = bytes(font.getmask("\uffff"))
    if unknown := [c for c in text if not c.isspace() and bytes(font.getmask(c)) == missing]:
        raise InputError(f"The built-in font has no {unknown[0]!r}. Pin an image of the text.")
    left, top, right, bottom = pen.multiline_textbbox((0, 0), text, font, stroke_width=stroke)
    page = Image.new("L", (int(right - left) + 1, int(bottom - top) + 1))
    ImageDraw.Draw(page).multiline_text(
        (-left, -top), text, 255, font, align="center", stroke_width=stroke
    )
    return Image.fromarray(1 - np.asarray(page.crop(page.getbbox()), np.float32) / 255)


def seen_along(axis: str, shape: Shape) -> tuple[int, int]:
    """The axes that an image's width and height lie along. A plane is seen face on."""
    return {"x": (1, 2), "y": (0, 2), "z": (0, 1)}[axis if len(shape) == 3 else "z"]


def on_grid(image: Image.Image, axis: str, shape: Shape) -> Array:
    """Stretched over the grid, upright, and shaped to broadcast along the axis."""
    full = (*shape, 1, 1)[:3]
    across, up = seen_along(axis, shape)
    values = np.asarray(image.resize((full[across], full[up]), Image.Resampling.BILINEAR))[::-1].T
    return values.reshape([side if i in (across, up) else 1 for i, side in enumerate(shape)])
