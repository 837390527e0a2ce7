"""A user's program, written against release 0.1.0. It must pass, unchanged, on every later one.

It uses only the public interface, and allows for more arguments, keys, fields, presets and flags.
"""

import csv
import inspect
import json
import signal
import subprocess
import sys
import tomllib
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import trimesh
from PIL import Image

import tcaart

INTERFACE = tomllib.loads(Path(__file__).with_name("interface-0.1.toml").read_text("utf-8"))
MODELS = INTERFACE["models"]
TINY = {
    "model": {"name": "young", "ri": 2, "ro": 3, "inhibition": 0.4},
    "grid": {"shape": 12},
    "run": {"steps": 3},
    "form": {"refine": 1},
    "picture": {"size": 24},
}
SHARED = "--set title=Changed --seed 5 --steps 2 --grid 10x9x8 --json"
CHANGED = {"title": "Changed", "seed": 5, "steps": 2, "shape": [10, 9, 8]}

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")


@pytest.fixture(autouse=True)
def _the_users_files(_in_an_empty_folder, monkeypatch):
    monkeypatch.setenv("TCAART_THREADS", "1")
    Path("tiny.toml").write_text(tomli_w.dumps(TINY))
    np.save("cells.npy", np.random.default_rng(0).normal(size=(96, 90)))
    Image.linear_gradient("L").resize((8, 8)).save("ramp.png")
    trimesh.creation.box().export("box.stl")


@pytest.fixture
def volume():
    return tcaart.grow(tcaart.load("tiny.toml"))


@pytest.fixture
def reported(run):
    return lambda line, status=0: json.loads(run(line, status).out)


@pytest.fixture
def printed(reported):
    """A recipe's tables, as `tcaart presets` reads them from a file and prints them."""

    def printed(tables):
        Path("mine.toml").write_text(tomli_w.dumps(tables))
        return reported("presets mine.toml --json")

    return printed


def holds(found, wanted):
    """Whether `found` is `wanted`, but for more keys in its tables."""
    if isinstance(wanted, dict):
        return all(key in found and holds(found[key], value) for key, value in wanted.items())
    if isinstance(wanted, list):
        return len(found) == len(wanted) and all(map(holds, found, wanted))
    return found == wanted


def lacking(report, *groups):
    """The fields of these groups that a report does not have."""

    def has(value, name, *rest):
        if isinstance(value, list):
            return bool(value) and all(has(item, name, *rest) for item in value)
        return name in value and (not rest or has(value[name], *rest))

    paths = [path for group in groups for path in INTERFACE["fields"][group].split()]
    return [path for path in paths if not has(report, *path.split("."))]


def tables_of(model, changes=()):
    tables = {"model": {"name": model, **MODELS[model].get("given", {})}}
    for path, value in dict(changes).items():
        section, _, key = path.rpartition(".")
        (tables.setdefault(section, {}) if section else tables)[key] = value
    return tables


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def exist(folder, names):
    return all(Path(folder, name).is_file() for name in names.split())


def size_of(path):
    with Image.open(path) as picture:
        return picture.size


# Names


@pytest.mark.parametrize("name", INTERFACE["homes"])
def test_a_name_is_public(name):
    assert name in tcaart.__all__
    assert getattr(tcaart, name).__name__ == name


@pytest.mark.parametrize(("name", "arguments"), INTERFACE["arguments"].items())
def test_a_function_takes_its_arguments_in_order_and_by_name(name, arguments):
    signature = inspect.signature(getattr(tcaart, name))
    ordered = arguments.partition("*")[0].replace("=", "").split()
    every = arguments.replace("*", "").split()
    assert list(signature.bind(*ordered).arguments.items()) == [(word, word) for word in ordered]
    for words in (every, [word for word in every if not word.endswith("=")]):
        keywords = {word.rstrip("="): word for word in words}
        assert signature.bind(**keywords).arguments == keywords


def test_the_version_is_text_and_is_printed(run):
    assert "__version__" in tcaart.__all__
    assert run("--version").out.split() == ["tcaart", tcaart.__version__]


def test_failures_and_warnings_keep_their_kinds():
    assert issubclass(tcaart.TcaartError, Exception)
    assert issubclass(tcaart.TcaartWarning, UserWarning)
    with pytest.raises(tcaart.InputError) as bad:
        tcaart.load("tiny.toml", {"ri": -1})
    with pytest.raises(tcaart.PatternError) as dead:
        tcaart.make("tiny.toml", "dead", {"start.density": 0})
    assert isinstance(bad.value, tcaart.TcaartError) and isinstance(bad.value, ValueError)
    assert isinstance(dead.value, tcaart.TcaartError)


