"""What people type gives the recipe that they meant."""

from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import tcaart
from tcaart.jobs.sweeps.plan import Plan
from tcaart.recipe import overrides, reading, writing
from tcaart.recipe.form import Form
from tcaart.recipe.reading import repaired

YOUNG = {"model": {"name": "young", "ri": 3, "ro": 3.8}, "grid": {"shape": 20}}
SCOTT = {"model": {"name": "gray-scott", "F": 0.03, "K": 0.06}, "grid": {"shape": [16, 16]}}
CUSTOM = {"model": {"name": "custom", "f": "k - u", "g": "u - v", "Du": 1, "Dv": 9, "k": 1}}
MODEL = '[model]\nname = "young"\n'


def from_file(text):
    Path("a.toml").write_text(text, "utf-8")
    return tcaart.load("a.toml")


def with_set(source, *words):
    return tcaart.load(source, overrides.parse(words))


def test_a_files_keys_have_any_case_and_its_paths_are_still_anchored():
    text = """TITLE = "Up"
        [Model]
        Name = "gray-scott"
        F = { Image = "a.png", RANGE = [0.02, 0.04] }
        [GRID]
        Pins = [{ Mesh = "b.stl", State = "dead" }]
        [Form]
        Mesh = "c.stl"
        [[Run.Changes]]
        Step = 2
        Set = { kill = { IMAGE = "d.png", Range = [0.05, 0.06] }, "Run.Noise" = 0.1 }
        Unset = "Model.Da"
    """
    Path("art").mkdir()
    Path("art/a.toml").write_text(text, "utf-8")
    recipe, art = tcaart.load("art/a.toml"), Path("art").absolute()
    (change,) = recipe.run.changes
    paths = [recipe.model.maps["F"].image, recipe.grid.pins[0].mesh, recipe.form.mesh]
    assert [*paths, change.set["model.K"]["image"]] == [
        str(art / name) for name in ("a.png", "b.stl", "c.stl", "d.png")
    ]
    assert recipe.title == "Up" and set(change.values) == {"model.K", "model.Du", "run.noise"}


@pytest.mark.parametrize(
    ("source", "typed", "meant"),
    [
        (YOUNG, "Form.SIZE=80", {"form.size": 80}),
        (YOUNG, "Title=1.10", {"title": "1.10"}),
        (YOUNG, "title=“Ann’s” – 3 in", {"title": "“Ann’s” – 3 in"}),
        (YOUNG, "title=“Ann”", {"title": "“Ann”"}),
        (YOUNG, "NAME=barrio", {"model.name": "barrio"}),
        (YOUNG, "Grid.Pins={Text=“A–Z”}", {"grid.pins": [{"text": "A–Z"}]}),
        (YOUNG, "threshold=−2", {"threshold": -2}),
        (YOUNG, "form.size=3 in", {"form.size": 76.2}),
        (YOUNG, 'form.size=3"', {"form.size": 76.2}),
        (YOUNG, "form.size=80x60x40", {"form.size": [80, 60, 40]}),
        (YOUNG, "form.size=8 × 6 × 4 CM", {"form.size": [80, 60, 40]}),
        (YOUNG, "form.size=8cm X 1in X 40mm", {"form.size": [80, 25.4, 40]}),
        (YOUNG, "form.size=[8cm, 60, 40mm]", {"form.size": [80, 60, 40]}),
        (YOUNG, "form.tiles=2x3", {"form.tiles": [2, 3, 1]}),
        (YOUNG, "picture.size=800 × 600 px", {"picture.size": [800, 600]}),
        (YOUNG, "picture.size=800px", {"picture.size": 800}),
        (YOUNG, "picture.aspect=2×1", {"picture.aspect": 2}),
        (YOUNG, "ri=2x2x3", {"ri": [2, 2, 3]}),
        (YOUNG, "ri=2×2×3", {"ri": [2, 2, 3]}),
        (YOUNG, "angle=0x-30x45", {"angle": [0, -30, 45]}),
        (YOUNG, "tags=‘90s’", {"tags": ["‘90s’"]}),
        (YOUNG, "tags=2x3", {"tags": ["2x3"]}),
        (YOUNG, "grid.pins={text='A',at=0.5x0x1}", {"grid.pins": {"text": "A", "at": [0.5, 0, 1]}}),
        (YOUNG | {"start": {}}, "start.file=", {}),
        (SCOTT | {"start": {"kind": "structure"}}, "start.cells=1x2x1", {"start.cells": [1, 2, 1]}),
        (SCOTT, "feed=0.055", {"F": 0.055}),
        (SCOTT, "f=0.055", {"F": 0.055}),
        (SCOTT, "Model.kill=0.05", {"K": 0.05}),
        (SCOTT, "k=", {"K": 0.062}),
        (SCOTT, "Da=1", {"Du": 1}),
        (SCOTT, "Db=0.5", {"Dv": 0.5}),
        (CUSTOM, "g=0", {"g": "0"}),
        (CUSTOM, "g=-1e-5", {"g": "-1e-05"}),
        ("lamp", "form.rim=", {"form.rim": None}),
        ("lamp", "title=", {"title": ""}),
    ],
)  # fmt: skip
def test_a_setting_is_read_as_meant(source, typed, meant):
    assert with_set(source, typed) == tcaart.load(source, meant)


