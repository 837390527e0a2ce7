"""What 0.3.0 stored opens, and means what it did. See tests/stored/README.md."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from stored_files import assert_opens_whole, assert_same_growth, json_in

import tcaart

STORED = Path(__file__).parents[1] / "stored" / "release-0.3.0"
REPEATABLE = ["regions", "laser", "walls", "supported"]
FORMS = ["coral", "ruffle", "on-piece"]  # Another processor's rounding may give them other details.

pytestmark = pytest.mark.filterwarnings("error::tcaart.TcaartWarning")


def copy(name):
    shutil.copytree(STORED / name, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", REPEATABLE + FORMS)
def test_a_volume_opens_whole(name):
    copy(f"runs/{name}")
    assert_opens_whole()


@pytest.mark.parametrize("name", REPEATABLE)
def test_a_picture_grows_the_stored_volume_again(name):
    copy(f"runs/{name}")
    assert_same_growth(tcaart.load_volume("picture.png"), tcaart.load_volume("volume.npz"))


@pytest.mark.parametrize(
    ("name", "longer"),
    [("regions", {"run.steps": 24}), ("walls", {"run.time": 5}), ("coral", {"run.steps": 10})],
)
def test_a_volume_continues(name, longer):
    copy(f"runs/{name}")
    continued, unbroken = (tcaart.load_volume(s, longer) for s in ("volume.npz", "recipe.toml"))
    assert continued.steps == unbroken.steps > json_in("report.json")["steps"]
    assert ((continued.field > 0) != (unbroken.field > 0)).mean() < 0.005


@pytest.mark.parametrize("name", REPEATABLE + FORMS)
def test_a_run_gives_the_fields_and_the_object_of_its_report(name):
    shutil.copytree(STORED / "runs" / name, "run")
    stored, report = json_in("run/report.json"), tcaart.make("run", "again")
    assert set(stored["files"]) <= set(report["files"]) and stored.keys() <= report.keys()
    if old := stored.get("mesh"):
        assert old.keys() <= report["mesh"].keys()
        for key in ("valid", "bodies", "size", "volume"):
            assert report["mesh"][key] == pytest.approx(old[key], rel=0.01), key


def test_a_checkpoint_of_a_ruffle_continues(run):
    copy("checkpoint")
    assert "Continuing from step" in run("grow recipe.toml -o volume.npz").err
    grown, stored = (
        tcaart.load_volume(at / "volume.npz") for at in (Path(), STORED / "runs/ruffle")
    )
    assert grown.box() == pytest.approx(stored.box(), rel=0.05)


def test_a_stopped_sweep_keeps_its_rows_and_finishes(run):
    copy("sweep")
    done = [json.loads(line) for line in Path("atlas/journal.jsonl").read_text().splitlines()]
    assert (
        "2 done already" in run("sweep recipe.toml --vary fill=0.3:0.7:3 --threads 1 -o atlas").err
    )
    *kept, _ = csv.DictReader(Path("atlas/results.csv").read_text("utf-8").splitlines())
    assert [float(row["fill"]) for row in kept] == [one["measures"]["fill"] for one in done]


def test_a_gallery_rebuilds_in_place_and_removes_a_dropped_piece(run):
    copy("gallery")
    report = json.loads(run("gallery recipes -o site --with-inputs --threads 1 --json").out)
    assert sorted(report["made"] + report["unchanged"]) == ["laser", "pebble"]
    assert tcaart.load_volume("site/pieces/pebble/recipe.toml").recipe.skin.only
    run("gallery recipes/pebble.toml -o site --threads 1")
    assert [piece.name for piece in Path("site/pieces").iterdir()] == ["pebble"]


def test_an_edition_is_made_again_in_its_own_folder(run):
    copy("edition")
    pieces = [tcaart.load(f"edition/{number}") for number in ("01", "02")]
    run("make recipe.toml --edition 2 --far -o edition")
    assert [tcaart.load(f"edition/{number}") for number in ("01", "02")] == pieces


def test_a_steady_state_starts_a_run_that_stays_there():
    copy("steady")
    start = {"start.file": "found/steady-steady.npz", "run.time": 1}
    with np.load(start["start.file"]) as state:
        assert tcaart.load_volume("recipe.toml", start).arrays["u"] == pytest.approx(
            state["u"], 1e-2
        )


def test_the_studios_favourite_is_the_state_that_was_kept():
    copy("studio")
    work, (favourite,) = json_in(".tcaart/work.json"), Path("favourites").glob("*.toml")
    states = [tcaart.load(tomllib.loads(text)) for text in work["texts"]]
    assert_same_growth(tcaart.load_volume(favourite), tcaart.grow(states[work["at"]]))
