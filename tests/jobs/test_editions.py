import csv
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import tcaart
from tcaart.cli import edition_summary
from tcaart.geometry import images
from tcaart.jobs.editions import edition, filling, likeness, tries
from tcaart.runtime import progress

BLOCK = {
    "title": "=Block",
    "model": {"name": "young", "ri": 4, "ro": 5},
    "grid": {"shape": 20},
    "run": {"steps": 15},
    "form": {"size": 40, "base": 3, "pieces": "join", "cavities": "fill", "process": "powder"},
    "picture": {"size": 64},
}
TWO_CORES = {"TCAART_THREADS": "2"}


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {p.relative_to(folder): p.read_bytes() for p in files if ".tcaart" not in p.parts}


@pytest.fixture
def tried(monkeypatch):
    """The tries that are made, in order."""
    made, found = tries.made, []
    monkeypatch.setattr(tries, "made", lambda task: (found.append(task), made(task))[1])
    return found


def test_pieces_pass_differ_and_are_made_again_by_their_recipes(capsys):
    report = edition(BLOCK, 3)
    root = Path(report["folder"])
    assert root == Path("out/young-edition-3") and report["made"] == 3
    runs = [root / piece["folder"] for piece in report["pieces"]]
    assert [run.name for run in runs] == ["01", "02", "03"]
    assert not any(json.loads((r / "report.json").read_text())["mesh"]["warnings"] for r in runs)
    assert min(piece["difference"] for piece in report["pieces"]) >= likeness.LEAST_DIFFERENCE
    tcaart.make(runs[1] / "recipe.toml", "again")
    assert Path("again/model.stl").read_bytes() == (runs[1] / "model.stl").read_bytes()
    rows = list(csv.DictReader((root / "edition.csv").read_text().splitlines()))
    assert [row["title"] for row in rows] == [f"'=Block {n}/3" for n in (1, 2, 3)]
    assert int(rows[1]["run.seed"]) == tcaart.load(runs[1]).run.seed
    edition_summary.show(report, as_json=False)
    assert "=Block: 3 of 3 pieces" in capsys.readouterr().out


def test_a_stopped_edition_goes_on_to_the_bytes_of_one_made_on_two_cores(tried):
    def stop(stage, done, total):
        if stage == "pieces" and done == 1:
            raise KeyboardInterrupt

    with progress.watching(stop), pytest.raises(KeyboardInterrupt):
        edition(BLOCK, 2, "stopped")
    assert Path("stopped/01/model.stl").exists() or Path("stopped/02/model.stl").exists()
    report = edition(BLOCK, 2, "stopped")
    assert len(tried) == report["tries"]
    script = f"from tcaart.jobs.editions import edition; edition({BLOCK}, 2, 'whole')"
    subprocess.run([sys.executable, "-c", script], env=os.environ | TWO_CORES, check=True)
    assert contents("stopped") == contents("whole")


def test_the_command_says_what_prints_and_what_was_changed(run):
    line = "make labyrinth-small --grid 24 --set ri=4 --set ro=5 --set picture.size=64 --edition 1"
    assert "0 in filament" in run(line).out
    said = run(f"{line} --printable -o mended").out
    assert "1 in filament" in said and "form.overhang" in said
    row = next(csv.DictReader(Path("mended/edition.csv").read_text().splitlines()))
    assert float(row["form.overhang"]) == tcaart.load("mended/01").form.overhang


def test_the_stamp_reads_from_below():
    report = edition(BLOCK, 1, "one", stamp=True)
    mesh = trimesh.load("one/01/model.stl")
    assert report["made"] == 1 and mesh.is_watertight
    is_ceiling = np.isclose(mesh.triangles[..., 2], 0.6, atol=0.01).all(axis=1)
    centres, areas = mesh.triangles_center[is_ceiling, :2], mesh.area_faces[is_ceiling]
    corners = mesh.triangles[is_ceiling].reshape(-1, 3)[:, :2]
    low, sides = corners.min(axis=0), np.ptp(corners, axis=0)
    ink = np.asarray(images.lettering("1/1"))[::-1].T < 0.5
    assert areas.sum() / sides.prod() == pytest.approx(ink.mean(), abs=0.03)
    seen = (centres - low) / sides * (-1, 1) + (1, 0)
    on_ink = ink[tuple((seen * ink.shape).astype(int).T)]
    assert np.average(on_ink, weights=areas) > 0.95


