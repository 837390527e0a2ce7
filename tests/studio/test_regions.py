"""Marks on a skin's model, as the server turns them into regions."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import trimesh

import tcaart
from tcaart.spaces.chosen_area import ChosenArea
from tcaart.studio import dropped_files, own_file, toml_editing
from tcaart.studio.input_store import InputStore
from tcaart.studio.protocol import Mark
from tcaart.studio.regions import marks
from tcaart.studio.regions.fine_model import fine_model_of

TOP, FRONT = (0.5, 0.5, 1), (0.5, 0, 0.5)


@pytest.fixture
def block():
    """40 × 40 × 20 mm when stood up, far from its file's origin."""
    trimesh.creation.box(bounds=[(100, 200, 300), (140, 220, 340)]).export("block.stl")
    return tcaart.load(
        "lace", {"skin": {"shape": "block.stl", "up": "y"}, "skin.height": None}
    ).skin


def marked(skin, meaning, *places, within=None):
    (changes,) = marks.marked(skin, Mark(meaning=meaning, places=places, within=within))
    return skin.model_copy(update={name: tuple(new) or None for name, new in changes.items()})


def line(start, end):
    return np.linspace(start, end, 40).tolist()


def is_patterned(skin, *shares):
    area = ChosenArea(skin)
    places = np.array(shares) * area.geometry.mesh.size
    return area.holds(area.geometry.faces.closest(places)).tolist()


def test_a_face_is_named_once_in_the_files_coordinates(block):
    skin = marked(marked(block, "pattern", TOP), "pattern", (0.2, 0.3, 1))
    assert [region.face for region in skin.only] == [(120, 220, 320)]
    assert is_patterned(skin, (0.1, 0.1, 1), FRONT) == [True, False]
    beside_edge = marked(block, "keep", (0.5, 0, 0.9995))
    assert is_patterned(beside_edge, TOP, FRONT) == [True, False]


def test_a_stroke_is_thinned_and_breaks_where_it_slips(block):
    bent = line((0.1, 0.5, 1), (0.5, 0.5, 1)) + line((0.5, 0.5, 1), (0.5, 0.90123, 1))
    stroke, dab = marked(block, "keep", *bent, FRONT, within=2).keep
    assert stroke.along == ((104, 220, 320), (120, 220, 320), (120, 220, 304))
    assert (dab.near, dab.within) == ((120, 210, 340), 2)


def test_the_eraser_takes_back_parts_and_wholes_and_what_is_kept_first(block):
    across = line((0.2, 0.5, 1), (0.8, 0.5, 1))
    skin = marked(face := marked(block, "pattern", TOP), "keep", *across, within=3)
    skin = marked(skin, "erase", TOP, within=2)
    assert is_patterned(skin, TOP, (0.3, 0.5, 1), (0.5, 0.565, 1)) == [True, False, False]
    assert marked(skin, "erase", *across, within=3.5) == face
    skin = marked(face, "erase", TOP, within=2)
    assert is_patterned(skin, TOP, (0.3, 0.5, 1)) == [False, True]
    assert marked(skin, "erase", TOP) == block
    with pytest.raises(tcaart.InputError, match="no mark to erase"):
        marked(skin, "erase", FRONT)


def test_the_last_mark_counts(block):
    skin = marked(marked(block, "keep", TOP), "pattern", TOP, within=8)
    assert is_patterned(skin, TOP, (0.1, 0.1, 1)) == [True, False]


def test_what_is_taken_out_of_a_region_is_saved_and_grown():
    only = [{"region": "all", "without": ["z > 0.5", {"near": [0.5, 0.5, 0], "within": 5}]}]
    recipe = tcaart.load("lace", {"skin": {"shape": "ball", "height": 40, "only": only}})
    assert tcaart.load(tomllib.loads(tcaart.recipe.writing.text(recipe))) == recipe
    assert is_patterned(recipe.skin, TOP, (0.5, 0.5, 0), (0.5, 0.1, 0.2)) == [False, False, True]
    with pytest.raises(tcaart.InputError, match=r"skin\.only\.without, near needs a distance"):
        tcaart.load(recipe, {"skin.only": {"region": "top", "without": {"near": [0, 0, 0]}}})


@pytest.mark.parametrize("shape", ["ball", "cylinder", "disc"])
def test_a_built_in_shape_is_shown_with_its_marks(shape):
    skin = tcaart.load({"model": {"name": "young"}, "skin": {"shape": shape, "size": 40}}).skin
    place = (0.5, 0.5, 0) if shape == "disc" else FRONT
    (_, model), (_, regions) = marks.shown(marked(skin, "keep", place, within=4), None)
    shares = np.frombuffer(model["mesh"]["vertices"], "<u2").reshape(-1, 6)[:, :3] / 65535
    distances = np.linalg.norm((shares - place) * model["size"], axis=1)
    is_kept = np.frombuffer(regions["flags"], np.uint8) == 2
    assert is_kept[distances < 3.7].all() and 3.7 < distances[is_kept].max() < 4.1
    assert [kind for kind, _ in marks.shown(skin, model["number"])] == ["regions"]


def test_the_tint_is_where_the_pattern_may_grow():
    trimesh.creation.annulus(3, 20, 8, sections=24).export("ring.stl")
    skin = tcaart.load({"model": {"name": "young"}, "skin": {"shape": "ring.stl"}}).skin
    skin = marked(skin, "pattern", (0.6, 0.5, 1), within=9)
    for now in (skin, marked(skin, "pattern", (0.575, 0.5, 0.5))):  # Only a click takes the bore.
        flags = np.frombuffer(dict(marks.shown(now, None))["regions"]["flags"], np.uint8)
        area = ChosenArea(now)
        assert np.array_equal(flags & 1, area.holds(fine_model_of(area.geometry, False).sites))
        assert (flags == 5).any() == (now is not skin)


def test_regions_have_a_line_each():
    keep = [{"near": [10.5, 20.5, z], "within": 3} for z in range(3)]
    text = toml_editing.rewritten("[skin]\nsize = 9\n", {"skin": {"size": 9, "keep": keep}})
    assert text.count("\n    { near") == 3 and tomllib.loads(text)["skin"]["keep"] == keep


def test_another_preset_keeps_the_regions(tmp_path):
    trimesh.creation.box((40, 30, 20)).export("part.stl")
    store = InputStore(tmp_path, tmp_path)
    piece = tcaart.load("lace", {"skin": {"shape": store.keep(Path("part.stl")), "keep": "top"}})
    assert store.load(own_file.preset_on("leopard", piece, store)).skin.keep == piece.skin.keep


@pytest.mark.parametrize(("length", "size"), [(40.04, None), (30, 100)])
def test_a_dropped_part_is_resized_only_if_it_is_too_small(length, size):
    trimesh.creation.box((length, 30, 20)).export("part.stl")
    (tables,) = dropped_files.starter_recipe(Path("part.stl"), "part.stl")
    assert tables["skin"].get("size") == size and "height" not in tables["skin"]
