"""The user's own images and text: opened, checked, and laid over a grid."""

import io
import itertools
import math
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageDraw, ImageFont, ImageOps

from tcaart.geometry import svg, tiffs
from tcaart.numerics import srgb
from tcaart.numerics.arrays import Array, Shape
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

MOST_PIXELS = 100_000_000
LONGEST_SIDE = 1_000_000  # Each row takes memory of its own.

_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "PPM", "AVIF")
# By how their files begin.
_HEIC = rb"....ftyp(?:he[iv][cxms]|m[is]f1(?!.{,32}avi[fs]))"
_UNREADABLE = {
    "a video": rb"....ftyp(?:isom|mp4|qt|M4V)|\x1aE\xdf\xa3",
    "a PDF document": rb"%PDF",
    "a PostScript or EPS drawing": rb"%!PS|\xc5\xd0\xd3\xc6",
    "a Photoshop document": rb"8BPS",
    "a GIMP document": rb"gimp xcf",
    "a JPEG XL image": rb"\xff\n|....JXL ",
    "a JPEG 2000 image": rb"\xffO\xffQ|....jP  ",
    "an OpenEXR image": rb"v/1\x01",
    "an icon file": rb"\0\0\x01\0|icns",
    "a DXF drawing": rb"\s*0\s+SECTION|AutoCAD Binary DXF",
    "a gzip file, such as SVGZ": rb"\x1f\x8b",
    "a web page": rb"(?i)\s*<(?:!doctype )?html",
}

_PROFILE_MODES = {"RGB": "RGB", "GRAY": "L", "CMYK": "CMYK"}
_Conversion = Callable[[Image.Image], Image.Image]

_LETTERS = 160  # pixels
_KEPT_WHOLE = 25_000_000  # pixels
_REDUCED = 2048**2  # pixels, at least
_TILE = 512  # pixels along a side