def test_failures_and_look_alikes_are_drawn_again_until_the_tries_run_out(monkeypatch, capsys):
    verdicts = itertools.chain([True], itertools.repeat(False))
    made, first = tries.made, []

    def always_the_same(task):
        if next(verdicts):
            return tries.Result(reason="It is fragile.")
        first[:] = first or [made(task)]
        return first[0]

    monkeypatch.setattr(tries, "made", always_the_same)
    report = edition(BLOCK, 2, "short")
    assert (report["made"], report["tries"]) == (1, 16) and Path("short/sheet.png").exists()
    assert [each["is_alike"] for each in report["rejected"]] == [False] + [True] * 14
    edition_summary.show(report, as_json=False)
    assert "has only 1 of its 2 pieces after 16 tries" in capsys.readouterr().err


def test_a_piece_that_cannot_pass_is_given_up_early(monkeypatch):
    monkeypatch.setattr(filling, "_MOST_AT_FIRST", 2)
    report = edition(BLOCK, 50, "none", {"form.size": 2, "form.base": None})
    assert (report["made"], report["tries"]) == (0, 2) and not contents("none")
    assert "thinner than 0.8 mm" in str(report["rejected"])


def test_a_new_edition_replaces_only_its_own_files(tried):
    edition(BLOCK, 2, "own")
    Path("own/02/notes.txt").write_text("sold")
    edition(BLOCK, 1, "own")
    assert [path.name for path in Path("own/02").iterdir()] == ["notes.txt"]
    before, tried[:] = contents("own"), []
    with pytest.raises(tcaart.InputError, match="is an input"):
        edition("own/01", 1, "own")
    Path("own/edition.csv").write_bytes(before[Path("edition.csv")] + b"sold")
    with pytest.raises(tcaart.InputError, match=r"edition\.csv, which has changed"):
        edition(BLOCK, 1, "own")
    assert not tried and Path("own/01/model.stl").read_bytes() == before[Path("01/model.stl")]


@pytest.mark.parametrize(
    ("source", "count", "changes", "words"),
    [
        (BLOCK, 0, None, "Ask for 1 to 200"),
        (BLOCK, 201, None, "Ask for 1 to 200"),
        ("young-spots", 2, None, "flat picture"),
        ("labyrinth", 2, {"form.part": "surface"}, "open surface"),
        (np.zeros((4, 4, 4)), 2, None, "does not grow"),
    ],
)
def test_what_cannot_be_an_edition_is_refused_at_once(source, count, changes, words):
    with pytest.raises(tcaart.InputError, match=words):
        edition(source, count, overrides=changes)
    assert not list(Path().iterdir())


def test_grown_forms_must_differ_in_silhouette():
    def appearance(name, mesh, seed):
        Path(name).mkdir()
        mesh.export(f"{name}/model.stl")
        pixels = np.random.default_rng(seed).integers(0, 255, (6, 6), np.uint8)
        Image.fromarray(pixels).save(f"{name}/picture.png")
        return likeness.appearance_of(Path(name), grows_form=True)

    cube = appearance("cube", trimesh.creation.box((10, 10, 10)), 1)
    larger = appearance("larger", trimesh.creation.box((20, 20, 20)), 2)
    slab = appearance("slab", trimesh.creation.box((10, 10, 5)), 3)
    assert likeness.in_silhouette(cube, slab) == pytest.approx(1 / 3)
    assert likeness.difference(cube, larger) > likeness.LEAST_DIFFERENCE
    assert likeness.are_alike(cube, larger) and not likeness.are_alike(cube, slab)
