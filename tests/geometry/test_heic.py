"""HEIC photographs, as phones write them."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms

from tcaart.geometry import images
from tcaart.jobs.gallery import stripped_inputs
from tcaart.runtime.errors import InputError

heif = pytest.importorskip("pillow_heif")


def linear_profile():
    """sRGB's, with curves that are straight."""
    data = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    at = data.index(b"para")
    data[at + 8 : at + 16] = b"\0\0\0\0\0\1\0\0"
    return bytes(data)


@pytest.fixture
def photograph():
    """Stored on its side, with a linear grey of a quarter that is at the top when it is upright."""
    image = Image.new("RGB", (128, 64), "white")
    image.paste((64, 64, 64), (0, 0, 64, 64))
    exif = image.getexif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Artist] = 6, "Ada Private"
    image.info |= {"exif": exif.tobytes(), "xmp": b"<x>Ada Private</x>"}
    image.info["icc_profile"] = linear_profile()
    heif.register_heif_opener()
    image.save("a.heic", quality=95)
    return Path("a.heic")


def test_it_is_read_upright_and_by_its_profile(photograph):
    grey = np.asarray(images.brightness(photograph))
    assert images.size_of(photograph) == (64, 128) == grey.T.shape
    assert (grey[20, 32], grey[100, 32]) == pytest.approx((0.538, 1), abs=0.02)


def test_a_gallery_publishes_its_pixels_alone(photograph):
    stripped_inputs.write(photograph, file := io.BytesIO())
    assert b"Ada Private" in photograph.read_bytes() and b"Ada" not in file.getvalue()
    (copy := Path(stripped_inputs.name_for("a.heic"))).write_bytes(file.getvalue())
    assert list(Image.open(copy).info) == ["icc_profile"]
    assert np.array_equal(images.brightness(copy), images.brightness(photograph))


@pytest.mark.parametrize("kept", [-300, 30])
def test_one_that_is_cut_short_is_refused(photograph, kept):
    data = photograph.read_bytes()
    photograph.write_bytes(data[: data.index(b"mdat") + kept])
    with pytest.raises(InputError, match="damaged"):
        images.brightness(photograph)


def test_the_limit_holds_for_it(photograph, monkeypatch):
    monkeypatch.setattr(images, "MOST_PIXELS", 8000)
    with pytest.raises(InputError, match="too many pixels"):
        images.size_of(photograph)


def test_the_missing_extra_is_named(photograph, monkeypatch, refused):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert "pip install '.[heic]'" in refused(f"render halftone --on {photograph} -o a.png")