def test_every_preset_is_listed_and_loads():
    listed = {preset["name"]: preset for preset in tcaart.presets()}
    for name in INTERFACE["presets"].split():
        assert not lacking(listed[name], "preset")
        assert tcaart.load(name).model.name == listed[name]["model"]


# Recipes


@pytest.mark.parametrize("group", INTERFACE["keys"])
def test_every_key_takes_its_values_and_gives_them_back(printed, group):
    keys = dict(INTERFACE["keys"][group])
    model, needed = keys.pop("model"), keys.pop("with", {})
    for path, values in keys.items():
        for value in values:
            tables = tables_of(model, needed | {path: value})
            found = printed(tables)  # It leaves out a default that does not apply.
            assert holds(found, tables) or tcaart.load(found) == tcaart.load(tables), (path, value)
            recipe = tcaart.load(tables_of(model, needed), {path: value})
            assert recipe == tcaart.load("mine.toml"), (path, value)
            if isinstance(value, int | float) and path != "format":  # That one is migrated.
                assert attrgetter(path)(recipe) == value, path


@pytest.mark.parametrize(
    ("path", "short", "meant"),
    [
        ("grid.shape", 32, (32, 32, 32)),
        ("grid.shape", "32x24", (32, 24)),
        ("grid.symmetry", "cube", ("cube",)),
        ("picture.aspect", "16:8", 2),
        ("picture.cut_colour", "ivory", "#fffff0"),
    ],
)
def test_a_value_may_be_written_short(path, short, meant):
    assert attrgetter(path)(tcaart.load("tiny.toml", {path: short})) == meant


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_its_keys_defaults_starts_and_maps(printed, name):
    model = MODELS[name]
    for kind in model["starts"].split():
        file = {"start.file": "cells.npy"} if kind == "file" else {}
        tables = tables_of(name, {"start.kind": kind} | file)
        found = printed(tables)
        assert holds(found, tables), kind
        assert holds(dict(tcaart.load(found).model), model["defaults"])
    for key, default in model["defaults"].items():
        value = default * 1.0625 if isinstance(default, int | float) else default
        assert holds(getattr(tcaart.load(tables_of(name), {key: value}).model, key), value), key
    for key in model.get("maps", "").split():
        usual = found["model"].get(key, -0.9)
        varied = {"gradient": "z", "range": [usual, usual + 0.01]}
        assert holds(printed(tables_of(name, {f"model.{key}": varied}))["model"][key], varied), key


@pytest.mark.parametrize("name", MODELS)
def test_a_model_grows_and_plain_numpy_opens_its_volume(name):
    small = {"young": {"ri": 2, "ro": 3}, "multiscale": {"scales": [[2, 4, 0.05], [1, 2, 0.01]]}}
    changes = {"grid.shape": [12, 12], "run.steps": 2} | small.get(name, {})
    changes = {"start.file": "cells.npy"} if name == "array" else changes
    volume = tcaart.grow(tcaart.load(tables_of(name), changes))
    volume.save("a.npz")
    with np.load("a.npz") as file:
        for array in MODELS[name]["arrays"].split():
            held = volume.field if array == "field" else volume.arrays[array]
            assert np.array_equal(file[array], held), array
        meta = json.loads(str(file["meta"]))
    assert not lacking(meta, "meta")
    assert holds(meta, {"steps": volume.steps, "recipe": {"model": {"name": name}}})


def test_a_ring_saves_its_history():
    tcaart.load_volume("turing-ring", {"run.steps": 3}).save(path="ring.npz")
    with np.load("ring.npz") as file:
        assert file["history"].shape == (4, *file["field"].shape)


# Functions


def test_load_takes_every_kind_of_source(volume):
    volume.save("a.npz")
    tcaart.render_to(volume, "a.png")
    recipe = tcaart.load(source="tiny.toml")
    assert isinstance(recipe, tcaart.Recipe)
    for source in (Path("tiny.toml"), TINY, recipe, "a.npz", "a.png"):
        assert tcaart.load(source) == recipe
    assert tcaart.load("cells.npy").grid.shape == (96, 90)
    changed = tcaart.load(recipe, overrides={"ri": 1.5, "run.seed": 4, "form.refine": None})
    assert (changed.model.ri, changed.run.seed, changed.form.refine) == (1.5, 4, None)
    with pytest.raises((ValueError, AttributeError)):
        recipe.title = "Frozen"


