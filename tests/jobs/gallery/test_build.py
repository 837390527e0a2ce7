import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tcaart
from tcaart.jobs.gallery import build_gallery, piece_files
from tcaart.jobs.seeds import format_seeds, parse_seeds
from tcaart.runtime import files

HOSTILE = "</title><script>alert(1)</script>\"'\n\n# ../../迷路"


def everything(folder="."):
    return {p.as_posix(): p.stat().st_mtime_ns for p in Path(folder).rglob("*") if p.is_file()}


def test_seeds():
    assert parse_seeds("1..3, 7,2") == [1, 2, 3, 7]
    assert format_seeds([1, 2, 3, 7]) == "1..3,7"
    for text in ("", "3..1", "1..", "-1", "a", "0..99999999999999"):
        with pytest.raises(tcaart.InputError):
            parse_seeds(text)


def test_workers_build_a_series_and_a_rebuild_touches_and_imports_nothing(recipe, run):
    line = f"gallery {recipe('a.toml')} --seeds 1..2 --threads 2 --json"
    assert json.loads(run(line).out)["made"] == ["a-seed-1", "a-seed-2"]
    assert tcaart.load("site/pieces/a-seed-2/picture.png").run.seed == 2
    before = everything("site")
    script = (
        "import sys, subprocess; from tcaart import cli; subprocess.Popen = None\n"
        f"assert cli.run({line.split()}) == 0\n"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["made"] == [] and everything("site") == before


def test_a_new_look_or_a_lost_file_does_not_regrow(recipe, monkeypatch):
    build_gallery(recipe("a.toml"))
    monkeypatch.setattr(piece_files, "grow", None)
    assert build_gallery("a.toml", "site", {"picture.size": 64})["made"] == ["a"]
    Path("site/pieces/a/thumb.webp").unlink()
    assert build_gallery("a.toml", "site", {"picture.size": 64})["made"] == ["a"]
    assert build_gallery("a.toml", "site", {"run.seed": 9})["failed"]


def test_an_input_counts_by_its_content_and_travels_with_the_piece():
    for seed, made in ((1, ["cells"]), (1, []), (2, ["cells"])):
        np.save("cells.npy", np.random.default_rng(seed).normal(size=(16, 16)))
        assert build_gallery("cells.npy", "site", {"picture.size": 32})["made"] == made
    [copy] = Path("site/pieces/cells/inputs").iterdir()
    assert Path(tcaart.load("site/pieces/cells/recipe.toml").start.file) == copy.absolute()


def test_a_folder_gives_its_recipes_and_runs_and_namesakes_are_kept_apart(recipe):
    tcaart.make(recipe("work/one/a.toml"), "work/run")
    recipe("work/two/A.toml")
    made = build_gallery("work", "work/site")["made"]
    assert len(set(made)) == 3 and "run" in made
    assert build_gallery("work", "work/site")["unchanged"] == made


def test_failures_are_reported_and_the_rest_built(recipe, run, refused):
    recipe("all/good.toml")
    np.save("dead.npy", np.zeros((8, 8)))
    Path("all/broken.toml").write_text("[model")
    output = run("gallery all dead.npy", status=1)
    assert "Error: all/broken.toml" in output.err and "Error: dead" in output.err
    index = Path("site/index.html").read_text("utf-8")
    assert "pieces/good/" in index and "pieces/dead/" not in index
    assert "Did you mean labyrinth" in refused("gallery labyrynth")
    assert "only one" in refused("gallery all --seed 1 --seeds 1..2")


def test_an_interrupted_build_continues(recipe, monkeypatch):
    sources, make = [recipe("a.toml"), recipe("b.toml")], piece_files.write
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(
            piece_files, "write", lambda job: make(job) if job.piece.name == "a" else sys.exit()
        )
        build_gallery(sources)
    report = build_gallery(sources)
    assert (report["unchanged"], report["made"]) == (["a"], ["b"])


def test_hostile_text_stays_text(recipe):
    source = recipe("..&' ;迷.toml", title=HOSTILE, about=HOSTILE, tags=[HOSTILE])
    for markdown in (False, True):
        assert build_gallery(source, "site", title=HOSTILE, markdown=markdown)["made"] == ["piece"]
    assert all(path == source or path.startswith("site/") for path in everything())
    for page in ("index.html", "pieces/piece/index.html", "README.md"):
        text = Path("site", page).read_text("utf-8")
        text = text.rpartition("```")[2]  # A fenced command is shown as it stands.
        assert "<script>alert" not in text and "&lt;script&gt;alert" in text


def test_only_its_own_files_are_deleted(recipe):
    build_gallery([recipe("a.toml"), recipe("b.toml")])
    Path("elsewhere").mkdir()
    Path("site/pieces/link").symlink_to(Path("elsewhere").absolute())
    mine = ["site/CNAME", "site/pieces/b/notes.txt", "elsewhere/recipe.toml"]
    for path in mine:
        Path(path).write_text("mine")
    listed = ["../a.toml", str(Path("b.toml").absolute()), "CNAME", "pieces/link/recipe.toml"]
    with Path("site/.tcaart/site.jsonl").open("a") as ledger:
        for name in listed:
            print("\n7\n", json.dumps([name, files.digest(Path("site", name))]), file=ledger)
    assert "pieces/b/picture.png" in build_gallery("a.toml")["removed"]
    assert all(Path(path).exists() for path in [*mine, "a.toml", "b.toml"])
    assert list(everything("site/pieces/b")) == ["site/pieces/b/notes.txt"]
    with pytest.raises(tcaart.InputError, match="leads outside"):
        build_gallery(recipe("link.toml"))


@pytest.mark.parametrize(("name", "option"), [("index.html", ""), ("README.md", "--markdown")])
def test_a_users_page_is_not_overwritten(recipe, refused, name, option):
    Path(name).write_text("mine")
    assert "did not make" in refused(f"gallery {recipe('a.toml')} -o . {option}")
    assert Path(name).read_text() == "mine"


def test_a_readme_is_rebuilt_by_its_own_command_without_its_cache(recipe, run):
    recipe("my recipes/a.toml")
    run(["gallery", "my recipes", "-o", "show", "--markdown", "--set", "picture.size=900"])
    assert {path.name for path in Path("show").iterdir()} == {".tcaart", "README.md", "a.webp"}
    with Image.open("show/a.webp") as picture:
        assert max(picture.size) == 800
    text = Path("show/README.md").read_text("utf-8")
    assert "tcaart make &#x27;my recipes/a.toml&#x27; --set picture.size=900" in text
    shutil.rmtree("show/.tcaart")
    run(shlex.split(text.split("```")[1].removeprefix("sh"))[1:])
    assert Path("show/README.md").read_text("utf-8") == text


def test_the_object_is_measured_apart_from_the_pattern(recipe):
    panel = {"form.panel": "relief", "form.refine": 1}
    build_gallery(recipe("a.toml"), "site", panel)
    page = Path("site/pieces/a/index.html").read_text("utf-8")
    made, grown = page.split("The object")[1].split("The pattern, as grown")
    components = tcaart.measure(tcaart.load_volume("a.toml"))["components"]
    assert "<dt>Bodies</dt><dd>1</dd>" in made and "Components" not in made
    assert components > 1 and f"<dt>Components</dt><dd>{components}</dd>" in grown
