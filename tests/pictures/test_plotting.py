import io
from xml.etree import ElementTree

import numpy as np
import pytest
import resvg_py
from PIL import Image

import tcaart

MM = 96 / 25.4  # vpype's pixels
INK = {"picture.palette": ["black"], "picture.background": "white", "picture.size": 900}
BARE = {"form.finish": None, "form.depth": None}
SKIN = {"skin.shape": "rectangle", "skin.size": [30, 20], "skin.wavelength": 5, "run.steps": 20}
PIECES = {
    "plane": ("young-stripes", {"grid.shape": [48, 36], "form.size": 30}),
    "halftone": ("halftone", {"grid.shape": 120, "form.size": 32}),
    "skin": ("emboss", SKIN | BARE),
    "slice": ("labyrinth-fine", {"grid.shape": 32, "form.size": 30, "picture.slice": 0.3}),
}


def grown(piece, more=None):
    source, changes = PIECES[piece]
    return tcaart.load_volume(source, changes | INK | (more or {}))


def plotted(volume, plot, more=None):
    tcaart.render_to(volume, "a.svg", {"picture.plot": plot} | (more or {}))
    return pytest.importorskip("vpype").read_multilayer_svg("a.svg", 0.1)


def blacks(volume):
    """Those of its picture, and those of a.svg as a pen would draw it."""
    picture = tcaart.render(volume).convert("L")
    drawn = resvg_py.svg_to_bytes(svg_path="a.svg", width=picture.width, dpi=96)
    plot = Image.open(io.BytesIO(bytes(drawn))).convert("L").resize(picture.size)
    return np.asarray(picture) < 188, np.asarray(plot) < 128


def pens(document):
    return [str(layer.property("vp_color")) for layer in document.layers.values()]


@pytest.mark.parametrize("piece", PIECES)
def test_a_fill_covers_the_blacks_and_little_else(piece):
    document = plotted(volume := grown(piece), "filled")
    wanted, drawn = blacks(volume)
    assert drawn[wanted].mean() > 0.95 and drawn[~wanted].sum() < 0.06 * wanted.sum()
    assert pens(document) == ["#000000"]
    assert document.layers[1].property("vp_pen_width") == pytest.approx(0.3 * MM, rel=0.01)
    assert document.pen_up_length() < 0.5 * document.length()
    assert document.length() / MM * 0.3 < 1.7 * wanted.mean() * np.prod(document.page_size) / MM**2


def test_centre_lines_keep_to_the_stripes_and_outlines_close():
    middles = plotted(volume := grown("plane"), "centre-lines", {"picture.pen": 0.1})
    wanted, drawn = blacks(volume)
    assert wanted[drawn].mean() > 0.99
    outlines = plotted(volume, "outlines")
    assert all(line[0] == line[-1] for line in outlines.layers[1])
    assert 0.25 < middles.length() / outlines.length() < 0.5
    assert outlines.length() / MM / outlines.segment_count() > 0.25  # It is simplified.


@pytest.mark.parametrize("plot", ["filled", "outlines", "centre-lines"])
def test_each_colour_of_a_palette_has_a_layer(plot):
    colours = {"picture.palette": ["red", "blue"], "picture.colour_by": "height"}
    document = plotted(grown("plane", colours), plot)
    layers = dict(zip(pens(document), document.layers.values(), strict=True))
    assert layers.keys() == {"#ff0000", "#0000ff"}
    assert layers["#ff0000"].bounds()[1] > layers["#0000ff"].bounds()[3] - MM


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("zebra", SKIN | {"skin.flow": "x"}),
        ("young-stripes", {"grid.shape": [32, 32], "form.part": "both"}),
        ("labyrinth-fine", {"grid.shape": 24, "form.part": "both"}),
    ],
)
def test_two_materials_have_a_layer_each(source, changes):
    document = plotted(tcaart.load_volume(source, changes), "outlines")
    assert len(set(pens(document))) == 2


def test_dark_paper_is_shown_and_not_drawn():
    light = {"picture.palette": ["white"], "picture.background": "black"}
    assert pens(plotted(grown("plane", light), "outlines")) == ["#ffffff"]
    assert ElementTree.parse("a.svg").getroot().get("style") == "background-color:#000000"


def test_a_pen_that_is_idle_or_too_wide_is_named():
    with pytest.warns(tcaart.TcaartWarning, match="picture.pen has no effect"):
        tcaart.render_to(grown("halftone"), "a.svg", {"picture.pen": 1})
    assert ElementTree.parse("a.svg").getroot()[1].get("stroke-width") == "0.025"
    with pytest.warns(tcaart.TcaartWarning, match="pen is wider"):
        plotted(grown("halftone"), "filled", {"picture.pen": 2})
