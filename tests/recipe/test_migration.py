"""Format 1 keeps its meaning. tests/promises has the files that were stored in it."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import trimesh

import tcaart
from tcaart.recipe import overrides, writing
from tcaart.spaces import skin_meshes

pytestmark = pytest.mark.filterwarnings("error::tcaart.TcaartWarning")

WHOLE = {"only": "all", "margin": 0}
PIN = {"mesh": "one.stl", "size": 0.8, "at": [0.5, 0.5, 0.5]}
ONE, TWO = {"shape": "one.stl"}, {"shape": "two.stl"}


@pytest.fixture(autouse=True)
def models(_in_an_empty_folder):
    box = trimesh.creation.box(bounds=[(100, 0, 0), (140, 10, 20)])
    box.export("one.stl")
    (box + box.copy().apply_translation([0, 20, 0])).export("two.stl")


def recipe_of(version, tables, changes=None):
    text = tomli_w.dumps({"format": version, "model": {"name": "young"}} | tables)
    Path("a.toml").write_text(text)
    recipe = tcaart.load("a.toml", changes)
    assert Path("a.toml").read_text() == text
    return recipe


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({}, {}),
        ({"skin": {"shape": "egg"}}, {"skin": {"shape": "egg"} | WHOLE}),
        ({"skin": {"text": "AB"}}, {"skin": {"text": "AB"} | WHOLE}),
        (
            {"skin": {"text": "A B"}, "form": {"finish": "lace"}},
            {"skin": {"text": "A B"} | WHOLE, "form": {"finish": "lace"}},
        ),
        ({"skin": ONE}, {"skin": ONE | WHOLE, "form": {"origin": "bed"}}),
        ({"skin": ONE | {"up": "y"}}, {"skin": ONE | {"up": "y"} | WHOLE}),
        (
            {"skin": TWO | {"size": 50}, "form": {"pieces": "auto"}},
            {"skin": TWO | {"size": 50} | WHOLE, "form": {"pieces": "join"}},
        ),
        (
            {"skin": TWO, "form": {"finish": "inlay"}},
            {"skin": TWO | WHOLE, "form": {"finish": "inlay", "origin": "bed"}},
        ),
        (
            {"skin": TWO, "form": {"pieces": "all"}},
            {"skin": TWO | WHOLE, "form": {"pieces": "all", "origin": "bed"}},
        ),
        ({"form": {"mesh": "one.stl"}}, {"form": {"mesh": "one.stl", "origin": "bed"}}),
        ({"form": {"mesh": "one.stl", "size": 30}}, {"form": {"mesh": "one.stl", "size": 30}}),
        ({"grid": {"pins": {"mesh": "one.stl"}}}, {"grid": {"pins": PIN}}),
        (
            {"skin": {"pins": [{"mesh": "one.stl", "size": 0.5}, {"text": "A"}]}},
            {"skin": {"pins": [PIN | {"size": 0.5}, {"text": "A"}]} | WHOLE},
        ),
        ({"form": {"height": "5cm", "foot": 2}}, {"form": {"height": 48, "foot": 2}}),
        (
            {"grid": {"domain": "ball", "height": 50}, "form": {"foot": 2}},
            {"grid": {"domain": "ball"}, "form": {"height": 48, "foot": 2}},
        ),
        (
            {"skin": ONE | {"height": 30}, "form": {"foot": 2}},
            {"skin": ONE | {"size": 60} | WHOLE, "form": {"foot": 2}},
        ),
    ],
)
def test_a_recipe_gains_what_it_took_for_granted(old, new):
    recipe = recipe_of(1, old)
    assert recipe == recipe_of(2, new)
    assert tcaart.load(tomllib.loads(writing.text(recipe))) == recipe


def test_a_recipe_that_names_no_format_is_of_the_newest():
    recipe = tcaart.load({"model": {"name": "young"}, "skin": ONE})
    assert (recipe.format, recipe.skin.only, recipe.form.origin) == (2, None, None)


@pytest.mark.parametrize("shape", [{"shape": "torus"}, ONE | {"up": "x"}, ONE | {"up": "y"}])
def test_a_skin_with_a_foot_grows_on_the_same_mesh(shape):
    skin = shape | {"height": 33.3}
    old = skin_meshes.mesh_of(recipe_of(2, {"skin": skin}).skin).mesh
    new = skin_meshes.mesh_of(recipe_of(1, {"skin": skin, "form": {"foot": 1}}).skin).mesh
    assert np.array_equal(old.vertices, new.vertices)


@pytest.mark.parametrize(
    ("changes", "skin", "form"),
    [
        ({"skin.only": "top"}, TWO | {"only": "top"}, {"pieces": "join"}),
        ({"skin.only": None, "form.pieces": "auto"}, TWO, {}),
        ({"form.finish": "inlay"}, TWO | WHOLE, {"finish": "inlay"}),
        ({"skin.shape": "one.stl"}, ONE | WHOLE, {}),
        ({"skin.shape": "ball"}, {"shape": "ball"} | WHOLE, {}),
    ],
)
def test_only_what_applies_after_the_changes_is_added(changes, skin, form):
    form |= {"origin": "bed"} if skin["shape"] != "ball" else {}
    assert recipe_of(1, {"skin": TWO}, changes) == recipe_of(2, {"skin": skin, "form": form})


def test_a_changed_height_or_foot_has_todays_meaning():
    old = {"skin": ONE | {"height": 30}, "form": {"foot": 2}}
    assert recipe_of(1, old, {"skin.height": 40}).skin.height == 40
    assert recipe_of(1, old, {"form.foot": None}).skin == recipe_of(1, old).skin
    assert recipe_of(1, old, {"skin.up": "y"}).skin.size == 120
    assert recipe_of(1, {"form": {"height": 50, "foot": 2}}, {"form.foot": 5}).form.height == 48


def test_it_is_finished_once_a_missing_model_is_back():
    old = {"skin": {"shape": "gone.stl", "height": 30}, "form": {"foot": 2}}
    saved = tomllib.loads(writing.text(recipe_of(1, old)))
    Path("two.stl").rename("gone.stl")
    assert saved["format"] == 1 and tcaart.load(saved) == recipe_of(1, old)
    assert (tcaart.load(saved).format, tcaart.load(saved).skin.size) == (2, 60)


def test_an_edited_text_finds_its_model_from_its_own_folder():
    Path("work").mkdir()
    Path("two.stl").rename("work/two.stl")
    old = {"format": 1, "model": {"name": "young"}, "skin": TWO}
    new = overrides.apply(old, {"run.seed": 2}, folder=Path("work"))
    assert (new["format"], new["skin"], new["form"]["pieces"]) == (2, TWO | WHOLE, "join")
