import csv
import gc
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import tcaart
from tcaart.runtime import threads

CELLS = np.random.default_rng(0).normal(size=(14, 12, 10))
GREY = np.random.default_rng(0).integers(256, size=(5, 7), dtype=np.uint8)
BALL = trimesh.creation.icosphere(2, radius=15)
YOUNG = {"model": {"name": "young", "ri": 3, "ro": 3.8}, "grid": {"shape": 20}}
SMALL = {"picture.size": 32, "form.refine": 1}


def test_an_array_is_a_source_and_a_volume():
    np.save("cells.npy", CELLS)
    volume = tcaart.load_volume("cells.npy")
    assert np.array_equal(tcaart.load_volume(CELLS).field, volume.field)
    assert np.array_equal(tcaart.Simulation(CELLS).snapshot().field, volume.field)
    assert tcaart.measure(CELLS) == tcaart.measure(volume)
    assert tcaart.render(CELLS, SMALL) == tcaart.render(volume, SMALL)
    assert tcaart.export(CELLS, "a.stl") == tcaart.export(volume, "b.stl")
    assert np.array_equal(tcaart.mesh(CELLS).vertices, tcaart.mesh(volume).vertices)
    folders = {tcaart.make(cells, None, SMALL)["folder"] for cells in (CELLS, -CELLS, CELLS + 0)}
    assert len(folders) == 2
    assert len(tcaart.build_gallery([CELLS, -CELLS], "site", SMALL)["made"]) == 2


@pytest.mark.parametrize(
    "uses",
    [
        lambda given: {"start.file": given["cells.npy"]},
        lambda given: {"form.mesh": given["ball.stl"]},
        lambda given: {"grid.domain": given["ball.stl"]},
        lambda given: {"grid.pins": [{"mesh": given["ball.stl"], "size": 0.4}]},
        lambda given: {"grid.pins": {"image": given["grey.png"], "size": 0.4}},
        lambda given: {"threshold": {"image": given["grey.png"], "range": [-3, 3]}},
    ],
)
def test_data_serves_as_its_file_does(uses):
    np.save("cells.npy", CELLS)
    BALL.export("ball.stl")
    Image.fromarray(GREY).save("grey.png")
    data = {"cells.npy": CELLS, "ball.stl": BALL, "grey.png": GREY}
    ours, theirs = (
        tcaart.mesh(tcaart.load_volume(YOUNG, uses(given) | SMALL))
        for given in (data, {name: name for name in data})
    )
    assert np.array_equal(ours.triangles, theirs.triangles)


@pytest.mark.parametrize(
    "image",
    [
        GREY / 255,
        GREY.astype(int),
        GREY * np.uint16(257),
        np.dstack([GREY] * 3),
        Image.fromarray(GREY),
    ],
)
def test_an_image_in_any_form(image):
    ours, plain = (
        tcaart.load_volume(YOUNG, {"threshold": {"image": given, "range": [-3, 3], "steps": 3}})
        for given in (image, GREY)
    )
    assert np.array_equal(ours.field, plain.field)


def test_what_is_saved_outlives_the_process_that_held_the_data():
    script = f"""
import numpy as np, tcaart, trimesh
changes = {SMALL} | {{"form.mesh": trimesh.creation.icosphere(2, radius=15)}}
changes["start.file"] = np.random.default_rng(0).normal(size=(14, 12, 10))
volume = tcaart.load_volume({YOUNG}, changes)
volume.save("lone/a.npz"), tcaart.render_to(volume, "drawn/a.png"), tcaart.make(volume, "made")
print(volume.recipe.form.mesh)
"""
    held = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    assert not Path(held).parent.exists()
    wanted = tcaart.mesh(
        tcaart.load_volume(YOUNG, SMALL | {"form.mesh": BALL, "start.file": CELLS})
    )
    for source in ("lone/a.npz", "drawn/a.png", "made/recipe.toml"):
        volume = tcaart.grow(tcaart.load(source))
        assert np.array_equal(tcaart.mesh(volume).triangles, wanted.triangles)


def test_a_recipe_holds_a_copy_for_as_long_as_it_lives():
    cells = np.ones((4, 4))
    recipe = tcaart.load(tcaart.load(cells), {"title": "Again"})
    cells[:] = 0
    gc.collect()
    assert tcaart.grow(recipe).field.all()
    path = Path(str(recipe.start.file))  # From Python 3.12 on, a Path keeps what it was given.
    del recipe
    gc.collect()
    assert not path.exists()


def test_a_sweep_takes_arrays_and_continues():
    for _ in range(2):
        said = []
        vary = {"start.file": [CELLS, -CELLS]}
        tcaart.sweep(YOUNG, vary, "s", pictures=False, announce=said.append)
    rows = list(csv.DictReader(Path("s/results.csv").read_text().splitlines()))
    assert "all done already" in said[0] and len(list(Path("s/inputs").iterdir())) == 2
    assert [row["start.file"][:6] + row["status"] for row in rows] == ["array-ok"] * 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tcaart.load(np.ones((2,) * 4)), "one to three axes"),
        (lambda: tcaart.measure(np.full((3, 3), np.nan)), "NaN"),
        (lambda: tcaart.load(np.array([{}])), "real numbers"),
        (lambda: tcaart.load(BALL), "form.mesh"),
        (lambda: tcaart.render("labyrinth"), "load_volume"),
        (lambda: tcaart.load(YOUNG, {"form.mesh": CELLS}), "trimesh.Trimesh"),
        (lambda: tcaart.load(YOUNG, {"start.file": BALL}), "a NumPy array"),
        (lambda: tcaart.load(YOUNG, {"grid.pins": {"image": GREY * 1.0}}), "white is 1"),
        (lambda: tcaart.Simulation(CELLS).step(), "does not grow"),
        (lambda: tcaart.build_gallery(CELLS, markdown=True), "Save it"),
    ],
)
def test_the_wrong_kind_is_named(call, words):
    with pytest.raises(tcaart.InputError, match=words):
        call()


def test_a_notebook_shows_a_volumes_picture():
    volume = tcaart.load_volume(YOUNG, SMALL)
    shown = Image.open(io.BytesIO(volume._repr_png_()))
    assert np.array_equal(shown, tcaart.render(volume))
    with pytest.warns(tcaart.TcaartWarning, match="died"):
        assert tcaart.load_volume(YOUNG, {"ri": 1})._repr_png_() is None


def test_a_pickle_and_a_worker_carry_the_data():
    pickled = pickle.dumps(tcaart.load(CELLS * 3))
    gc.collect()
    assert np.allclose(tcaart.grow(pickle.loads(pickled)).field, CELLS * 3)
    with threads.using(2):
        assert len(tcaart.build_gallery([CELLS[0], CELLS[1]], "site", SMALL)["made"]) == 2
    assert len(list(Path("site/pieces").rglob("inputs/*.npy"))) == 2


def test_a_mask_of_whole_numbers_is_black_and_white():
    ours, plain = (
        tcaart.load_volume(YOUNG, {"grid.pins": {"image": mask}})
        for mask in (1 * (GREY > 99), GREY > 99)
    )
    assert np.array_equal(ours.field, plain.field)