def test_grow_gives_a_volume_and_continues_one(volume):
    assert isinstance(volume, tcaart.Volume) and volume.recipe == tcaart.load("tiny.toml")
    assert (volume.steps, volume.stopped) == (3, "steps")
    assert (volume.field.shape, volume.field.dtype) == ((12, 12, 12), np.float32)
    assert np.array_equal(volume.field > 0, volume.arrays["state"])
    told = []
    longer = tcaart.grow(
        recipe=tcaart.load("tiny.toml", {"run.steps": 5}),
        resume=volume,
        checkpoint="a.checkpoint.npz",
        threads=1,
        progress=lambda stage, done, total: told.append((stage, done, total)),
    )
    assert ("growing", 5, 5) in told and ("growing", 0, 5) not in told
    unbroken = tcaart.load_volume(source="tiny.toml", overrides={"run.steps": 5})
    assert np.array_equal(longer.field, unbroken.field)


def test_measure_describes_the_cells_above_the_level(volume):
    report = tcaart.measure(volume)
    assert not lacking(report, "measures")
    assert holds(report, {"fill": 690 / 12**3, "components": 3, "euler": -25, "wraps": 3})
    assert tcaart.measure(volume=volume, overrides={"form.level": 0.1})["fill"] < report["fill"]


def test_mesh_gives_a_trimesh_in_millimetres(volume):
    mesh = tcaart.mesh(volume=volume, overrides={"form.size": 30})
    assert isinstance(mesh, trimesh.Trimesh) and mesh.is_watertight
    assert mesh.extents.max() == pytest.approx(30, abs=0.1)


def test_render_gives_an_image(volume):
    image = tcaart.render(volume=volume, overrides={"picture.size": [20, 16]})
    assert isinstance(image, Image.Image) and image.size == (20, 16)


def test_render_to_writes_pictures_and_outlines(volume):
    for name in ("a.png", "a.webp", "a.jpg", "a.jpeg"):
        tcaart.render_to(volume, name, {"picture.size": 16})
        assert size_of(name) == (16, 16)
    tcaart.render_to(volume, "a.svg")
    assert "<svg" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("animate", "path"), [("growth", "a.gif"), ("turntable", "a.webp"), ("slices", "a.gif")]
)
def test_render_to_writes_animations(volume, animate, path):
    tcaart.render_to(volume=volume, path=path, overrides={"picture.frames": 3}, animate=animate)
    with Image.open(path) as film:
        assert film.n_frames > 1


def test_render_to_writes_a_video(volume):
    pytest.importorskip("imageio_ffmpeg")
    tcaart.render_to(volume, "a.mp4", {"picture.frames": 2}, "slices")
    assert Path("a.mp4").read_bytes()[4:8] == b"ftyp"


def test_export_writes_every_format(volume):
    for suffix in (".stl", ".obj", ".3mf", ".ply", ".glb"):
        report = tcaart.export(volume=volume, path=f"a{suffix}", overrides={"form.size": 30})
        assert not lacking(report, "mesh") and max(report["mesh"]["size"]) == pytest.approx(30)
        assert len(trimesh.load(f"a{suffix}", force="mesh").faces) == report["mesh"]["triangles"]
    for suffix in (".npz", ".npy", ".vti", ".tif", ".tiff"):
        assert isinstance(tcaart.export(volume, f"a{suffix}"), dict) and exist(".", f"a{suffix}")
    assert np.array_equal(np.load("a.npy"), volume.field)


def test_export_reports_repairs_and_open_surfaces(volume):
    repaired = tcaart.export(volume, "a.stl", {"form.pieces": "join", "form.cavities": "fill"})
    assert not lacking(repaired, "mesh", "repairs")
    assert not lacking(tcaart.export(volume, "a.obj", {"form.part": "surface"}), "surface")


def test_make_fills_a_folder():
    report = tcaart.make(source="tiny.toml", folder="made", overrides={"form.part": "both"})
    assert exist("made", "recipe.toml volume.npz picture.png model.stl model.3mf report.json")
    assert report["folder"] == "made" and exist("made", " ".join(report["files"]))
    for one in (report, json.loads(Path("made/report.json").read_bytes())):
        assert not lacking(one, "growth", "measures", "mesh") and "model.stl" in one["files"]
    assert Path(tcaart.make("tiny.toml")["folder"]) == Path("out/tiny")


