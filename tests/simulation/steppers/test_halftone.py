from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image
from scipy import ndimage

import tcaart
from tcaart.studio import dropped_files

SMALL = {"grid.shape": 96, "run.steps": 8, "picture.size": 96}


def saved(grey, name="a.png"):
    Image.fromarray(np.rint(255 * grey).astype(np.uint8)).save(name)
    return {"model.fill.image": name}


def paper(changes):
    picture = tcaart.render(tcaart.load_volume("halftone", changes))
    return np.asarray(picture.convert("L")) > 175  # halfway, in linear light


@pytest.mark.parametrize(("lines", "gamma"), [("maze", 1), ("edges", 1), ("maze", 1.6)])
def test_the_share_of_paper_is_the_stored_grey(lines, gamma):
    ramp = np.linspace(0, 1, 400)
    changes = {"grid.shape": 400, "grid.halftone": lines, "picture.size": 1600}
    changes |= saved(np.tile(ramp, (100, 1))) | {"model.fill.gamma": gamma}
    # It is blurred over about one stripe, since those that follow a ramp all lie one way.
    tones = ndimage.gaussian_filter1d(paper(changes).reshape(400, 400, 4).mean(axis=(0, 2)), 7)
    assert np.abs(tones - ramp**gamma).max() < 0.05


def test_lines_follow_edges_if_asked():
    bands = saved(np.tile(0.5 + 0.1 * np.sin(np.arange(128) / 9), (128, 1)))

    def across_over_along(lines):
        white = paper(bands | {"grid.shape": 128, "grid.halftone": lines, "picture.size": 256})
        return np.diff(white, axis=1).sum() / np.diff(white, axis=0).sum()

    assert across_over_along("maze") < 1.4 and across_over_along("edges") > 2.5


def test_the_frame_is_that_of_the_upright_photograph(run):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.linear_gradient("L").resize((90, 60)).save("face.jpg", exif=exif)
    run("make halftone --on face.jpg --grid 96 -o made --set form.size=2in --set picture.dpi=150")
    with Image.open("made/picture.png") as picture:
        assert picture.size == (200, 300)
        assert picture.info["dpi"] == pytest.approx((150, 150), abs=0.02)
    assert tcaart.load("made/picture.png") == tcaart.load("made/recipe.toml")
    next(Path("made/inputs").iterdir()).unlink()
    run("render made -o a.jpg --set picture.dpi=100")
    with Image.open("a.jpg") as picture:
        assert (picture.height, picture.info["dpi"]) == (200, (100, 100))


def test_a_size_in_pixels_takes_the_place_of_a_dpi():
    assert tcaart.load("halftone").picture.size == 3000
    assert tcaart.load("halftone", {"form.size": 508}).picture.size == 6000
    assert tcaart.load("halftone", {"picture.size": 64}).picture.size == 64
    with pytest.warns(tcaart.TcaartWarning, match="picture.dpi has no effect"):
        tcaart.load("labyrinth", {"picture.dpi": 300})


def test_a_continued_run_is_the_unbroken_one():
    tcaart.load_volume("halftone", SMALL | {"run.steps": 3}).save("a.npz")
    continued = tcaart.load_volume("a.npz", {"run.steps": 8})
    assert np.array_equal(continued.field, tcaart.load_volume("halftone", SMALL).field)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.symmetry": "mirror-x"}, "cannot take grid.symmetry"),
        ({"grid.boundary": "periodic"}, "zero-flux"),
        ({"model.fill": None}, "with a model.fill"),
        ({"picture.dpi": 5000}, "50,000 pixels"),
        ({"picture.dpi": 50, "picture.size": 50}, "both give the pixels"),
        ({"model.fill": {"expression": "x", "gamma": 2}}, "not for an expression"),
        ({"model.fill.image": "thin.png"}, "too narrow"),
    ],
)
def test_refusals(changes, words):
    saved(np.ones((2, 400)), "thin.png")
    with pytest.raises(tcaart.InputError, match=words) as raised:
        tcaart.load("halftone", changes)
    assert "cannot be Run" not in str(raised.value) and "Picture(" not in str(raised.value)


def test_a_size_and_a_dpi_take_each_others_place_or_are_refused():
    plane = {"model": {"name": "young"}, "grid": {"shape": [64, 64]}, "form": {"size": 254}}
    sized = tcaart.load(plane, {"picture.size": 500})
    assert tcaart.load(sized, {"picture.dpi": 10}).picture.size == 100
    with pytest.raises(tcaart.InputError, match="both give the pixels"):
        tcaart.load(plane | {"picture": {"size": 500, "dpi": 100}})
    assert tcaart.load("halftone", {"form.panel": "relief"}).picture.dpi is None


def test_a_photograph_dropped_on_the_studio_is_a_halftone():
    saved(np.ones((12, 60)) / 2)
    grid = tcaart.load(next(dropped_files.starter_recipe(Path("a.png"), "a.png"))).grid
    assert (grid.shape, grid.halftone) == ((720, 144), "maze")


def test_another_frame_crops_the_photograph():
    volume = tcaart.load_volume("halftone", SMALL | {"grid.shape": [64, 64], "picture.size": 64})
    whole, wide = (np.array(tcaart.render(volume, {"picture.aspect": n}), int) for n in (1, 2))
    assert np.abs(wide - whole[16:48]).max() <= 1