def test_every_length_takes_a_unit():
    names = [name for name in Form.declared() if Form.model_fields[name].description[:2] == "mm"]
    form = Form(**dict.fromkeys(names, "2.5 cm"))
    assert len(names) == 15 and {getattr(form, name) for name in names} == {25}


def test_what_had_a_meaning_keeps_it():
    assert tcaart.load(YOUNG, {"ri": "1.5×2"}).model.ri == 3
    model = tcaart.load(CUSTOM, {"f": "k - K * Name * u", "K": 2, "Name": 3, "k": 4}).model
    assert model.model_extra == {"k": 4, "K": 2, "Name": 3}
    assert tcaart.load(YOUNG, {"ri": 1, "model.ri": 2}).model.ri == 2


@pytest.mark.parametrize(
    ("source", "changes", "words"),
    [
        (YOUNG | {"Model": {}}, {}, "model and Model are two spellings"),
        (YOUNG | {"form": {"size": 1, "Size": 2}}, {}, "form.size and form.Size are two"),
        (YOUNG, {"form.size": 1, "FORM": {"size": 2}}, "form.size and FORM.size are two"),
        (YOUNG, {"grid.pins": [{"text": "a", "Text": "b"}]}, "text and grid.pins.Text are two"),
        ({"model": SCOTT["model"] | {"feed": 1}}, {}, "model.F and model.feed are two"),
        (SCOTT, {"k": 0.1, "kill": 0.1}, "model.k and model.kill are two"),
        (SCOTT, {"run.changes": [{"step": 1, "set": {"f": 1, "F": 1}}]}, "step 1: model.f and"),
        (SCOTT, {"Feed": 0.1}, "Did you mean model.F?"),
        (YOUNG, {"RI": 2}, "Did you mean model.ri?"),
        (YOUNG, {"size": 80}, "Did you mean form.size or picture.size?"),
        (SCOTT, {"size": 80}, "Did you mean start.size, form.size or picture.size?"),
        (YOUNG, {"form.size": "80x60"}, "cannot have 2 values"),
        (YOUNG, {"form.size": "3 feet"}, "must be a length, such as"),
        (YOUNG, {"form.size": "8x6x4 px"}, "must be a length, such as"),
        (YOUNG, {"form.size": "8x6x0"}, "greater than or equal to 0.01"),
        (YOUNG, {"form.wall": "1,5 mm"}, "must be a length, such as"),
        (YOUNG, {"form.wall": "1e999 mm"}, "finite"),
        (YOUNG, {"picture.size": "8x6 cm"}, "whole number"),
        (YOUNG, {"model.name": None}, "names no model"),
    ],
)
def test_a_doubt_is_refused_by_name(source, changes, words):
    with pytest.raises(tcaart.InputError) as error:
        tcaart.load(source, changes)
    assert words in str(error.value)


def test_gray_scotts_other_names_are_written_back_as_ours():
    recipe = from_file('[model]\nname = "gray-scott"\nfeed = 0.055\nkill = 0.061\nDa = 1\nDb = 0.5')
    written = reading.parse(writing.text(recipe), "written")["model"]
    assert written == {"name": "gray-scott", "Du": 1, "Dv": 0.5, "F": 0.055, "K": 0.061}
    assert tcaart.load("a.toml", {"f": 0.04}).model.F == 0.04
    assert tcaart.load(CUSTOM, {"name": "gray-scott", "f": 0.04}).model.F == 0.04


def test_an_override_by_another_name_reaches_a_map_and_the_first_change():
    mapped = tcaart.load(SCOTT, {"F": {"gradient": "x", "range": [0, 1]}})
    assert tcaart.load(mapped, {"model.feed.Range": [1, 2]}).model.maps["F"].range == (1, 2)
    steered = tcaart.load(SCOTT, {"run.changes": [{"step": 0, "set": {"F": 0.05}}]})
    assert tcaart.load(steered, {"feed": 0.04}) == tcaart.load(SCOTT, {"F": 0.04})


def test_a_simulation_and_its_volume_take_the_spellings():
    simulation = tcaart.Simulation(SCOTT)
    simulation.set({"F": 0.01})
    simulation.set({"feed": 0.05, "RUN.Noise": 0.01, "Form.Size": "2 cm"})
    simulation.step()
    volume = simulation.snapshot()
    assert volume.recipe.run.changes[0].values == {"model.F": 0.05, "run.noise": 0.01}
    assert volume.recipe.form.size == 20
    assert volume.restyled({"FORM": {"Size": "8x6x1cm"}}).recipe.form.size == (80, 60, 10)


