"""The files that make adds for picture.plot and picture.texture."""

from pathlib import Path

import pytest

import tcaart


def test_make_writes_a_plot():
    report = tcaart.make("young-spots", "made", {"picture.plot": "outlines", "picture.size": 32})
    vpype = pytest.importorskip("vpype")  # It has no release for Python 3.14.
    assert "plot.svg" in report["files"] and len(vpype.read_svg("made/plot.svg", 1)[0]) > 20


def test_make_writes_textures_and_takes_them_away_again():
    small = {"picture.size": 32, "grid.shape": [40, 40]}
    assert tcaart.make("young-spots", "made", small | {"picture.texture": 64})["texture"]
    assert Path("made/texture-normal.png").exists()
    tcaart.make("young-spots", "made", small)
    assert not list(Path("made").glob("texture-*"))
