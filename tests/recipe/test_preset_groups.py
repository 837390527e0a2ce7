import json

import pytest
from PIL import Image

import tcaart
from tcaart.recipe import presets


def test_every_preset_is_listed_in_one_group():
    assert presets.GROUPS == ("objects", "sculpture", "flat art", "published science")
    assert sorted(" ".join(presets._MEMBERS.values()).split()) == presets.names()
    grouped = presets.grouped()
    assert tuple(grouped) == presets.GROUPS and grouped["sculpture"][0]["name"] == "labyrinth"
    assert all(each["group"] == group for group in grouped for each in grouped[group])


def test_every_preset_has_a_small_thumbnail():
    paths = [presets.thumbnail_of(name) for name in presets.names()]
    assert set(paths) == set(paths[0].parent.iterdir())
    for path in paths:
        with Image.open(path) as picture:
            assert (picture.format, picture.size) == ("WEBP", (360, 360))
        assert path.stat().st_size <= 24_000
    with pytest.raises(tcaart.InputError, match="no preset"):
        presets.thumbnail_of("../lace")


def test_the_command_lists_them_by_group(run):
    blocks = [block.splitlines() for block in run("presets").out.split("\n\n")]
    listed = {lines[0].lower(): [line.split()[0] for line in lines[1:]] for lines in blocks}
    assert listed == {group: [p["name"] for p in each] for group, each in presets.grouped().items()}
    assert json.loads(run("presets --json").out) == tcaart.presets()