def test_a_sweep_takes_the_spellings():
    plan = Plan.of(SCOTT, ["feed=0.02,0.04", "Form.Size=2:4cm:3"], None, {"kill": 0.05})
    assert plan.values(4) == {"model.F": 0.04, "form.size": 30} and plan.recipe(4).model.K == 0.05
    with pytest.raises(tcaart.InputError, match=r"model\.F and model\.f are two"):
        Plan.of(SCOTT, "f=0.02,0.04", None, {"F": 0.05})
    with pytest.raises(tcaart.InputError, match="A:B:N"):
        Plan.of(YOUNG, "ri=1mm:2mm:3", None, None)


@pytest.mark.parametrize(
    ("typed", "title"),
    [
        ('"Ann’s “best” – 1"', "Ann’s “best” – 1"),
        ("“Ann’s “best”, so far – 1” # a “note”", "Ann’s “best”, so far – 1"),
        ("‘Ann's 3\" cube’", "Ann's 3\" cube"),
        ('“A 3" cube"', 'A 3" cube'),
        ('"A\u00a0b”', "A\u00a0b"),
        ("“””\nOne – “two”\nthree”””", "One – “two”\nthree"),
        ('"""\nname = “x”\n80mm"""', "name = “x”\n80mm"),
    ],
)
def test_curly_quotes_are_read_and_the_title_keeps_its_own(typed, title):
    text = f"title = {typed}\ntags = [“a–b”, ‘c’]\n[model]\nname\u00a0= “gray–scott”\n"
    recipe = from_file(text + "[picture]\nazimuth = −5")
    assert (recipe.title, recipe.tags) == (title, ("a–b", "c"))
    assert (recipe.model.name, recipe.picture.azimuth) == ("gray-scott", -5)


@settings(max_examples=50)
@given(st.text("\"'“”‘’–\\#=[]{},.\n a8x"), st.booleans())
def test_repairing_leaves_sound_text_alone_and_survives_any(text, multiline):
    tables = {"title": text, "tags": [text], "grid": {"pins": [{"text": text, "image": text}]}}
    sound = tomli_w.dumps(tables, multiline_strings=multiline)
    assert repaired(sound) == sound and repaired(text, "title") is not None


def test_a_recipe_may_keep_its_markdown_fence():
    assert from_file(f"```toml\n{MODEL}```\n") == from_file(MODEL)


def test_a_file_needs_no_quotes_round_a_size_or_a_numbers_equation():
    form = from_file(MODEL + "[form]\nsize = 80 x 60 x 40 # mm\nwall = 2mm").form
    assert (form.size, form.wall) == ((80, 60, 40), 2)
    assert from_file(tomli_w.dumps({"model": CUSTOM["model"] | {"g": 0}})).model.g == "0"


@pytest.mark.parametrize(
    "typed",
    [r"models\bunny.stl", r"new\things\rabbit.stl", r"models\cat.stl", r"a\Users\bunny.stl"],
)
def test_backslashes_in_a_path_are_slashes(typed):
    meant = str(Path(typed.replace("\\", "/")).absolute())
    for quoted in (f'"{typed}"', f"'{typed}'", f"“{typed}”", writing.inline(typed)):
        recipe = from_file(f'title = "a\\tb"\n{MODEL}[form]\nmesh = {quoted}')
        assert (recipe.form.mesh, recipe.title) == (meant, "a\tb")
        assert with_set(YOUNG, f"form.mesh={quoted}").form.mesh == meant
        assert with_set(YOUNG, f"grid.pins=[{{mesh={quoted}}}]").grid.pins[0].mesh == meant
    assert with_set(YOUNG, f"form.mesh={typed}").form.mesh == meant


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    Path("home").mkdir()
    Path("home/a.toml").write_text(MODEL + '[form]\nmesh = "~\\b.stl"', "utf-8")
    for source in ("~/a.toml", Path("~/a.toml"), r"~\a.toml"):
        assert tcaart.load(source).form.mesh == str(tmp_path / "home/b.stl")


def test_unsetting_a_start_file_brings_the_usual_start_and_a_misspelt_key_a_warning():
    np.save("cells.npy", np.ones((20, 20, 20)))
    assert with_set(with_set(YOUNG, "start.file=cells.npy"), "start.file=") == tcaart.load(YOUNG)
    with pytest.warns(tcaart.TcaartWarning, match=r"Nothing was unset.*Did you mean form\.fill"):
        assert with_set("lamp", "form.fil=") == tcaart.load("lamp")


def test_a_level_of_0_replaces_the_fill_only_where_it_was_chosen():
    lamp = tcaart.load("lamp")
    assert with_set("lamp", "form.level=0").form.fill is None
    assert tcaart.load("lamp", {"form": {"level": 0}}).form.fill is None
    assert tcaart.load("lamp", {"form.level": None}) == lamp
    assert from_file(writing.text(lamp).replace("[form]", "[form]\nlevel = 0")) == lamp
    whole = tcaart.load(YOUNG).form.model_dump(exclude_none=True)
    assert tcaart.load("lamp", {"form": whole}).form.fill == 0.62
