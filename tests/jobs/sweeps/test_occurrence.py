import csv
from collections import Counter
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from tcaart.jobs.ledger import Ledger
from tcaart.jobs.sweeps import runs, structure_map, sweep
from tcaart.jobs.sweeps.occurrence import Occurrence
from tcaart.jobs.sweeps.varying import parse
from tcaart.measures.structure_names import NAMES


def counts(folder):
    with Path(folder, "map.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def texts(vary, found, title="Title"):
    names = list(dict.fromkeys(name for _, _, name in found))
    return structure_map.figure(title, Occurrence(parse(vary), Counter(found), names)).axes[0].texts


def test_the_counts_are_those_of_the_runs_over_every_other_key(rows):
    vary = {"run.seed": [1, 2], "ri": [3, 4], "ro": [4, 9], "start.density": [0.4, 0.5]}
    report = sweep("tiny.toml", vary, "s", pictures=False)
    expected = Counter(
        (row["model.ri"], row["model.ro"], row["structure" if row["status"] == "ok" else "status"])
        for row in rows("s")
    )
    table = counts("s")
    written = Counter(
        {(r["model.ri"], r["model.ro"], name): int(r[name]) for r in table for name in list(r)[3:]}
    )
    assert +written == expected and [row["runs"] for row in table] == ["4"] * 4
    assert list(table[0])[-2:] == ["died", "invalid"]
    for name in ("map.png", "map.svg", "map.csv"):
        assert name in report["files"] and f'href="{name}"' in Path("s/index.html").read_text()


def test_users_text_is_inert_and_their_files_stay(run, refused):
    line = "sweep tiny.toml --no-pictures --vary title==1+1,--><script>$^$ -o s"
    run(line)
    assert [row["title"] for row in counts("s")] == ["'=1+1", "'--><script>$^$"]
    assert not [node for node in ElementTree.parse("s/map.svg").iter() if "script" in node.tag]
    before = Path("s/map.svg").read_bytes()
    run(line)
    assert Path("s/map.svg").read_bytes() == before
    # A folder from 0.2.0 has no ledger, and a map.csv in it is not the sweep's.
    Path("s/map.csv").write_text("mine")
    Path("s/map.svg").unlink()
    Ledger(Path("s"), "sweep").path.unlink()
    assert "map.csv" in refused(line) and Path("s/map.csv").read_text() == "mine"


def test_each_count_is_drawn_at_its_values():
    found = {(0, 0, "bcc"): 11, (0, 1, "bcc"): 23, (1, 1, "fcc"): 47, (1, 0, "bcc"): 5}
    drawn = texts(["beta=0.25,0.75", "grid.length=0.5,1.5"], found)
    at = {text.get_text(): text.get_position() for text in reversed(drawn)}
    last = {text.get_text(): text.get_position() for text in drawn}
    assert at["34"] == pytest.approx((at["0.25"][0], at["bcc"][1]))
    assert at["39"][1] == pytest.approx(at["bcc"][1])
    assert (at["11"][1], at["23"][1]) == pytest.approx((last["0.5"][1], last["1.5"][1]))
    assert last["47"] == pytest.approx((last["0.75"][0], last["1.5"][1]))


@pytest.mark.parametrize(
    "vary",
    [
        ["run.seed=1:1000:1000"],
        ["beta=0.01:0.09:9", "grid.length=0.06:0.25:96"],
        [f"title={'W' * 90},b", f"about={'m' * 90},d"],
    ],
)
def test_no_label_is_cut_off_or_lies_on_another(vary):
    sizes = [len(axis) for axis in parse(vary)] + [1]
    names = [*NAMES, *runs.STATUSES][:: 1 if len(vary) == 1 else 3]
    found = {(n % sizes[0], 7 * n % sizes[1], name): 1234 for n, name in enumerate(names)}
    drawn = texts(vary, found, "A long title " * 20)
    renderer = FigureCanvasAgg(chart := drawn[0].figure).get_renderer()
    boxes = [(text.get_window_extent(renderer).padded(-3), text.get_text()) for text in drawn]
    for box, words in boxes:
        assert chart.bbox.contains(*box.min) and chart.bbox.contains(*box.max), words
    assert not [(a[1], b[1]) for a, b in combinations(boxes, 2) if a[0].overlaps(b[0])]
