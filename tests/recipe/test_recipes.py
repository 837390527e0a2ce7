import codecs
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import tcaart
from tcaart.geometry.mesh_files import READERS
from tcaart.recipe import building, models, overrides, reading, writing
from tcaart.recipe.keys import Excludes
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.starts import STARTS
from tcaart.recipe.tables import declared_keys
from tcaart.runtime.errors import collected_warnings

TEXT = 'title = "Café"\n[model]\nname = "young"\nri = 4\nro = 5\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace('"young"', "“young”").replace("ri = ", "ri\u00a0= ").encode(),
    ],
)
def test_a_recipe_reads_the_same_however_it_was_saved(data):
    Path("a.toml").write_bytes(data)
    assert tcaart.load("a.toml") == tcaart.load(reading.parse(TEXT, "clean"))


@given(st.text())
def test_any_text_survives_writing(text):
    recipe = tcaart.load("labyrinth", {"title": text, "about": f"{text}\n{text}"})
    assert building.build(reading.parse(writing.text(recipe), "written")) == recipe


@pytest.mark.parametrize("preset", tcaart.presets(), ids=lambda preset: preset["name"])
def test_a_printed_preset_is_the_preset(preset, run):
    Path("mine.toml").write_text(run(f"presets {preset['name']}").out, "utf-8")
    assert tcaart.load("mine.toml") == tcaart.load(preset["name"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"inhibiton": 1}, "Did you mean model.inhibition?"),
        ({"seed": 1}, "Did you mean run.seed?"),
        ({"from.size": 1}, "Did you mean form?"),
        ({"model.name": "yuong"}, "Did you mean young?"),
        ({"form.smooth": "laplace"}, "Did you mean laplacian?"),
        ({"start.kind": "radnom"}, "Did you mean random?"),
        ({"start.kind": "file"}, "start.file is missing"),
        ({"ri": 10}, "must be less than model.ro"),
        ({"ri": [8, 11, 8]}, "must be less than model.ro"),
        ({"ri": [8, 8]}, "2 radii"),
        ({"ri": -1}, "greater than 0"),
        ({"ri": True}, "true or false"),
        ({"ri": "big"}, "big is unknown"),
        ({"picture.zoom": "big"}, "must be a number"),
        ({"ro": float("nan")}, "finite"),
        ({"threshold": float("inf")}, "finite"),
        ({"grid.shape": [100, 20, 100]}, "spans 21 cells"),
        ({"grid.shape": 1025}, "2^30"),
        ({"grid.shape": [30] * 4}, "4 values"),
        ({"run.steps": 2.5}, "whole number"),
        ({"picture.size": 16385}, "16384"),
        ({"format": 3}, "newer tcaart"),
    ],
)
def test_a_mistake_is_named_in_one_line(changes, words):
    with pytest.raises(tcaart.InputError) as error:
        tcaart.load("labyrinth", changes)
    assert words in str(error.value) and "\n" not in str(error.value)


def test_a_recipe_knows_every_kind_of_mesh_that_can_be_read():
    assert set(MESH_SUFFIXES) == READERS.keys()


def every_key():
    for name in models.CLASSES:
        for kind in models.find(name).starts:
            tables = {"model": {"name": name}, "start": {"kind": kind}}
            yield from building.keys_of(building.classes_of(tables))


junk = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@given(st.sampled_from(sorted(set(every_key()))), junk)
def test_any_value_gives_a_recipe_or_an_input_error(path, value):
    try:
        recipe = tcaart.load("labyrinth", {path: value})
    except tcaart.InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert tcaart.load(recipe) == recipe


def test_settings_are_toml_or_text():
    parsed = overrides.parse(["ri=4", "ro = [5, 6]", "tie=keep", "title=2001", "about=a=b"])
    assert parsed == {"ri": 4, "ro": [5, 6], "tie": "keep", "title": "2001", "about": "a=b"}


def test_a_new_start_drops_the_old_ones_keys_and_brings_its_shape():
    Path("art").mkdir()
    np.save("art/cells.npy", np.ones((30, 31, 32)))
    recipe = tcaart.load("labyrinth", {"start.kind": "file", "start.file": Path("art/cells.npy")})
    assert recipe.grid.shape == (30, 31, 32) and type(recipe.start) is STARTS["file"]
    Path("art/a.toml").write_text(TEXT + '[start]\nfile = "cells.npy"', "utf-8")
    assert tcaart.load("art/a.toml").start == recipe.start


def test_a_recipe_is_frozen_and_a_long_one_refused():
    with pytest.raises(ValidationError):
        tcaart.load("labyrinth").model.ri = 3
    Path("long.toml").write_text(TEXT + "#" * 1_000_000, "utf-8")
    with pytest.raises(tcaart.InputError, match="1 MB"):
        tcaart.load("long.toml")


