"""What 0.1.0 stored opens, whole, and continues or rebuilds. See tests/stored/README.md."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tcaart

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def copy(name, to="."):
    shutil.copytree(STORED / name, to, dirs_exist_ok=True)


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def rows_of(folder):
    with Path(folder, "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.filterwarnings("ignore:The box")
@pytest.mark.parametrize("name", ["young", "barrio"])
def test_files_of_format_1_still_open_and_continue(name):
    stored = STORED / name
    recipe = tcaart.load(stored / "recipe.toml")
    assert tcaart.load(stored / "picture.png") == tcaart.load(stored / "volume.npz") == recipe
    continued = tcaart.load_volume(stored / "volume.npz", {"run.steps": 9})
    unbroken = tcaart.load_volume(recipe, {"run.steps": 9})
    np.testing.assert_allclose(continued.field, unbroken.field, atol=1e-6)


@pytest.mark.parametrize("name", ["young", "barrio", "mapped"])
def test_a_volume_opens_whole(name):
    copy(name, "run")
    volume = tcaart.load_volume("run")
    with np.load("run/volume.npz") as file:
        arrays = dict(file)
    meta = json.loads(str(arrays.pop("meta")))
    assert (volume.steps, volume.stopped) == (meta["steps"], meta["stopped"])
    assert np.array_equal(volume.field, arrays.pop("field"))
    for key, array in arrays.items():
        assert np.array_equal(volume.arrays[key], array), key


def test_a_checkpoint_continues_to_the_result_of_an_unbroken_run():
    copy("checkpoint")
    recipe = tcaart.load("recipe.toml")
    told = []
    with pytest.warns(tcaart.TcaartWarning, match="Continuing from step 99"):
        continued = tcaart.grow(
            recipe, checkpoint="volume.checkpoint.npz", progress=lambda *news: told.append(news)
        )
    unbroken = tcaart.grow(recipe)
    assert min(done for stage, done, _ in told if stage == "growing") == 99
    assert (continued.steps, continued.stopped) == (150, "steps")
    for name in ("u", "v"):
        np.testing.assert_allclose(continued.arrays[name], unbroken.arrays[name], atol=1e-4)


def test_the_same_command_continues_a_checkpoint_and_removes_it(run):
    copy("checkpoint")
    assert "Continuing from step 99" in run("grow recipe.toml -o volume.npz").err
    assert not Path("volume.checkpoint.npz").exists()
    continued, unbroken = tcaart.load_volume("volume.npz"), tcaart.load_volume("recipe.toml")
    np.testing.assert_allclose(continued.field, unbroken.field, atol=1e-4)


def test_a_killed_sweep_keeps_its_rows_and_finishes(run):
    copy("sweep")
    *lines, _torn = Path("atlas/journal.jsonl").read_text().split("\n")
    thumbnails = {path: path.stat().st_mtime_ns for path in Path("atlas/runs").glob("[12].webp")}
    command = "sweep recipe.toml --vary inhibition=1.3:1.6:4 --threads 1 -o"
    assert "2 done already" in run(f"{command} atlas").err
    rows = rows_of("atlas")
    assert [row["status"] for row in rows] == ["ok"] * 4
    for row, line in zip(rows[:2], lines, strict=True):
        for name, value in json.loads(line)["measures"].items():
            assert row[name] == ("" if value is None else str(value)), name
    assert [path.stat().st_mtime_ns for path in thumbnails] == [*thumbnails.values()] != []
    assert {"index.html", "sheet.png", "map.png", "runs/4.webp"} <= files_in("atlas").keys()
    run(f"{command} unbroken --no-pictures")
    assert [row["fill"] for row in rows] == [row["fill"] for row in rows_of("unbroken")]


def test_a_run_of_a_sweep_is_made_from_the_copy_of_its_input():
    copy("sweep/atlas")
    first = json.loads(Path("journal.jsonl").read_text().splitlines()[0])
    assert tcaart.make("runs/1.toml", "made")["fill"] == first["measures"]["fill"]


def test_a_gallery_rebuilds_in_place(run):
    copy("gallery")
    published = {name for name in files_in("site") if not name.startswith(".tcaart/")}
    command = "gallery recipes -o site --threads 1 --json"
    report = json.loads(run(command).out)
    # Another version may make the pieces again.
    assert sorted(report["made"] + report["unchanged"]) == ["block", "plane"]
    assert report["failed"] == []
    assert published - files_in("site").keys() == {"pieces/plane/inputs/ramp-c3d63007.png"}
    assert json.loads(run(command).out)["made"] == []


@pytest.mark.parametrize(("kept", "dropped"), [("block", "plane"), ("plane", "block")])
def test_a_gallery_removes_the_files_of_a_dropped_piece_and_no_others(run, kept, dropped):
    copy("gallery")
    Path("site/mine.txt").write_text("mine")
    doomed = {f"pieces/{dropped}/{name}" for name in files_in(f"site/pieces/{dropped}")}
    report = json.loads(run(f"gallery recipes/{kept}.toml -o site --threads 1 --json").out)
    assert doomed <= set(report["removed"]) and not Path("site/pieces", dropped).exists()
    page = Path("site/index.html").read_text("utf-8")
    assert f"pieces/{kept}/" in page and f"pieces/{dropped}/" not in page
    assert Path("site/mine.txt").read_text() == "mine"


@pytest.mark.parametrize("download", ["recipe.toml", "picture.png"])
def test_a_published_piece_is_grown_again_from_its_downloads(download):
    copy("gallery/site/pieces/plane")
    original = tcaart.load_volume(STORED / "gallery/recipes/plane.toml")
    assert np.array_equal(tcaart.load_volume(download).field, original.field)


def test_a_run_with_a_map_continues_in_its_own_folder(run):
    copy("mapped", "run")
    unbroken = tcaart.load_volume("run/recipe.toml", {"run.steps": 5})
    run("make run --steps 5 -o run")
    continued = tcaart.load_volume("run")
    assert continued.steps == 5
    assert np.array_equal(continued.arrays["state"], unbroken.arrays["state"])
    assert files_in("run/inputs") == files_in(STORED / "mapped/inputs")


@pytest.mark.parametrize("source", ["recipe.toml", "picture.png"])
def test_a_run_with_a_map_is_made_again(run, source):
    copy("mapped", "run")
    run(f"make run/{source} -o again")
    assert files_in("run").keys() <= files_in("again").keys()
    old, new = tcaart.load_volume("run"), tcaart.load_volume("again")
    assert np.array_equal(new.arrays["state"], old.arrays["state"])
    np.testing.assert_allclose(new.field, old.field, atol=1e-6)
    old, new = (json.loads(Path(folder, "report.json").read_bytes()) for folder in ("run", "again"))
    for name in ("title", "model", "shape", "seed", "steps", "fill", "components", "euler"):
        assert new[name] == old[name], name
    assert new["mesh"]["valid"]
    assert new["mesh"]["volume"] == pytest.approx(old["mesh"]["volume"], rel=0.03)
    with Image.open("again/picture.png") as picture:
        assert picture.size == (24, 24)
