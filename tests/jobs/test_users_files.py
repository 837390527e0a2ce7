"""No command replaces an input, a file that tcaart did not write, or one that was edited."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import tcaart
from tcaart import cli
from tcaart.simulation import checkpoints

STORED = Path(__file__).parents[1] / "stored"
SMALL = """# My own words.
[model]
name = "young"
ri = 2
ro = 3
fill = 0.5
[grid]
shape = [12, 12, 12]
[form]
refine = 1
[picture]
size = 16
"""


def write(path, text=SMALL):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def ball(path, stretch=1.0):
    trimesh.creation.icosphere(2, radius=15).apply_scale([1, 1, stretch]).export(path)


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    "line",
    [
        "make lace --on model.stl -o .",
        "export lace --on model.stl -o model.stl",
        "export lace --on model.stl -o link.stl",
        "export lace --on model-0002.stl -o model.stl --animate growth",
        "render halftone --on face.png -o face.png",
        "export halftone --on face.png -o face.png",
        "measure halftone --on face.png -o face.png",
        "stability halftone --on face.png -o face.png",
        "render ours.png -o ours.png",
        "grow ours.npz --steps 50 -o ours.npz",
        "export ours.npz -o ./ours.npz",
        "export cells.npy -o cells.npy",
    ],
)
def test_an_input_is_never_replaced(refused, line):
    write("a.toml")
    ball("model.stl"), ball("model-0002.stl"), os.link("model.stl", "link.stl")
    Image.radial_gradient("L").save("face.png")
    volume = tcaart.load_volume("a.toml")
    volume.save("ours.npz"), tcaart.render_to(volume, "ours.png"), np.save("cells", volume.field)
    before = contents()
    assert "is an input" in refused(line)
    assert contents() == before


def test_the_library_keeps_an_input_too():
    ball("model.stl")
    volume = tcaart.load_volume("labyrinth-small", {"form.mesh": "model.stl"})
    with pytest.raises(tcaart.InputError, match="is an input"):
        tcaart.export(volume, "model.stl")


def test_namesakes_get_folders_of_their_own():
    write("one/a.toml"), write("two/a.toml", SMALL.replace("12, 12, 12", "12, 12"))
    assert [tcaart.make(f"{n}/a.toml")["folder"] for n in ("one", "two")] == ["out/a", "out/a-2"]
    edit("one/a.toml", "0.5", "0.4")
    assert [tcaart.make(f"{n}/a.toml")["folder"] for n in ("two", "one")] == ["out/a-2", "out/a"]
    assert tcaart.make("out/a")["folder"] == tcaart.make("one/a.toml")["folder"] == "out/a"
    assert Path("out/a/model.stl").exists()


@pytest.mark.parametrize("change", [("size = 60", "size = 33"), ("fill = 0.5", "fill = 0.35")])
def test_an_edit_of_a_runs_recipe_wins_and_stays(refused, change):
    write("a.toml")
    first = tcaart.make("a.toml", "B")
    edit("B/recipe.toml", *change), edit("B/recipe.toml", "[form]", "# Mine.\n[form]")
    text, wanted = Path("B/recipe.toml").read_text(), tcaart.make("B/recipe.toml", "wanted")
    assert wanted["mesh"] != first["mesh"]
    assert "has changed" in refused("make a.toml -o B")
    assert "your recipe" in refused("make B -o B --set picture.size=20")
    for folder in ("C", "B", "B"):
        assert tcaart.make("B", folder)["mesh"] == wanted["mesh"]
    assert Path("B/recipe.toml").read_text() == text


@pytest.mark.parametrize("name", ["recipe.toml", "volume.npz", "picture.png"])
def test_a_runs_file_is_made_again_in_place_but_not_changed(run, refused, name):
    write("a.toml"), tcaart.make("a.toml", "B")
    before = contents("B")
    run(f"make B/{name} -o B")
    assert "would overwrite" in refused(f"make B/{name} -o B --set form.size=20")
    assert contents("B") == before


def test_a_comment_alone_stays_too():
    write("a.toml"), tcaart.make("a.toml", "B")
    edit("B/recipe.toml", "[form]", "# Mine.\n[form]"), tcaart.make("B", "B")
    assert "# Mine." in Path("B/recipe.toml").read_text()


def test_a_copied_run_is_made_again_in_place():
    (
        write("a.toml"),
        tcaart.make("a.toml", "B"),
        shutil.copytree("B", "C", copy_function=shutil.copy),
    )
    assert max(tcaart.make("C", "C", {"form.size": 30})["mesh"]["size"]) == pytest.approx(30)


@pytest.mark.parametrize("release", ["format-1/young", "release-0.2.0/runs/ring"])
def test_a_folder_of_an_earlier_release_is_ours_but_for_an_edited_recipe(refused, release):
    write("a.toml"), shutil.copytree(STORED / release, "old"), shutil.copytree("old", "edited")
    assert tcaart.make("a.toml", "old")["shape"] == [12] * 3
    seed = tcaart.load("edited").run.seed
    edit("edited/recipe.toml", f"seed = {seed}", "seed = 77")
    assert "recipe.toml" in refused("make a.toml -o edited")
    assert tcaart.load("edited").run.seed == 77


def test_a_checkpoint_resumes_only_on_the_same_contents(monkeypatch, recwarn):
    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    changes = {"skin.shape": "m.stl", "skin.wavelength": 9, "run.steps": 20}
    ball("m.stl"), ball("other.stl", 1.5), os.utime("other.stl", (0, 0))
    tcaart.grow(tcaart.load("lace", changes), checkpoint="c.npz"), shutil.copy("c.npz", "d.npz")

    os.utime("m.stl")
    tcaart.grow(tcaart.load("lace", changes), checkpoint="d.npz")
    assert "Continuing" in str(recwarn.pop(tcaart.TcaartWarning).message)
    Path("other.stl").replace("m.stl")
    resumed = tcaart.grow(tcaart.load("lace", changes), checkpoint="c.npz")
    assert resumed.box()[2] == pytest.approx(45) and not recwarn


def test_a_mesh_is_read_again_when_only_its_contents_have_changed():
    changes = {"skin.shape": "m.stl", "skin.wavelength": 9, "run.steps": 1}
    for stretch in (1.0, 1.5):
        ball("m.stl", stretch), os.utime("m.stl", (5, 5))
        assert tcaart.load_volume("lace", changes).box()[2] == pytest.approx(30 * stretch)


COMMANDS = [
    "make a.toml -o {}",
    "make a.toml -o {} --set form.part=surface",
    "grow a.toml -o {}/volume.npz",
    "export a.toml -o {}/series.stl --animate growth --set picture.frames=2",
    "gallery a.toml -o {}",
    "gallery a.toml --seeds 2 -o {}",
    "gallery a.toml -o {} --markdown",
    "sweep a.toml --seeds 1,2 -o {} --no-pictures",
    "phases -o {} --beta 0:0.1:2 --gamma 25:26:2",
]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """For each command, a folder as it leaves it."""
    root = tmp_path_factory.mktemp("filled")
    write(root / "a.toml")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        for number, line in enumerate(COMMANDS):
            assert cli.run(line.format(number).split()) == 0
    return root


@settings(max_examples=45)
@given(data=st.data())
def test_no_command_changes_a_users_file(filled, data):
    """The user's files take the names of tcaart's: beside its own, in their place, or alone."""
    number = data.draw(st.integers(0, len(COMMANDS) - 1))
    earlier = data.draw(st.sampled_from([None, number, number, 0, 4]))
    shutil.rmtree("here", ignore_errors=True), write("a.toml")
    if earlier is not None:
        shutil.copytree(filled / str(earlier), "here")
    names = {"volume.checkpoint.npz", "model.obj", "found.toml", "notes.txt"}
    for n in {number, earlier} - {None}:
        names |= {str(p.relative_to(filled / str(n))) for p in contents(filled / str(n))}
    names = {name for name in names if not name.startswith(".tcaart") and name != "journal.jsonl"}
    names -= {"volume.npz"} if "grow " in COMMANDS[number] else set()  # -o names that very file.
    mine = {}
    for name in data.draw(st.lists(st.sampled_from(sorted(names)), min_size=1, max_size=2)):
        (path := Path("here", name)).parent.mkdir(parents=True, exist_ok=True)
        mine[path] = (path.read_bytes() if path.exists() else b"") + b"\n"
        path.write_bytes(mine[path])

    before = contents("here")
    status = cli.run(COMMANDS[number].format("here").split())
    assert {path: path.read_bytes() for path in mine} == mine
    assert status == 0 or (status == 2 and contents("here") == before)


def test_a_default_folder_that_o_has_filled_is_another_sources():
    write("a.toml"), write("b.toml", SMALL.replace("0.5", "0.4"))
    tcaart.make("a.toml"), tcaart.make("b.toml", "out/a")
    assert tcaart.make("a.toml")["folder"] == "out/a-2"


def test_a_run_keeps_its_default_folder_after_its_volume_is_deleted():
    write("one/a.toml"), write("two/a.toml", SMALL.replace("0.5", "0.4"))
    tcaart.make("one/a.toml"), Path("out/a/volume.npz").unlink()
    assert tcaart.make("two/a.toml")["folder"] == "out/a-2"
    edit("one/a.toml", "0.5", "0.45")
    assert tcaart.make("one/a.toml")["folder"] == "out/a"


def test_the_volume_of_a_run_with_an_edited_recipe_is_an_input(refused):
    write("a.toml"), tcaart.make("a.toml", "B"), edit("B/recipe.toml", "size = 60", "size = 33")
    assert "is an input" in refused("grow B --steps 50 -o B/volume.npz")


def test_a_sweep_refuses_a_users_script_before_any_work(refused):
    write("a.toml"), write("here/assets/copy.js", "mine")
    before = contents()
    assert "copy.js" in refused("sweep a.toml --seeds 1,2 -o here")
    assert contents() == before


def test_a_sweep_on_a_mesh_keeps_the_pose_of_the_users_own_recipe(run):
    write("a.toml", '[model]\nname = "young"\n[skin]\nshape = "old.stl"\nheight = 24\nup = "y"')
    ball("old.stl"), ball("m.stl", 1.2)
    options = "--on m.stl --seeds 1 --steps 2 --no-pictures --threads 1"
    run(f"sweep a.toml {options} -o own")
    skin = tcaart.load("own/runs/1.toml").skin
    assert (skin.height, skin.up) == (24, "y")
    assert "Removed" not in run(f"sweep lace {options} -o preset").err
    assert tcaart.load("preset/runs/1.toml").skin.height is None
