import itertools
import re
from pathlib import Path

import numpy as np
from PIL import Image

from tcaart.jobs.sweeps import contact_sheet, runs, sweep


def test_each_kind_of_run_without_a_pattern_has_its_own_tile_on_the_page_and_the_sheet(monkeypatch):
    statuses = runs.STATUSES[1:]
    monkeypatch.setattr(runs, "grow_locally", lambda task: runs.entry(statuses[task["index"]]))
    sweep("tiny.toml", folder="s", seeds=range(len(statuses)))
    shown = re.findall(r'src="([^"]+)" alt=""', Path("s/index.html").read_text("utf-8"))
    tiles = [np.asarray(Image.open(f"s/{name}"), int) for name in shown]
    for one, other in itertools.combinations(tiles, 2):
        assert abs(one - other).max(axis=2).mean() > 30
    sheet = np.asarray(Image.open("s/sheet.png"))
    for status, tile in zip(statuses, tiles, strict=True):
        assert np.array_equal(tile, contact_sheet.tile(status))
        assert (sheet == tile[0, 0]).all(axis=2).sum() > runs.PIXELS**2 / 2