def test_stability_gives_the_linear_theory():
    assert not lacking(tcaart.stability(tcaart.load("tiny.toml")), "automaton_stability")
    report = tcaart.stability(recipe=tcaart.load("barrio-spots", {"grid.shape": 16}), plot="a.svg")
    assert not lacking(report, "reaction_stability") and exist(".", "a.svg")
    assert report["turing"] and report["wavelength"] == pytest.approx(14.1, abs=0.05)


def test_build_gallery_builds_a_readme_of_a_series():
    report = tcaart.build_gallery(
        sources=["tiny.toml"],
        folder="shown",
        overrides={"picture.size": 16},
        seeds=[1, 2],
        title="My work",
        markdown=True,
    )
    assert not lacking(report, "gallery") and report["made"] == ["tiny-seed-1", "tiny-seed-2"]
    assert "My work" in Path("shown/README.md").read_text("utf-8")
    assert size_of("shown/tiny-seed-2.webp") == (16, 16)


def test_sweep_runs_until_it_finds_a_structure():
    told = []
    report = tcaart.sweep(
        source="tiny.toml",
        vary={"threshold": [1000, 0], "ro": "3:3.1:2"},
        folder="atlas",
        overrides={"run.steps": 2},
        seeds=[1],
        find="network",
        scheduler=None,
        pictures=False,
        yes=True,
        announce=told.append,
    )
    assert not lacking(report, "sweep", "found") and "4 runs" in told[0]
    assert holds(report, {"size": 4, "runs": 3, "statuses": {"died": 2, "ok": 1}})
    assert tcaart.load("atlas/found.toml").run.steps == 2 and not exist("atlas", "sheet.png")
    rows = rows_of("atlas/results.csv")
    assert not lacking(rows, "results")
    assert holds(rows[2], {"run": "3", "model.threshold": "0", "model.ro": "3", "status": "ok"})


def test_phases_writes_its_plots_and_tables():
    report = tcaart.phases(
        output="map", beta=(0.15, 0.16, 2), gamma="26:27:2", along=27, overrides={"Du": 5.1e-5}
    )
    assert not lacking(report, "phases") and sum(report["points"].values()) == 4
    assert holds(report, {"along": 27, "parameters": {"Du": 5.1e-5}})
    assert exist("map", "diagram.png energies.png")
    for name in ("diagram.csv", "energies.csv"):
        assert not lacking(rows_of(f"map/{name}"), "phase_table")


# Commands


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_every_command_has_help(run, flag):
    commands = "make grow export render gallery measure sweep phases stability presets"
    listing = run(flag).out
    for command in commands.split():
        assert command in listing and "Usage" in run([command, flag]).out


@pytest.mark.parametrize("flag", ["-o", "--output"])
@pytest.mark.parametrize(
    ("command", "output", "fields"),
    [
        ("make", "made", "measures mesh"),
        ("grow", "a.npz", ""),
        ("export", "a.stl", "mesh"),
        ("render", "a.png", ""),
        ("measure", "a.svg", "measures"),
    ],
)
def test_a_command_takes_the_shared_flags(reported, command, output, fields, flag):
    report = reported(f"{command} tiny.toml {flag} {output} {SHARED} --threads 1")
    assert holds(report, CHANGED) and not lacking(report, "growth", *fields.split())
    assert report["files"] and Path(output).exists()


def test_measure_reports_the_solver_and_the_energy(reported):
    report = reported("measure fhn-double-gyroid --grid 8 --steps 2 --json")
    assert not lacking(report, "growth", "diffusion", "measures", "energy")


def test_grow_continues_a_saved_volume(run, reported):
    run("grow tiny.toml -o a.npz")
    assert reported("grow a.npz --steps 6 -o b.npz --json")["steps"] == 6


def test_render_animates(run):
    run("render tiny.toml -o a.gif --animate turntable --set picture.frames=3")
    with Image.open("a.gif") as film:
        assert film.n_frames == 3


@pytest.mark.parametrize(("flag", "plot"), [("-o", "a.png"), ("--output", "a.pdf")])
def test_the_stability_command(reported, flag, plot):
    report = reported(f"stability tiny.toml {flag} {plot} {SHARED} --threads 1")
    assert not lacking(report, "automaton_stability") and report["files"] == [plot]
    assert exist(".", plot)


def test_the_presets_command(run, reported):
    assert "labyrinth" in run("presets").out and not lacking(reported("presets --json"), "preset")
    assert tcaart.load(tomllib.loads(run("presets labyrinth").out)) == tcaart.load("labyrinth")
    wanted = {"title": "Changed", "run": {"seed": 5, "steps": 2}, "grid": {"shape": [10, 9, 8]}}
    assert holds(reported(f"presets tiny.toml {SHARED}"), wanted)


