"""Image files: their formats, and their limits."""

import base64
import io
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from tcaart.geometry import images, svg
from tcaart.recipe.map_values import values_of
from tcaart.recipe.maps import Map
from tcaart.runtime.errors import InputError

SVG = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
SQUARE = '<rect width="10" height="10"/>'


def drawing(body, head=f'{SVG} viewBox="0 0 40 20"'):
    return f"<svg {head}>{body}</svg>"


def read(data):
    Path("image").write_bytes(data.encode() if isinstance(data, str) else data)
    return images.brightness(Path("image"))


def saved(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def claiming(width, height):
    """A PNG whose header gives this size."""
    data = saved(Image.new("L", (1, 1)), "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


def embedded(data):
    link = f"data:image/png;base64,{base64.b64encode(data).decode()}"
    return drawing(f'<image width="10" height="10" xlink:href="{link}"/>')


def test_avif():
    ramp = Image.linear_gradient("L").resize((32, 32))
    found = read(saved(ramp.convert("RGB"), "AVIF", quality=95))
    np.testing.assert_allclose(found, np.asarray(ramp) / 255, atol=0.03)


@pytest.mark.parametrize(
    "data",
    [
        drawing(SQUARE + "<text> </text>", f'{SVG} width="40mm" height="20mm" viewBox="0 0 40 20"'),
        drawing('<rect width=".1" height=".1"/>', 'viewBox="0,0,.4,.2"').encode("utf-16"),
        drawing(f'<defs><g id="a">{SQUARE}</g></defs><use xlink:href="#a"/>'),
        drawing(f"<title>Carré</title>{SQUARE}").encode("cp1252"),
        '<!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg">]>'
        + drawing("<style>.a{fill:#000}</style>" + SQUARE, 'xmlns="&ns;" width="40" height="20"'),
        embedded(saved(Image.new("L", (4, 4)), "PNG")),
    ],
    ids=["millimetres", "from a page", "use", "Windows-1252", "entities", "embedded"],
)
def test_svg_is_drawn_upright_on_white(data):
    found = read(data)
    assert found.size == (2048, 1024)
    np.testing.assert_allclose(found.reduce(512), [[0, 1, 1, 1], [1, 1, 1, 1]], atol=0.01)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (drawing('<image href="beside.png"/>'), "links to 'beside.png'"),
        (drawing('<filter><feImage xlink:href="beside.png"/></filter>'), "links to"),
        (drawing('<use href="beside.svg#a"/>'), "links to"),
        (drawing('<image href="data:image/svg+xml;base64,AAAA"/>'), "links to"),
        (embedded(drawing(SQUARE).encode()), "damaged"),
        (embedded(claiming(20_000, 6000)), "too many pixels"),
        (drawing("<text><tspan>A</tspan></text>"), "text to paths"),
        ('<!DOCTYPE svg [<!ENTITY a "x"><!ENTITY b "&a;&a;">]>' + drawing("&b;"), "16 MB"),
        (drawing(SQUARE)[:-3], "damaged SVG"),
        (drawing("<g>" * 2000 + "</g>" * 2000), "damaged SVG"),
        (drawing(SQUARE, 'width="0" height="0"'), "cannot be drawn"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b"%!PS-Adobe-3.0 EPSF-3.0", "EPS"),
        (b"8BPS\0\1", "Photoshop"),
        (b"\xff\x0a\0", "JPEG XL"),
        (b"<!DOCTYPE html><svg/>", "a web page"),
        (b"", "is empty"),
        (saved(Image.linear_gradient("L"), "PNG")[:200], "damaged"),
        (saved(Image.new("RGB", (8, 8)), "AVIF")[:-9], "damaged"),
        (claiming(10_001, 10_000), "limit is 100,000,000"),
        (claiming(60_000, 60_000), "limit is 100,000,000"),
        (claiming(1, 1_000_001), "1,000,000 along a side"),
    ],
    ids=lambda value: value if isinstance(value, str) and "<" not in value else "",
)
def test_what_cannot_be_read_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("hide", ['style="display:none"', 'visibility="hidden"', 'class="off"'])
def test_a_hidden_layer_does_not_count(hide):
    layer = '<rect width="40" height="20"/><text>Notes</text><image href="photo.jpg"/>'
    body = f"<style>.off {{display: none}}</style>{SQUARE}<g {hide}>{layer}</g>"
    np.testing.assert_allclose(read(drawing(body)).reduce(512), [[0, 1, 1, 1], [1] * 4], atol=0.01)
    if "class" in hide:
        with pytest.raises(InputError, match=r"links to 'shown\.png'"):
            read(drawing(f'{body}<image href="shown.png"/>'))


@pytest.mark.parametrize(
    ("head", "size"),
    [
        ('width="12cm" height="70mm" viewBox="0 0 24 14"', (120, 70)),
        ('width="2in" height="72pt"', (50.8, 25.4)),
        ('width="80mm" viewBox="5 5 40 20"', (80, 40)),
        ('width="80mm" height="80mm" viewBox="0 0 40 20"', (80, 40)),
        ('width="80" height="100%" viewBox="0 0 40 20"', None),
    ],
)
def test_a_drawing_gives_its_millimetres(head, size):
    Path("a.svg").write_text(drawing(SQUARE, head))
    assert svg.page_size(Path("a.svg")) == (size and pytest.approx(size))


