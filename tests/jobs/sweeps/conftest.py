import csv
from pathlib import Path

import pytest

from tcaart.jobs.sweeps import runs


@pytest.fixture(autouse=True)
def _a_tiny_recipe(_in_an_empty_folder, monkeypatch):
    monkeypatch.setenv("TCAART_THREADS", "1")
    Path("tiny.toml").write_text(
        '[model]\nname = "young"\nri = 3\nro = 4\ninhibition = 1.45\n'
        "[grid]\nshape = [32, 32]\n[run]\nsteps = 5\n"
    )


@pytest.fixture
def rows():
    def rows(folder):
        with Path(folder, "results.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def grown(monkeypatch):
    """The numbers, from 0, of the runs that this process carries out."""
    seen, real = [], runs.grow_locally
    monkeypatch.setattr(runs, "grow_locally", lambda task: seen.append(task["index"]) or real(task))
    return seen
