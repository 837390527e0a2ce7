import html
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tcaart
from tcaart.dials import pair_of, value_of
from tcaart.jobs import variations as module
from tcaart.jobs.variations import variations
from tcaart.runtime import progress
from tcaart.studio import map_and_variations

PLANE = {"grid.shape": [48, 48]}
PIECES = {
    "labyrinth-small": {"grid.shape": 24, "ri": 4, "ro": 5},
    "young-spots": PLANE,
    "barrio-stripes": PLANE | {"run.time": 600},
    "multiscale-plane": PLANE | {"scales": [[4, 8, 0.04], [1, 2, 0.02]], "run.steps": 20},
    "fhn-reduced-double-gyroid": {"grid.shape": 16, "run.time": 60},
    "lace": {"skin.size": 16, "run.steps": 20},
}
SMALL = "young-spots --set grid.shape=[48,48] --set picture.size=48 --threads 1"


@pytest.fixture
def spots():
    return tcaart.load("young-spots", PLANE)


@pytest.mark.parametrize("far", [False, True])
@pytest.mark.parametrize("name", PIECES)
def test_variations_are_alive_distinct_and_made_by_their_changes(name, far):
    recipe = tcaart.load(name, PIECES[name])
    found = list(variations(recipe, 3, far=far))
    assert len({(each.volume.field > 0).tobytes() for each in found}) == 3
    for each in found:
        assert not each.volume.fate() and each.recipe == tcaart.load(recipe, each.changes)
        assert (each.recipe.form, each.recipe.picture) == (recipe.form, recipe.picture)
    assert np.array_equal(tcaart.grow(found[0].recipe).field, found[0].volume.field)


def test_they_depend_on_the_recipe_and_the_salt_alone(spots):
    def changes(count, **options):
        return [each.changes for each in variations(spots, count, **options)]

    assert changes(2) == changes(3)[:2] != changes(2, salt=1)


def test_far_ones_lie_beyond_all_near_ones(spots):
    path = pair_of(spots)[1].path
    near, far = (
        [abs(value_of(each.recipe, path) - 0.34) for each in variations(spots, 6, far=far)]
        for far in (False, True)
    )
    assert max(near) < min(far)


def test_growth_is_lazy_and_the_callback_can_cancel_it(spots):
    def cancel(stage, done, total):
        if stage == "growing":
            raise TimeoutError

    search = variations(spots)
    next(search)
    with progress.watching(cancel), pytest.raises(TimeoutError):
        next(search)


def test_too_few_bring_a_warning_and_none_an_error(spots, monkeypatch):
    with pytest.raises(tcaart.PatternError, match=r"None of 12 variations .* died"):
        list(variations(tcaart.load(spots, {"start.density": 0}), 1))
    volume = tcaart.grow(spots)
    monkeypatch.setattr(module, "grow", lambda recipe: volume)
    with pytest.warns(tcaart.TcaartWarning, match="Only 1 of 2 variations were found in 16 tries"):
        assert len(list(variations(spots, 2))) == 1


def test_checked_ones_have_no_fault_that_their_piece_lacks(monkeypatch):
    recipe = tcaart.load("labyrinth-small", PIECES["labyrinth-small"])
    first, second, third = (each.recipe for each in variations(recipe, 3))
    faults = {recipe.run.seed: {"bed": ""}, first.run.seed: {"spikes": ""}}
    faults[second.run.seed] = {"bed": ""}
    monkeypatch.setattr(module, "_faults", lambda volume: faults.get(volume.recipe.run.seed, {}))
    assert [each.recipe for each in variations(recipe, 2, checked=True)] == [second, third]


def test_the_studio_gives_every_picture_and_then_every_verdict(monkeypatch):
    monkeypatch.setattr(map_and_variations, "_VARIATIONS", 2)
    recipe = tcaart.load("labyrinth-small", PIECES["labyrinth-small"] | {"form.size": 2})
    request = SimpleNamespace(far=False, salt=0)
    cells = list(map_and_variations._variation_thumbnails(recipe, request))
    order = [(cell["index"], "verdict" in cell) for cell in cells]
    assert order == [(0, False), (1, False), (0, True), (1, True)]
    assert cells[2]["image"] == cells[0]["image"] and not cells[2]["verdict"]["passes"]
    assert "thinner than 0.8 mm" in cells[2]["verdict"]["words"]


def test_far_vases_keep_their_holes_short_and_their_foot_and_mouth():
    vase = tcaart.load("lace-vase")
    draws = module.Draws(vase, far=True, salt=0)
    found = [tcaart.load(vase, draws.next()) for _ in range(12)]
    assert {each.skin.flow for each in found} == {"z", "spiral"}
    assert len({each.skin.profile for each in found}) == 12
    for each in found:
        assert each.skin.stretch <= 1.25 and each.model.fill > 0.72 + (each.skin.stretch - 1) / 3
        assert each.skin.profile[::6] == vase.skin.profile[::6] and each.skin.size == vase.skin.size


def test_an_array_is_refused_at_once():
    with pytest.raises(tcaart.InputError, match="does not grow"):
        variations(tcaart.load(np.zeros((4, 4))))


def test_a_gallery_grows_each_once_and_its_recipes_remake_them(run, monkeypatch):
    monkeypatch.setattr("tcaart.jobs.gallery.piece_files.grow", None)
    assert "2 pieces made" in run(f"gallery {SMALL} --variations 2").out
    assert "spots, variation 2" in Path("site/index.html").read_text()
    piece = Path("site/pieces/young-spots-variation-2")
    run(f"make {piece}/recipe.toml -o again")
    assert Path("again/picture.png").read_bytes() == (piece / "picture.png").read_bytes()
    monkeypatch.setattr(module, "grow", None)
    assert "0 pieces made, 2 unchanged" in run(f"gallery {SMALL} --variations 2").out


def test_a_readme_of_a_finished_run_gives_commands_that_work(run, refused):
    run("make gray-scott-cube --set grid.shape=[32,32] --set picture.size=48 -o first")
    run("gallery first --set feed=0.035 --variations 1 --far --markdown --threads 1")
    text = Path("site/README.md").read_text()
    assert "--variations 1 --far" in text and "far variation 1" in text
    run(shlex.split(html.unescape(re.search("<code>tcaart (.*)</code>", text)[1])))
    Path("first/recipe.toml").unlink()
    assert "already grown" in refused("gallery first --variations 1 -o other")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("lace --far", "--far needs --variations"),
        ("lace --variations 0", "Ask for 1 to 1,000"),
        ("lace --variations 2 --seeds 1..3", "--variations and --seeds"),
        ("--variations 2", "needs a piece to vary"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, words, refused):
    assert words in refused(f"gallery {options}")
    assert not Path("site").exists()
