"""Where files go, and what happens when they cannot be written."""

import csv
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tcaart
from tcaart.jobs import export
from tcaart.jobs.make import default_folder
from tcaart.jobs.sweeps import journal, runs
from tcaart.pictures import charts

SMALL = {
    "model": {"name": "young", "ri": 3, "ro": 3.8},
    "grid": {"shape": 20},
    "form": {"size": 30, "refine": 1},
    "picture": {"size": 32, "frames": 2},
}
FLAT = "young-spots --grid 32x32 --set picture.size=32"
TEXT = "one\ntwo\rthree\tمی\u200cخواهم 👩\u200d🔬"


@pytest.fixture(scope="module")
def volume():
    return tcaart.load_volume(SMALL)


@contextmanager
def room_for(size):
    """As on a full disk, the write that reaches the limit is cut short, and the next one fails."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


WRITERS = {
    **{f"a{suffix}": tcaart.export for suffix in export.SUFFIXES},
    **{f"a.{kind}": tcaart.render_to for kind in ("png", "jpg", "webp", "svg")},
    **{
        f"film.{kind}": lambda volume, path: tcaart.render_to(volume, path, animate="slices")
        for kind in ("gif", "webp", "mp4")
    },
    **{
        f"plot.{kind}": lambda _, path: charts.save(charts.figure("A", 1, 1), path)
        for kind in ("png", "svg", "pdf")
    },
}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_is_an_error_and_spares_the_old_file(name, volume):
    WRITERS[name](volume, path := Path(name))
    old = path.read_bytes()
    for size in (len(old) // 3, len(old) - 1):
        with pytest.raises(tcaart.InputError, match=f"write {name}: .*too large"), room_for(size):
            WRITERS[name](volume, path)
        assert list(Path().iterdir()) == [path] and path.read_bytes() == old


def test_a_journal_on_a_full_disk_keeps_its_whole_lines():
    with (
        pytest.raises(tcaart.InputError, match="run this again"),
        room_for(250),
        journal.opened(Path("j"), 9) as done,
    ):
        for index in range(9):
            done.add(index, runs.entry("ok"))
    with journal.opened(Path("j"), 9) as done:
        assert len(done.places) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no /dev/full")
@pytest.mark.parametrize("line", ["presets vase", "--help"])
def test_full_standard_output_is_one_error(line):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "tcaart", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    (said,) = done.stderr.splitlines()
    assert done.returncode == 2 and said.startswith("Error: Cannot write standard output: no space")


def test_a_held_mesh_leaves_the_old_run_whole(volume, monkeypatch):
    def contents():
        return {path.name: path.read_bytes() for path in Path("a").iterdir()}

    def held(path, target, replace=Path.replace):
        if "model.3mf" in (path.name, target.name):
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    tcaart.make(volume, "a", {"form.part": "both"})
    old = contents()
    assert old["model.3mf"] != old["model.prusa.3mf"]
    with monkeypatch.context() as patch, pytest.raises(tcaart.InputError, match=r"model\.3mf"):
        patch.setattr(Path, "replace", held)
        tcaart.make(volume, "a")
    assert contents() == old
    assert sorted(tcaart.make(volume, "a")["files"]) == sorted(contents())


def test_a_rerun_clears_drafts_throughout_a_site(run):
    run(f"gallery {FLAT} -o site")
    for folder in [Path("site"), *filter(Path.is_dir, Path("site").rglob("*"))]:
        (folder / ".tcaart-0123456789ab-0.part").touch()
    assert "1 unchanged" in run(f"gallery {FLAT} -o site").out
    assert not list(Path("site").rglob("*.part"))


def folder_for(source, changes):
    return default_folder(source, changes, tcaart.load(source, changes))


def test_different_changes_get_different_folders():
    custom = {"model": {"name": "custom", "f": "a - a1 * u", "g": "u - v", "a": 1, "a1": 1}}
    custom["model"] |= {"Du": 1, "Dv": 10}
    for source, one, other in [
        ("fhn-double-gyroid", {"start.fill": 0.4}, {"form.fill": 0.4}),
        (SMALL, {"title": None}, {"title": "None"}),
        (custom, {"a": 12}, {"a1": 2}),
    ]:
        assert folder_for(source, one) != folder_for(source, other)


@pytest.mark.parametrize(
    ("source", "changes", "suffix"),
    [
        ("labyrinth", {"ri": 6, "ro": 7.6, "run.seed": 7}, "-ri6-ro7.6-seed7"),
        ("labyrinth", {"picture.style": "paper"}, "-stylepaper"),
        ("barrio-spots", {"form.fill": 0.4}, "-fill0.4"),
    ],
)
def test_clear_changes_keep_their_short_folders(source, changes, suffix):
    assert folder_for(source, changes) == Path("out", source + suffix)


def test_a_tilde_is_the_home_folder(run, volume, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("home").absolute()))
    for line in ("make -o ~/m", "grow -o ~/g.npz", "gallery -o ~/site", "stability -o ~/s.svg"):
        run(f"{line} {FLAT}")
    tcaart.export(volume, "~/e.npy")
    tcaart.render_to(volume, "~/r.svg")
    assert [path.name for path in Path().iterdir()] == ["home"]
    assert set(os.listdir("home")) >= {"m", "g.npz", "site", "s.svg", "e.npy", "r.svg"}  # noqa: PTH208


def test_make_points_to_the_command_for_one_file(run, refused):
    assert "tcaart export SOURCE -o piece.STL" in refused(f"make {FLAT} -o piece.STL")
    assert "tcaart render SOURCE -o piece.png" in refused(f"make {FLAT} -o piece.png")
    assert not list(Path().iterdir())
    Path("old.stl").mkdir()
    run(f"make {FLAT} -o old.stl")


def test_an_svg_has_its_whole_title_and_hairlines(volume):
    tcaart.render_to(volume, "a.svg", {"title": f"{TEXT}\x07"})
    title, lines = ElementTree.parse("a.svg").getroot()
    assert title.text == TEXT.replace("\r", "\n")
    assert lines.get("stroke-width") == "0.025"


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_table_keeps_line_breaks_and_joiners():
    titles = [TEXT, "lone\rreturn", "\u200d=1+1"]
    tcaart.sweep("young-spots", {"title": titles}, "s", {"grid.shape": [32, 32]}, pictures=False)
    with Path("s/results.csv").open(newline="", encoding="utf-8") as file:
        assert [row["title"] for row in csv.DictReader(file)] == [*titles[:2], f"'{titles[2]}"]


def test_stability_says_that_it_takes_a_recipe():
    with pytest.raises(tcaart.InputError, match=r"tcaart\.load"):
        tcaart.stability("labyrinth")
