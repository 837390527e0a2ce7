import io
import json
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

import tcaart
from tcaart.jobs.sweeps import contact_sheet, journal, page, runs, sweep
from tcaart.runtime import progress, temporary_files

QUICK = "sweep tiny.toml --no-pictures"


def test_an_atlas_has_a_row_a_picture_and_a_recipe_for_each_run(run, rows):
    output = run("sweep tiny.toml --vary ri=3,4 --vary ro=4,9 --seeds 1..2 -o s --json")
    table = rows("s")
    assert "Sweeping 8 runs, about" in output.err
    assert [row["model.ri"] + row["model.ro"] + row["seed"] for row in table] == [
        ri + ro + seed for ri in "34" for ro in "49" for seed in "12"
    ]
    assert [row["status"] for row in table[::2]] == ["ok", "died", "invalid", "died"]
    assert json.loads(output.out)["statuses"] == {"died": 4, "ok": 2, "invalid": 2}
    recipe = tcaart.load("s/runs/2.toml")
    assert recipe == tcaart.load("tiny.toml", {"run.seed": 2})
    for name, value in tcaart.measure(tcaart.grow(recipe)).items():
        if isinstance(value, str | float | int):
            assert table[1][name].lower() == str(value).lower()
    html = Path("s/index.html").read_text()
    assert html.count("<li ") == 8 and "make tiny-2-" in html and 'src="runs/2.webp"' in html
    for name in ("sheet.png", "map.png", "runs/1.webp"):
        assert np.ptp(np.asarray(Image.open(f"s/{name}").convert("L"))) > 50


def test_runs_without_a_pattern_are_rows_under_the_same_header(rows):
    sweep("tiny.toml", {"inhibition": [0.001]}, "filled", pictures=False)
    small = {"grid.shape": [16, 16], "run.steps": 200, "run.solver": "spectral"}
    for name, dt in {"lived": 0.05, "diverged": 1e3}.items():
        sweep("barrio-stripes", {"run.dt": [dt]}, name, small, pictures=False)
    sweep("barrio-stripes", "start.amplitude=0", "flat", small, pictures=False)
    for status in ("filled", "diverged", "flat"):
        assert rows(status)[0]["status"] == status and rows(status)[0]["note"]
    assert list(rows("diverged")[0]) == list(rows("lived")[0])


def test_users_text_is_inert(rows):
    sweep("tiny.toml", {"title": ["=1+1", "<b>$^$"], "form.level": [-0.001]}, "s", pictures=False)
    assert (rows("s")[0]["title"], rows("s")[0]["form.level"]) == ("'=1+1", "-0.001")
    assert "<b>" not in Path("s/index.html").read_text()


def test_find_stops_at_the_first_hit_on_any_number_of_workers(run, rows):
    line = f"{QUICK} --vary ro=4,9 --seeds 1..6 --find uniform"
    for workers in (1, 3):
        assert "uniform in run 7" in run(f"{line} --threads {workers} -o s{workers}").out
    assert rows("s1") == rows("s3") and len(rows("s1")) == 7
    assert len(Path("s1/journal.jsonl").read_text().splitlines()) == 7
    assert tcaart.load("s3/found.toml") == tcaart.load("tiny.toml", {"ro": 9})
    assert "No run gave fcc" in run(f"{line} --find fcc -o s1").out
    assert len(rows("s1")) == 12 and not Path("s1/found.toml").exists()


def test_a_killed_sweep_continues_to_the_same_rows(run, grown):
    line, log = f"{QUICK} --seeds 1..60", Path("s/journal.jsonl")
    code = "import tcaart.cli; tcaart.cli.main()"
    with subprocess.Popen([sys.executable, "-c", code, *line.split(), "-o", "s"]) as process:
        while process.poll() is None and not (log.exists() and log.read_text().count("\n") > 2):
            time.sleep(0.005)
        process.kill()
    lines = log.read_bytes().splitlines(keepends=True)
    log.write_bytes(b"".join(lines[:2]) + lines[2][:30])
    assert "2 done already" in run(f"{line} -o s").err
    assert grown == list(range(2, 60))
    run(f"{line} -o whole")
    assert Path("s/results.csv").read_bytes() == Path("whole/results.csv").read_bytes()


def test_a_lost_local_worker_costs_only_time(rows):
    killed = []

    def kill_one(stage, done, total):
        if stage == "runs" and done == 2:
            killed.extend(set(psutil.Process().children()) - before)
            killed[0].kill()

    before = set(psutil.Process().children())
    with tcaart.runtime.threads.using(2), progress.watching(kill_one):
        sweep("tiny.toml", folder="s", seeds="1..12", pictures=False)
    assert killed and [row["status"] for row in rows("s")] == ["ok"] * 12


def test_another_sweeps_folder_is_refused(run, refused, grown):
    np.save("start.npy", np.random.default_rng(1).random((32, 32)) > 0.5)
    line = f"{QUICK} --set start.file=start.npy -o s --vary ri=2,3"
    run(line)
    assert "all done already" in run(line).err and grown == [0, 1]
    with temporary_files.locked_folder(Path("s")):
        assert "is running" in refused(line)
    assert "another sweep" in refused(f"{line},3.5")
    np.save("start.npy", ~np.load("start.npy"))
    assert "another sweep" in refused(line)
    Path("index.html").write_text("mine")
    assert "overwrite" in refused(f"{QUICK} --seeds 1 -o .")


def test_a_large_sweep_has_a_bounded_sheet_and_several_pages(monkeypatch):
    monkeypatch.setattr(contact_sheet, "MOST_CELLS", 6)
    monkeypatch.setattr(page, "CELLS_A_PAGE", 8)
    sweep("tiny.toml", folder="s", seeds="1..20", pictures=False)
    sweep("tiny.toml", folder="s", seeds="1..20")
    assert max(Image.open("s/sheet.png").size) < 4 * runs.PIXELS
    assert 'src="../runs/20.webp"' in Path("s/pages/3.html").read_text()


def test_the_journal_keeps_no_runs_in_memory():
    tracemalloc.start()
    with journal.opened(Path("j"), 10**9) as done:
        for index in reversed(range(5000)):
            done.add(index, runs.entry("ok", str(index)))
        assert done[77]["note"] == "77" and done.get(5000) is None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 + io.DEFAULT_BUFFER_SIZE


def test_a_filled_domain_is_filled(rows):
    sweep("tiny.toml", {"inhibition": [0.001]}, "s", {"grid.domain": "ball"}, pictures=False)
    assert rows("s")[0]["status"] == "filled"