def test_a_drawing_is_stopped_at_its_limit(monkeypatch):
    monkeypatch.setattr(svg, "LONGEST", 0)
    with pytest.raises(InputError, match="takes over 0 s"):
        read(drawing(SQUARE))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_tiles_change_no_value(kind, orientation):
    (exif := Image.Exif())[0x0112] = orientation
    pixels = np.random.default_rng(1).integers(0, 256, (5, 1100, 4), np.uint8)
    data = saved(Image.fromarray(pixels), kind, exif=exif)
    whole = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("LA")) / 255
    expected = 1 + whole[..., 1] * (whole[..., 0] - 1)
    np.testing.assert_array_equal(read(data), expected.astype(np.float32))


@pytest.mark.parametrize("name", ["large.png", "large.jpg"])
def test_a_large_image_is_reduced_as_it_is_read(name):
    image = Image.new("L", (6000, 4400), 255)
    image.paste(0, (0, 0, 3000, 2200))
    image.save(name, compress_level=1)
    tracemalloc.start()
    try:
        found = images.brightness(Path(name))
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
    assert found.size == (3000, 2200)
    np.testing.assert_allclose(found.reduce((1500, 1100)), [[0, 1], [1, 1]], atol=0.002)


def test_a_fine_grid_keeps_a_large_images_detail(monkeypatch):
    monkeypatch.setattr(images, "_KEPT_WHOLE", 100)
    monkeypatch.setattr(images, "_REDUCED", 16)
    stripes = np.tile(np.uint8([0, 255]), (32, 16))
    Image.fromarray(stripes).save("a.png")
    assert images.brightness(Path("a.png")).size == (4, 4)
    values = values_of("a", Map(image="a.png", range=(0, 255)), (32, 32))
    np.testing.assert_array_equal(values, stripes.T)


RAMP = np.linspace(0, 1, 48) * np.ones((32, 1))
RAMP[0] = 1
DEEP = np.rint(65535 * RAMP).astype(np.uint16)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (RAMP, {}),
        (RAMP.astype(np.float16), {}),
        ((200 + 900 * RAMP).astype(np.float32), {"byteorder": ">"}),
        (np.rint(2000 * RAMP - 400).astype(np.int16), {}),
        (np.rint(255 * RAMP - 128).astype(np.int8), {}),
        (np.rint(1e6 * RAMP).astype(np.uint32), {}),
        (~DEEP, {"photometric": "miniswhite"}),
        (~(DEEP >> 8).astype(np.uint8), {"photometric": "miniswhite"}),
        (np.stack([DEEP] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
        (np.stack([DEEP >> 8] * 3).astype(np.uint8), {"photometric": "rgb", "planarconfig": 2}),
        (np.dstack([0 * DEEP] * 3 + [~DEEP]), {"photometric": "rgb", "extrasamples": [2]}),
        (np.where(RAMP, RAMP, -9999), {"extratags": [(42113, "s", 0, "-9999")]}),
        (np.where(RAMP, RAMP, np.nan), {}),
        (np.where(np.arange(RAMP.size).reshape(RAMP.shape), RAMP, 3), {}),
        (DEEP >> 4, {"extratags": [(281, "H", 1, 4095)]}),
        (np.rot90(DEEP), {"extratags": [(274, "H", 1, 6)]}),
        (np.rot90(DEEP >> 8).astype(np.uint8), {"extratags": [(274, "H", 1, 6)]}),
    ],
)
def test_a_tiff_is_read_as_it_looks(samples, options, compression):
    tifffile.imwrite(path := Path("a.tif"), samples, compression=compression, **options)
    assert images.size_of(path) == (48, 32)
    np.testing.assert_allclose(images.brightness(path), RAMP, atol=0.005)


@pytest.mark.parametrize("samples", [DEEP, (DEEP >> 8).astype(np.uint8)])
def test_a_tiffs_preview_is_passed_over(samples):
    with tifffile.TiffWriter(path := Path("a.tif")) as file:
        file.write(samples[::8, ::8], subfiletype=1), file.write(samples)
    np.testing.assert_allclose(images.brightness(path), RAMP, atol=0.005)


def linear_profile():
    """sRGB's, with a gamma of 1 in place of its curves."""
    data = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    at = data.index(b"para", 400)
    data[at + 8 : at + 16] = struct.pack(">HHI", 0, 0, 65536)
    return bytes(data)


@pytest.mark.parametrize(
    ("mode", "by"), [*((m, "icc") for m in ("RGB", "RGBA", "P")), ("L", "gamma"), ("I;16", "gamma")]
)
def test_linear_light_is_read_as_the_grey_that_it_shows(mode, by):
    (chunks := PngImagePlugin.PngInfo()).add(b"gAMA", struct.pack(">I", 100_000))
    options = {"icc_profile": linear_profile()} if by == "icc" else {"pnginfo": chunks}
    image = Image.new(mode, (4, 4), 57 * 257) if mode == "I;16" else Image.new("L", (4, 4), 57)
    image.convert(mode).save("a.png", **options)
    np.testing.assert_allclose(images.brightness(Path("a.png")), 0.51, atol=0.005)


@pytest.mark.parametrize("profile", ["sRGB", "damaged"])
def test_the_usual_profile_and_a_damaged_one_change_nothing(profile):
    usual = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (9, 9, 3), np.uint8))
    image.save("plain.png"), image.save("a.png", icc_profile=usual if profile == "sRGB" else b"x")
    assert np.array_equal(*(images.brightness(Path(name)) for name in ("plain.png", "a.png")))


@pytest.mark.parametrize(
    "line",
    ["make a.toml", "make a.npz", "make a.npy", "make a.png", "make halftone --on a.jpg"]
    + [f"make lace --on a.{kind}" for kind in ("svg", "stl", "3mf")],
)
def test_an_empty_file_is_called_empty(refused, line):
    Path(line.split()[-1]).touch()
    assert "is empty" in refused(line)
