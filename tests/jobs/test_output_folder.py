from pathlib import Path

import numpy as np
import pytest

from tcaart.runtime import temporary_files

SMALL = "young-spots --set picture.size=32 --set start.file=Cells.NPY -o a"
JOBS = [f"make {SMALL}", f"gallery {SMALL}", f"sweep {SMALL} --seeds 1"]


@pytest.fixture(autouse=True)
def _cells(_in_an_empty_folder):
    with Path("Cells.NPY").open("wb") as file:
        np.save(file, np.arange(32 * 32).reshape(32, 32) % 7 < 2)


@pytest.mark.parametrize("line", JOBS)
def test_one_job_has_a_folder_at_a_time(line, run, refused):
    Path("a").mkdir()
    with temporary_files.locked_folder(Path("a")):
        assert "Another tcaart is running in a" in refused(line)
    assert not list(Path("a").iterdir())
    run(line)


def test_every_job_gives_an_inputs_copy_the_same_name(run):
    for number, line in enumerate(JOBS):
        run(f"{line}{number}" + " --with-inputs" * line.startswith("gallery"))
    run("make a0/recipe.toml -o again")
    names = [path.name for path in Path().rglob("inputs/*")]
    assert len(names) == 4 and len(set(names)) == 1 and names[0].startswith("cells-")
