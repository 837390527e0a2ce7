import warnings
from pathlib import Path

import numpy as np
import pytest

import tcaart
from tcaart.jobs import animations
from tcaart.jobs.sweeps import checking
from tcaart.recipe import applicability, writing
from tcaart.recipe.tables import qualified

PIECES = sorted((Path(__file__).parents[2] / "gallery/pieces").glob("*.toml"))
SMALL = "labyrinth-fine --grid 20 --set form.refine=1"


@pytest.mark.parametrize(
    ("source", "changes", "key"),
    [
        ("two-tone-cube", {"form.pieces": "join"}, "form.pieces"),
        ("two-tone-cube", {"form.min_wall": 2}, "form.min_wall"),
        ("two-tone-cube", {"form.smooth": "taubin"}, "form.smooth"),
        ("labyrinth", {"form.thickness": 2}, "form.thickness"),
        ("labyrinth", {"form.straight": True}, "form.straight"),
        ("labyrinth", {"form.passes": 3}, "form.passes"),
        ("young-spots", {"form.size": [9, 9, 2], "form.depth": 3}, "form.depth"),
        (
            {"model": {"name": "young"}, "form": {"mesh": "a.stl", "shape": "ball"}},
            {},
            "form.shape",
        ),
        ("labyrinth", {"form.part": "surface", "form.pieces": "largest"}, "form.pieces"),
        ("young-spots", {"grid.symmetry": "mirror-z"}, "mirror-z"),
        ("labyrinth", {"picture.size": [90, 60], "picture.aspect": 2}, "picture.aspect"),
        ("labyrinth", {"picture.slice": 0, "picture.slices": 4}, "picture.slice "),
        ("labyrinth", {"run.changes": [{"step": 50, "set": {"ri": 7}}]}, "run.changes at step 50"),
        ("labyrinth", {"grid.pins": {"mesh": "a.stl", "depth": 0.5}}, "depth in grid.pins"),
    ],
)
def test_an_idle_key_is_named(source, changes, key):
    with pytest.warns(tcaart.TcaartWarning, match=key) as said:
        tcaart.load(source, changes)
    assert len(said) == 1 and "has no effect" in str(said[0].message)


def test_no_preset_or_piece_has_one_even_with_every_default_written_out():
    for source in [*(preset["name"] for preset in tcaart.presets()), *PIECES]:
        assert not applicability.find(tcaart.load(writing.tables(tcaart.load(source)))), source


def test_a_saved_recipe_holds_only_the_keys_that_apply_and_loads_the_same():
    for source in [*(preset["name"] for preset in tcaart.presets()), *PIECES]:
        recipe = tcaart.load(source)
        saved = writing.saved_tables(recipe)
        assert not qualified(saved).keys() & applicability.inapplicable_keys(recipe), source
        assert tcaart.load(saved) == recipe, source
    lace = qualified(writing.saved_tables(tcaart.load("lace")))
    assert not lace.keys() & {"form.shape", "form.tiles", "form.tileable", "run.engine"}
    assert lace.keys() >= {"run.seed", "run.steps", "form.part"}


def test_a_value_that_has_no_effect_is_still_saved():
    with pytest.warns(tcaart.TcaartWarning, match="run.engine"):
        recipe = tcaart.load("lace", {"run.engine": "fft"})
    assert writing.saved_tables(recipe)["run"]["engine"] == "fft"


def test_it_is_said_once_and_does_not_fail_strict(run):
    output = run(f"export {SMALL} -o a.stl --strict --set form.passes=3 --set form.pieces=join")
    assert output.err.count("Warning: form.passes has no effect") == 1
    assert "Warning: form.passes" in run(f"presets {SMALL} --set form.passes=3").err


def test_a_volumes_overrides_are_looked_at_too():
    volume = tcaart.load_volume("labyrinth-fine", {"grid.shape": 16})
    with pytest.warns(tcaart.TcaartWarning, match="form.thickness"):
        tcaart.mesh(volume, {"form.thickness": 2})


def test_the_verdict_offers_no_key_that_is_set_or_would_be_idle():
    with warnings.catch_warnings(action="ignore"):
        form = {"part": "both", "pieces": "join", "min_wall": 4, "size": 24, "refine": 1}
        volume = tcaart.load_volume("droplets", {"grid.shape": 50, "form": form})
    said = " ".join(tcaart.export(volume, "a.stl")["mesh"]["warnings"])
    assert "form.pieces = largest" in said and "join" not in said and "min_wall" not in said


def test_stability_turns_with_the_kernel():
    def fastest(angle):
        changes = {"ri": [6, 3], "ro": [7, 6], "angle": angle, "grid.shape": [64, 64]}
        return tcaart.stability(tcaart.load("young-spots", changes | {"inhibition": 0.75}))[
            "modes"
        ][0]["hkl"]

    (x, y), (p, q), (r, s) = fastest(0), fastest(45), fastest(-45)
    assert x == 0 < y and fastest(90) == [y, 0]
    assert p == -q != 0 and r == s != 0


def test_a_forecast_follows_a_reduced_models_time():
    short, long = (
        checking.seconds(tcaart.load("fhn-reduced-double-gyroid", {"run.time": t}))
        for t in (1e3, 1e5)
    )
    assert long == pytest.approx(100 * short, rel=0.1)


@pytest.mark.parametrize("first", [0.01, 190.1])
def test_a_continued_run_takes_a_step_that_suits_it_and_animates_as_it_ran(first):
    small = {"grid.shape": [32, 32], "picture": {"size": 16, "frames": 2}}
    tcaart.load_volume("barrio-spots", small | {"run.time": first}).save("a.npz")
    volume = tcaart.load_volume("a.npz", {"run.time": 200})
    unbroken = tcaart.load_volume("barrio-spots", small | {"run.time": 200})
    assert volume.steps * unbroken.derived["dt"] == pytest.approx(200, rel=0.002)
    *_, (image, caption) = animations.frames(volume, "growth")[1]
    assert caption == f"t = {volume.derived['time']:g}" and np.array_equal(
        image, tcaart.render(volume)
    )


def test_a_pin_that_holds_no_cell_is_named():
    pin = {"text": "I", "size": 0.2, "state": "dead"}
    with pytest.warns(tcaart.TcaartWarning, match="Number 1 of grid.pins has no effect"):
        tcaart.load_volume(
            "labyrinth-fine", {"grid": {"shape": 24, "domain": "shell", "pins": pin}}
        )