def test_the_gallery_command(run, reported):
    report = reported(f"gallery tiny.toml {SHARED} --threads 1 --title Mine")
    assert not lacking(report, "gallery") and Path(report["index"]) == Path("site/index.html")
    assert "Mine" in Path("site/index.html").read_text("utf-8")
    assert exist("site/pieces/tiny", "index.html recipe.toml picture.png model.3mf")
    assert holds(reported("measure site/pieces/tiny/recipe.toml --json"), CHANGED)
    run("gallery tiny.toml --output shown --markdown --seeds 1..2,9")
    assert exist("shown", "README.md tiny-seed-1.webp tiny-seed-2.webp tiny-seed-9.webp")


def test_the_sweep_command(reported):
    report = reported(f"sweep tiny.toml --vary ro=3,3.1 {SHARED} --threads 1")
    folder = Path("out/tiny-sweep")
    assert not lacking(report, "sweep") and Path(report["folder"]) == folder
    assert exist(folder, "results.csv sheet.png map.png index.html sweep.json journal.jsonl")
    assert holds(reported(f"measure {folder.as_posix()}/runs/2.toml --json"), CHANGED)


def test_a_vast_sweep_needs_yes(run, reported):
    line = "sweep tiny.toml --vary inhibition=0.4:0.5:50001 --seeds 1..2 --find network"
    run(f"{line} --output atlas", status=2)
    report = reported(f"{line} --output atlas --no-pictures --yes --json")
    assert holds(report, {"size": 100_002, "runs": 1, "found": {"run": 1}})
    assert exist("atlas", "found.toml") and not exist("atlas", "sheet.png")


def test_a_sweep_runs_on_a_cluster(reported, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        address = cluster.scheduler_address
        first = reported(f"sweep tiny.toml --seeds 1 -o a --scheduler {address} --json")
        second = tcaart.sweep("tiny.toml", {"ro": [3]}, "b", scheduler=address, pictures=False)
        assert cluster.workers[0].state.executed_count >= 2
    assert first["statuses"] == second["statuses"] == {"ok": 1}


@pytest.mark.parametrize("flag", ["-o", "--output"])
def test_the_phases_command(reported, flag):
    line = f"phases {flag} map --beta 0.15:0.16:2 --gamma 26:27:2 --along 27 --json"
    report = reported(f"{line} --set Du=5.1e-5 --set Dv=5.1e-3 --set alpha=0.51")
    assert holds(report, {"along": 27, "parameters": {"Du": 5.1e-5, "Dv": 5.1e-3, "alpha": 0.51}})
    assert not lacking(report, "phases") and len(rows_of("map/diagram.csv")) == 4


# Exit statuses


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("make tiny.toml", 0),
        ("grow tiny.toml -o a.npz --set start.density=0", 0),
        ("measure tiny.toml --set start.density=0", 0),
        ("export tiny.toml -o a.stl --set form.size=3", 0),
        ("export tiny.toml -o a.stl --set form.size=3 --strict", 1),
        ("make tiny.toml --set start.density=0", 1),
        ("make tiny.toml --set ri=-1", 2),
        ("make missing.toml", 2),
        ("make tiny.toml --no-such-flag", 2),
        ("gallery missing.toml", 2),
    ],
)
def test_run_returns_the_exit_status(line, status):
    assert import_module("tcaart.cli").run(line.split()) == status


def test_a_gallery_with_a_failed_piece_exits_1(reported):
    Path("dead.toml").write_text(tomli_w.dumps(TINY | {"start": {"density": 0}}))
    report = reported("gallery tiny.toml dead.toml -o shown --markdown --json", status=1)
    assert not lacking(report, "failure") and report["made"] == ["tiny"]


def test_the_package_runs_as_a_module_and_exits_with_the_status():
    command = [sys.executable, "-m", "tcaart", "make", "missing.toml"]
    assert subprocess.run(command, capture_output=True, timeout=120).returncode == 2


@pytest.mark.skipif(sys.platform == "win32", reason="It sends SIGINT.")
def test_main_exits_130_when_interrupted():
    command = [sys.executable, "-c", "from tcaart.cli import main; main()", "sweep", "tiny.toml"]
    with subprocess.Popen([*command, "--seeds", "1..500"], stderr=subprocess.PIPE) as process:
        try:
            assert any(b"500 runs" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