@contextmanager
def opened(path: Path) -> Iterator[Image.Image]:
    """The image, as a rule not yet decoded. Damage that shows only on decoding is reported too."""
    with files.reading(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # The limit is ours.
        files.refuse_if_empty(path, file)
        start = file.read(65536)
        file.seek(0)
        kind = next((k for k, sign in _UNREADABLE.items() if re.match(sign, start, re.S)), None)
        if kind:
            raise InputError(f"{path} is {kind}, which cannot be read. Export it as a PNG.")
        try:
            if svg.is_svg(start):
                yield _checked(path, svg.drawn(path, file, lambda inner: _checked(path, inner)))
            elif start.startswith(tiffs.SIGNATURES):
                yield _tiff(path, file)
            elif re.match(_HEIC, start, re.S):
                yield _heic(path, file)
            else:
                yield _checked(path, file)
        except InputError:
            raise
        except (
            OSError,
            ValueError,
            SyntaxError,
            EOFError,
            RuntimeError,
            LookupError,
            struct.error,
        ):
            raise InputError(f"{path} is damaged or not an image. Save it as a PNG.") from None


def _checked(path: Path, file: BinaryIO) -> Image.Image:
    try:
        image = Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError:
        _check_size(path, MOST_PIXELS, 2)
    _check_size(path, *image.size)
    return image


def _tiff(path: Path, file: BinaryIO) -> Image.Image:
    page = tiffs.main_page(file)
    _check_size(path, page.imagewidth, page.imagelength)
    if tiffs.is_deep(page):
        return tiffs.decoded(page)
    image = _checked(path, file)
    image.seek(page.index)
    return image


def _heic(path: Path, file: BinaryIO) -> Image.Image:
    """Its main picture, which libheif turns upright."""
    try:
        from pillow_heif import HeifImageFile
    except ImportError:
        raise InputError(
            f"{path} is a HEIC image, which needs pillow-heif. "
            "Run pip install '.[heic]' in tcaart's folder."
        ) from None
    image = HeifImageFile(file)
    _check_size(path, *image.size)
    return image


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MOST_PIXELS or max(width, height) > LONGEST_SIDE:
        raise InputError(
            f"{path} has too many pixels: the limit is {MOST_PIXELS:,}, "
            f"and {LONGEST_SIDE:,} along a side. Scale it down."
        )


def size_of(path: Path) -> tuple[int, int]:
    """Its width and height, upright."""
    with opened(path) as image:
        # Pillow has turned a TIFF's already.
        orientation = image.format != "TIFF" and image.getexif().get(ExifTags.Base.Orientation)
        return (image.height, image.width) if orientation in (5, 6, 7, 8) else image.size


def brightness(path: Path, finest: int = 1) -> Image.Image:
    """From 0 to 1, as it looks: upright, in sRGB grey, and on white where it is transparent.

    A very large image is reduced, though not to fewer than `finest` pixels along a side.
    """
    with opened(path) as image:
        pixels, factor = image.width * image.height, 1
        if pixels > _KEPT_WHOLE:
            factor = max(min(math.isqrt(pixels // _REDUCED), min(image.size) // finest), 1)
            width = image.width
            image.draft(None, (width // factor, image.height // factor))  # JPEG can decode less.
            factor = max(factor // round(width / image.width), 1)
        image.load()
        grey = _reduced(image, factor)
        upright = ExifTags.Base.Orientation
        grey.getexif()[upright] = image.getexif().get(upright, 1)
    ImageOps.exif_transpose(grey, in_place=True)
    return grey


def _reduced(image: Image.Image, factor: int) -> Image.Image:
    """Made grey a tile at a time, since that takes some 30 bytes for each pixel."""
    width, height = image.size
    grey = Image.new("F", (math.ceil(width / factor), math.ceil(height / factor)))
    side, to_srgb = _TILE // factor * factor, _conversion(image)
    for y, x in itertools.product(range(0, height, side), range(0, width, side)):
        tile = image.crop((x, y, min(x + side, width), min(y + side, height)))
        grey.paste(_grey(tile, to_srgb).reduce(factor), (x // factor, y // factor))
    return grey


def _grey(image: Image.Image, to_srgb: _Conversion | None) -> Image.Image:
    if image.mode == "F" or image.mode.startswith("I"):
        raw = np.asarray(image, np.float32)
        values = np.nan_to_num(raw / (1 if image.mode == "F" else 65535)).clip(0, 1)
        if to_srgb:  # It takes bytes, so deeper values are interpolated between their results.
            curve = to_srgb(Image.fromarray(np.arange(256, dtype=np.uint8)[None])).convert("L")
            values = np.interp(values, np.linspace(0, 1, 256), np.asarray(curve)[0] / 255)
        values[raw == image.info.get("transparency", -1)] = 1
    else:
        grey, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")) / 255, 2, 0)
        grey = np.asarray(to_srgb(image).convert("L")) / 255 if to_srgb else grey
        values = 1 + alpha * (grey - 1)
    return Image.fromarray(values.astype(np.float32))


def _conversion(image: Image.Image) -> _Conversion | None:
    """To sRGB, by its ICC profile or its gamma. As in a viewer, a damaged profile is ignored."""
    with suppress(OSError, KeyError, ImageCms.PyCMSError):
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info.get("icc_profile") or b""))
        mode = _PROFILE_MODES[profile.profile.xcolor_space.strip()]
        transform = ImageCms.buildTransform(profile, ImageCms.createProfile("sRGB"), mode, "RGB")
        return lambda tile: transform.apply(_without_palette(tile).convert(mode))
    gamma = image.info.get("gamma")
    if not gamma or "srgb" in image.info or abs(gamma - 1 / 2.2) < 0.01:  # That one means sRGB.
        return None
    light = np.linspace(0, 1, 256) ** (1 / gamma)
    table = np.rint(255 * srgb.to_srgb(light)).astype(int).tolist()
    return lambda tile: _without_palette(tile).convert("RGB").point(table * 3)


def _without_palette(image: Image.Image) -> Image.Image:
    return image.convert("RGBA") if image.mode == "P" else image


def lettering(text: str) -> Image.Image:
    """Bold black text on white, cropped to its ink."""
    font, stroke = ImageFont.load_default(_LETTERS), _LETTERS // 22
    pen = ImageDraw.Draw(Image.new("L", (1, 1)))
    missing = bytes(font.getmask("\uffff"))
    if unknown := [c for c in text if not c.isspace() and bytes(font.getmask(c)) == missing]:
        raise InputError(f"The built-in font has no {unknown[0]!r}. Use an image of the text.")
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