def test_a_change_removes_only_what_its_value_excludes():
    standing = tcaart.load("labyrinth", {"form.overhang": 45, "form.foot": 2})
    assert tcaart.load(standing, {"form.tileable": False}) == standing
    changed = overrides.apply(writing.tables(standing), {"form.tileable": True, "form.height": 9})
    assert writing.tables(standing.form).keys() - changed["form"] == {"overhang", "foot", "size"}


def said_on_loading(source, changes):
    with collected_warnings() as said:
        return tcaart.load(source, changes), [each for each in said if each.startswith("Removed")]


@pytest.mark.parametrize(
    ("own", "change", "removed"),
    [
        (
            {"form": {"overhang": 45, "foot": 2}},
            {"form.tileable": True},
            "form.overhang = 45, form.foot = 2",
        ),
        ({"form": {"fill": 0.3}}, {"form.level": 0.1}, "form.fill = 0.3"),
        ({"form": {"size": 60}}, {"form.height": 9}, None),
        ({"form": {"shape": "cylinder", "profile": [1, 0.5]}}, {"form.shape": "cylinder"}, None),
        (
            {"form": {"shape": "cylinder", "profile": [1, 0.5]}},
            {"form.shape": "ball"},
            "form.profile",
        ),
        ({"form": {"height": 30, "mesh": "a.stl", "up": "y"}}, {"form.mesh": "b.stl"}, None),
        ({"form": {"size": [1, 2, 3]}}, {"form.mesh": "b.stl"}, "form.size"),
        ({"form": {"size": 50}}, {"form.mesh": "b.stl"}, None),
        ({"skin": {"height": 30, "shape": "a.stl", "up": "y"}}, {"skin.shape": "b.stl"}, None),
        ({"skin": {"height": 30, "text": "A"}}, {"skin.text": "B"}, None),
        (
            {"grid": {"shape": 20}, "start": {"density": 0.2}},
            {"skin.shape": "egg"},
            "grid.shape = 20",
        ),
        ({"model": {"name": "young", "ri": 3}}, {"model.name": "barrio"}, "model.ri = 3"),
        ({"model": {"name": "gray-scott", "F": 0.04}}, {"feed": 0.05}, None),
        ({"model": {"name": "barrio"}, "run": {"solver": "euler"}}, {"grid.domain": "ball"}, None),
        (
            {"model": {"name": "barrio"}, "run": {"solver": "spectral"}},
            {"grid.domain": "ball"},
            "run.solver = spectral",
        ),
    ],
)
def test_a_change_names_what_it_removes_from_the_users_recipe(own, change, removed):
    Path("mine.toml").write_text(tomli_w.dumps({"model": {"name": "young"}} | own))
    _, said = said_on_loading("mine.toml", change)
    assert [each.partition(", which")[0] for each in said] == [f"Removed {removed}"] * bool(removed)


def test_a_new_model_takes_the_height_of_the_users_recipe_and_not_of_a_preset():
    Path("mine.toml").write_text('model.name = "young"\nskin = {shape="a.obj", up="y", height=50}')
    own, _ = said_on_loading("mine.toml", {"skin.shape": "b.obj"})
    preset, said = said_on_loading("lace", {"skin.shape": "b.obj"})
    assert (own.skin.up, own.skin.height, preset.skin.height, said) == ("y", 50, None, [])
    _, said = said_on_loading("standing-labyrinth", {"form.tileable": True})
    assert "form.overhang = 50" in said[0]


@pytest.mark.parametrize("change", [{"Du": 0.01}, {"Dv": 1e-4}])
def test_the_reduced_brusselator_needs_the_faster_substrate(change):
    with pytest.raises(tcaart.InputError, match="needs Dv above Du"):
        tcaart.load({"model": {"name": "brusselator-reduced"}}, change)


def test_a_skin_has_no_grid():
    recipe = tcaart.load("lace")
    assert recipe.space is recipe.skin and not hasattr(recipe, "grid")
    assert "grid" not in recipe.sections


def test_every_exclusion_names_a_key():
    for path, key in declared_keys():
        for rule in key.rules_of(Excludes):
            assert set(rule.paths(path.partition(".")[0])) <= dict(declared_keys()).keys(), path


@pytest.mark.parametrize(("model", "by"), [("accretion", "age"), ("multiscale", "scale")])
def test_a_style_leaves_a_models_usual_colours_unless_it_is_the_check(model, by):
    styled, checked = (
        tcaart.load({"model": {"name": model}, "picture": {"style": style}}).picture
        for style in ("porcelain", "check")
    )
    assert styled.colour_by == by != checked.colour_by
