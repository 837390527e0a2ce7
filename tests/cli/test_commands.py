import json
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

import tcaart
from tcaart.cli.commands import app
from tcaart.runtime import memory

SMALL = "labyrinth-fine --grid 24 --set picture.size=48"
OUTPUTS = {"recipe.toml", "volume.npz", "picture.png", "model.stl", "report.json"}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_make_gives_the_same_bytes_from_each_of_its_outputs_at_any_thread_count(run):
    report = json.loads(run(f"make {SMALL} -o a --json --threads 1").out)
    assert set(contents("a")) == set(report["files"]) == OUTPUTS
    for source in ("recipe.toml", "volume.npz", "picture.png"):
        run(f"make a/{source} -o b --threads 3")
        assert contents("a") == contents("b")


def test_variations_get_their_own_folders(run):
    for extra in ("", "--seed 2", "--set title=../../x", "--set title=..?../x"):
        run(f"make {SMALL} {extra}")
    assert len(list(Path("out").iterdir())) == 4 and list(Path().iterdir()) == [Path("out")]


def test_a_rerun_touches_only_its_own_files(run, refused):
    run(f"make {SMALL} -o a")
    Path("a/notes.txt").write_text("mine")
    before = contents("a")
    assert "Try ro = " in refused(f"make {SMALL} -o a --set ri=2", status=1)
    assert contents("a") == before
    run("make young-spots -o a --set picture.size=48")
    assert set(contents("a")) == OUTPUTS - {"model.stl"} | {"notes.txt"}


def test_the_users_own_recipe_is_never_overwritten(run, refused):
    text = "# My notes\n" + run(f"presets {SMALL}").out
    Path("recipe.toml").write_text(text)
    assert "overwrite your recipe" in refused("make recipe.toml -o . --seed 2")
    run("make recipe.toml -o .")
    assert "overwrite your recipe" in refused("make recipe.toml -o . --seed 2")
    assert Path("recipe.toml").read_text() == text


def test_a_run_keeps_its_inputs_and_a_lone_picture_names_them(run, refused):
    np.save("cells.npy", np.random.default_rng(0).random((12, 12, 12)) - 0.5)
    run("make cells.npy -o a --set picture.size=48")
    Path("cells.npy").unlink()
    Path("a").rename("moved")
    run("make moved/recipe.toml -o b")
    assert contents("moved") == contents("b")
    shutil.copy("b/picture.png", "lone.png")
    assert "needs the file" in refused("make lone.png")


def test_grow_and_measure_accept_a_dead_pattern(run, refused):
    assert "died" in run(f"grow {SMALL} --set ri=2 -o dead.npz").err
    assert json.loads(run("measure dead.npz --json").out)["fill"] == 0
    assert "died" in refused("export dead.npz -o a.stl", status=1)
    assert "died" in refused("render dead.npz -o a.png", status=1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("make labirynth", "Did you mean labyrinth?"),
        ("make missing.toml", "does not exist"),
        ("make labyrinth --set ri", "model.ri=4"),
        ("make halftone --set gamma=2", "Did you mean model.fill.gamma?"),
        ("make halftone --set fill.gamma=2", "Did you mean model.fill.gamma?"),
        ("make three-species --set equations.a=-a", "Did you mean model.equations.a?"),
        ("make labyrinth --sed 3", "--seed"),
        ("make labyrinth --threads 0", "threads"),
        ("make labyrinth -o file/below", "not a folder"),
        ("make labyrinth --grid 500", "memory"),
        ("grow labyrinth --grid 500 -o a.npz", "memory"),
        ("make labyrinth --set form.tiles=50", "limit"),
        ("grow labyrinth", "--output"),
        ("export labyrinth -o a.stll", "Did you mean .stl?"),
        ("export turing-ring -o a.stl", "ring"),
        ("render labyrinth -o .", "suffix"),
    ],
)
def test_bad_input_is_refused_before_any_work(line, words, refused, monkeypatch):
    monkeypatch.setattr(memory, "free", lambda: 10**9)
    Path("file").touch()
    assert words in refused(line)
    assert list(Path().iterdir()) == [Path("file")]


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_help_shows_examples(command, run):
    assert f"tcaart {command}" in run(f"{command} --help").out.partition("Examples")[2]


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_python_types(command, run):
    text = run(f"{command} --help").out
    assert "-h, --help" in text and not re.search(r"<\w|[{}]|None|False", text)


def test_a_printed_preset_leaves_out_the_keys_that_cannot_apply(run):
    lace, labyrinth = (tomllib.loads(run(f"presets {name}").out) for name in ("lace", "labyrinth"))
    for section, key in [("model", "inhibition"), ("run", "engine"), ("form", "tileable")]:
        assert key in labyrinth[section] and key not in lace[section]
    assert '\nb = "laplacian(b)' in run("presets three-species").out
    assert "tiles = 2" in run("presets lace --set form.tiles=2").out
    assert json.loads(run("presets lace --json").out)["model"] == lace["model"]


def test_help_and_presets_import_neither_numba_nor_scipy():
    script = (
        "import sys; from tcaart import cli, presets\n"
        "cli.run(['--help']); cli.run(['presets'])\n"
        "assert not any(cli.run(['presets', p['name']]) for p in presets())\n"
        "sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_leaves_no_half_written_file():
    line = "make labyrinth-small --set picture.size=6000 -o a"
    process = subprocess.Popen(
        [sys.executable, "-m", "tcaart", *line.split()], stderr=subprocess.PIPE
    )
    while process.poll() is None and len(list(Path("a").glob(".*"))) < 3:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130 and not list(Path("a").iterdir())


def test_a_model_or_a_folder_that_is_taken_for_a_preset_is_named(refused):
    Path("egg.stl").write_text("solid")
    assert "make lace --on egg.stl" in refused("make egg.stl")
    Path("lamp").mkdir()
    Path("lamp/volume.npz").touch()
    with pytest.warns(tcaart.TcaartWarning, match=r"write \./lamp"):
        tcaart.load("lamp")
