import errno
import subprocess
import sys
from pathlib import Path

import pytest

from tcaart.runtime import files
from tcaart.runtime.errors import InputError

WRITER = """
from pathlib import Path
from tcaart.runtime import files
with files.Batch() as batch:
    batch.write_text(Path("theirs"), "whole")
    print(flush=True)
    input()
"""


def contents():
    return {path.name: path.read_text() for path in Path().iterdir()}


@pytest.mark.parametrize("killed", [False, True])
def test_only_a_dead_writers_drafts_are_cleared(killed):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], **pipes) as other:
        other.stdout.readline()
        if killed:
            other.kill()
            other.wait()
        assert "whole" in contents().values()
        Path(".tcaart-0123456789ab.part").write_text("as release 0.1.0 left them")
        Path("mine.part").write_text("")
        with files.writing(Path("ours")) as file:
            file.write(b"new")
        other.communicate(None if killed else b"\n")
    assert contents() == {"ours": "new", "mine.part": ""} | ({} if killed else {"theirs": "whole"})


@pytest.mark.parametrize("failing", range(6))
def test_whichever_rename_fails_the_files_are_all_old(failing, monkeypatch):
    old = dict.fromkeys(["a", "gone", "z"], "old")
    for name, text in old.items():
        Path(name).write_text(text)
    turns, replace = iter(range(99)), Path.replace

    def held(path, target):
        if next(turns) == failing:
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    def rewrite():
        with files.Batch() as batch:
            batch.write_text(Path("a"), "new")
            batch.write_text(Path("added"), "new")
            batch.remove(Path("gone"))
            batch.write_text(Path("z"), "new")

    monkeypatch.setattr(Path, "replace", held)
    if failing < 5:
        with pytest.raises(InputError, match="Close any program that has it open"):
            rewrite()
        assert contents() == old
    else:
        rewrite()
        assert contents() == dict.fromkeys(["a", "added", "z"], "new")


def test_a_disk_without_locks_is_written_and_nothing_on_it_is_taken_for_abandoned(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    Path(".tcaart-0123456789ab-0.part").write_text("in use")
    with files.writing(Path("ours")) as file:
        file.write(b"new")
    assert contents() == {"ours": "new", ".tcaart-0123456789ab-0.part": "in use"}
