"""What 0.2.0 stored opens without a warning, and means what it did. See tests/stored/README.md."""

import csv
import json
import shutil
import sys
import time
import tomllib
from pathlib import Path
from subprocess import PIPE, Popen

import pytest
import trimesh
from stored_files import assert_opens_whole, assert_same_growth, json_in

import tcaart

STORED = Path(__file__).parents[1] / "stored" / "release-0.2.0"
OBJECTS = ["grid", "lace", "emboss", "pinned", "inlay", "painted-grid", "painted-skin"]
RUNS = [*OBJECTS, "equations", "ring", "halftone"]
LONGER = {"equations": {"run.time": 21}, "ring": {"run.time": 42}}

pytestmark = pytest.mark.filterwarnings("error::tcaart.TcaartWarning")


def copy(name):
    shutil.copytree(STORED / name, ".", dirs_exist_ok=True)


def assert_same_object(mesh, stored):
    """A finish is now cut from its model, whose edges are sharp, so it is only much alike."""
    for name in ("valid", "bodies", "cavities", "material"):
        assert mesh[name] == stored[name], name
    if "exact" in mesh:
        assert mesh["size"] == pytest.approx(stored["size"], abs=0.2)
        assert mesh["bed_contact"] == pytest.approx(stored["bed_contact"], rel=0.3)
        assert mesh["volume"] == pytest.approx(stored["volume"], rel=0.06)
        return
    assert mesh["size"] == pytest.approx(stored["size"], abs=0.05)
    for name in ("volume", "weight", "bed_contact"):
        assert mesh[name] == pytest.approx(stored[name], rel=0.02), name


@pytest.mark.parametrize("name", RUNS)
def test_a_volume_opens_whole(name):
    copy(f"runs/{name}")
    assert_opens_whole()


@pytest.mark.parametrize("name", RUNS)
def test_a_picture_grows_the_stored_volume_again(name):
    copy(f"runs/{name}")
    assert_same_growth(tcaart.load_volume("picture.png"), tcaart.load_volume("volume.npz"))


@pytest.mark.parametrize("name", RUNS)
def test_a_volume_continues_to_the_result_of_an_unbroken_run(name):
    copy(f"runs/{name}")
    steps = json_in("report.json")["steps"]
    longer = LONGER.get(name, {"run.steps": steps + 4})
    continued = tcaart.load_volume("volume.npz", longer)
    assert continued.steps > steps
    assert_same_growth(continued, tcaart.load_volume("recipe.toml", longer))


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_measures_and_the_object_of_its_report(name):
    shutil.copytree(STORED / "runs" / name, "run")
    stored, report = json_in("run/report.json"), tcaart.make("run", "again")
    assert set(stored.pop("files")) <= set(report["files"]) and stored.keys() <= report.keys()
    if name == "lace":  # That release let it reach outside its model.
        assert report["mesh"]["size"] == pytest.approx(stored["box"], abs=0.4)
        assert report["mesh"]["valid"] and report["mesh"]["bodies"] == stored["mesh"]["bodies"]
    elif name in OBJECTS:
        assert_same_object(report["mesh"], stored["mesh"])
    for key in stored.keys() - {"tcaart", "mesh", "evidence", "bragg", "structure_factor"}:
        is_measured = isinstance(stored[key], float) or key == "box"
        assert report[key] == (pytest.approx(stored[key], 1e-3) if is_measured else stored[key]), (
            key
        )


def test_a_run_continues_in_its_own_folder(run):
    shutil.copytree(STORED / "runs/emboss", "run")
    assert "Warning" not in run("make run --steps 22 -o run").err
    assert tcaart.load_volume("run").steps == 22
    (model,) = Path("run/inputs").iterdir()
    assert model.read_bytes() == (STORED / "checkpoint/pebble.obj").read_bytes()


def test_a_checkpoint_of_a_skin_is_not_continued_on_another_mesh(run):
    copy("checkpoint")
    trimesh.load("pebble.obj").apply_scale([1, 1.02, 1]).export("pebble.obj")
    assert "Continuing" not in run("grow recipe.toml -o volume.npz").err


def test_a_checkpoint_of_a_skin_continues(run):
    copy("checkpoint")
    assert "Continuing from step 2" in run("grow recipe.toml -o volume.npz").err
    assert not Path("volume.checkpoint.npz").exists()
    assert_same_growth(tcaart.load_volume("volume.npz"), tcaart.load_volume("recipe.toml"))


def test_a_stopped_sweep_of_a_skin_keeps_its_rows_and_finishes(run):
    copy("sweep")
    done = [json.loads(line) for line in Path("atlas/journal.jsonl").read_text().splitlines()]
    said = run("sweep recipe.toml --vary fill=0.3:0.7:3 --threads 1 -o atlas").err
    assert "2 done already" in said and "Warning" not in said
    rows = list(csv.DictReader(Path("atlas/results.csv").read_text("utf-8").splitlines()))
    assert [row["structure"] for row in rows] == ["droplets", "tubes", "network"]
    assert [float(row["fill"]) for row in rows[:2]] == [one["measures"]["fill"] for one in done]
    again = tcaart.measure(tcaart.load_volume("atlas/runs/1.toml"))
    assert again["fill"] == pytest.approx(done[0]["measures"]["fill"], abs=1e-3)


def test_a_gallery_rebuilds_in_place_and_removes_a_dropped_piece(run):
    copy("gallery")
    built = run("gallery recipes -o site --threads 1 --json")
    report = json.loads(built.out)
    assert sorted(report["made"] + report["unchanged"]) == ["halftone", "pebble"]
    assert "Warning" not in built.err and Path("site/pieces/pebble/model.3mf").exists()
    run("gallery recipes/halftone.toml -o site --threads 1")
    assert [piece.name for piece in Path("site/pieces").iterdir()] == ["halftone"]


def test_a_published_piece_gives_its_object_again():
    copy("gallery/site")
    report = tcaart.export(tcaart.load_volume("pieces/pebble/recipe.toml"), "a.stl")
    stored = json_in(".tcaart/site/records/pebble.json")["report"]
    assert_same_object(report["mesh"], stored["mesh"])


def test_the_studios_favourites_are_the_states_that_were_kept():
    copy("studio")
    states = [tcaart.load(tomllib.loads(text)) for text in json_in(".tcaart/work.json")["texts"]]
    kept = [tcaart.load_volume(path) for path in Path("favourites").glob("*.toml")]
    plain, painted = sorted(kept, key=lambda volume: volume.steps)
    assert_same_growth(plain, tcaart.grow(states[-3]))
    assert_same_growth(painted, tcaart.grow(states[-2]))
    assert len(painted.recipe.run.changes) == 1


def test_the_studio_opens_another_source_on_top_of_stored_work():
    copy("studio")
    work = Path(".tcaart/work.json")
    old = json_in(work)
    line = "-m tcaart studio young-spots --grid 32x32 --no-browser --port 0 -o ."
    with Popen([sys.executable, *line.split()], stdout=PIPE, stderr=PIPE) as studio:
        try:
            assert studio.stdout.readline().startswith(b"http://127.0.0.1:")
            deadline = time.monotonic() + 60
            while json_in(work) == old and time.monotonic() < deadline:
                time.sleep(0.05)
        finally:
            studio.terminate()
        assert b"Warning" not in studio.stderr.read()
    *earlier, opened = json_in(work)["texts"]
    assert earlier == old["texts"][: old["at"] + 1] and "young" in opened
