"""TIFF files of scientific samples: deep, signed or floating-point, which Pillow misreads."""

from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image

from tcaart.numerics.arrays import Array, Floats

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_NO_DATA_TAG, _ICC_TAG = 42113, 34675
_NO_DATA = 1e30  # Maps of heights mark their gaps with numbers beyond this.
_MOSTLY = 0.98
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def main_page(file: BinaryIO) -> Any:
    """The first that is no preview of another, not yet decoded."""
    import tifffile

    pages: Any = tifffile.TiffFile(file).pages
    page = next((page for page in pages if not page.is_reduced), pages.first)
    file.seek(0)
    return page


def is_deep(page: Any) -> bool:
    """Whether it is more than an ordinary picture."""
    is_wide = page.dtype is not None and (page.bitspersample > 8 or page.dtype.kind in "if")
    return is_wide and page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)


def orientation(page: Any) -> int:
    return int(page.tags.valueof(ExifTags.Base.Orientation, 1))


def decoded(page: Any) -> Image.Image:
    """In grey from 0 to 1, on white where it is transparent, and not yet upright."""
    samples = page.asarray()
    samples = (
        np.moveaxis(samples, page.axes.index("S"), -1) if "S" in page.axes else samples[..., None]
    )
    count = 3 if page.photometric == _RGB else 1
    values = _shares(samples[..., :count], page)
    grey = values @ _LUMA if count == 3 else values[..., 0]
    grey = 1 - grey if page.photometric == _WHITE_IS_ZERO else grey
    if page.extrasamples and (kind := page.extrasamples[0].name) != "UNSPECIFIED":
        alpha = _shares(samples[..., count], page)
        grey = (grey if kind == "ASSOCALPHA" else grey * alpha) + 1 - alpha
    image = Image.fromarray(grey.clip(0, 1).astype(np.float32))
    image.info["icc_profile"] = page.tags.valueof(_ICC_TAG)
    image.getexif()[ExifTags.Base.Orientation] = orientation(page)
    return image


def _shares(samples: Array, page: Any) -> Floats:
    """Measurements, such as heights in metres, are stretched from their least to their greatest."""
    if samples.dtype.kind == "u" and page.bitspersample <= 16:
        white = np.max(page.tags.valueof("MaxSampleValue", 0)) or 2**page.bitspersample - 1
        return np.divide(samples, white, dtype=np.float32)
    known = np.abs(samples, dtype=float) < _NO_DATA
    if _NO_DATA_TAG in page.tags:
        known &= samples != page.nodata
    if not known.any():
        return np.zeros(samples.shape, np.float32)
    low, high = float(samples[known].min()), float(samples[known].max())
    # A photograph's highlights may go beyond 1.
    if samples.dtype.kind == "f" and np.mean(np.abs(samples[known] - 0.5) <= 0.5) >= _MOSTLY:
        low, high = 0, 1
    return (
        (np.where(known, samples, np.float64(low)).clip(low, high) - low) / (high - low or 1)
    ).astype(np.float32)
