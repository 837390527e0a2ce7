"""The parts of the studio that need no server."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import tcaart
from tcaart.bodies.shaping import body_of
from tcaart.recipe import building, presets, writing
from tcaart.recipe.overrides import apply
from tcaart.studio import controls, map_and_variations, page_state, toml_editing
from tcaart.studio.broadcaster import Broadcaster
from tcaart.studio.input_store import tables_of
from tcaart.studio.live import frames, stroke_placement, verdict

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")


@pytest.mark.parametrize("name", presets.names())
def test_every_preset_has_controls_a_map_and_a_text_that_can_be_edited(name):
    recipe, text = tcaart.load(name), presets.path_of(name).read_text()
    groups = {group["title"]: group["controls"] for group in page_state.groups(recipe, str)}
    json.dumps(groups, allow_nan=False)
    for control in (*groups["Pattern"], *groups.get("Object", ())):
        assert control["kind"] != "slider" or control["low"] <= control["value"] <= control["high"]
    assert len(groups["Pattern"]) >= 2 and len(map_and_variations.axes_of(recipe)) >= 2
    changes = {"run.seed": 9, "picture.zoom": 1.5, "title": 'a "b"\n[c]'}
    edited = toml_editing.rewritten(text, apply(tables_of(text), changes))
    assert tcaart.load(tomllib.loads(edited)) == tcaart.load(name, changes)
    assert len(set(text.splitlines()) - set(edited.splitlines())) <= 3


def test_every_key_that_can_matter_has_a_control():
    recipe = tcaart.load("gray-scott-cube")
    keys = set(building.keys_of(building.classes_of(writing.tables(recipe))))
    found = controls.of_keys(recipe, str)
    assert {path for path in keys if path.startswith("model.")} <= set(found) <= keys
    assert "form.passes" not in found and found["form.tileable"]["kind"] == "flag"
    assert "torus" in found["form.shape"]["choices"]
    assert "model.a" in controls.of_keys(tcaart.load("schnakenberg"), str)


@pytest.mark.parametrize(
    "text",
    [
        '# mine\n[model]\nname = "young"\nri = 4 # mine\nro = 5\n[grid]\nshape = 9',
        'model.name = "young" # mine\nmodel.ri = 4\nmodel.ro = 5\ngrid = { shape = 9 }',
        '[Model] # mine\nname = "young"\nri = 4\nro = 5\n[grid]\nshape = 9\n[[grid.pins]]',
        '[run]\nchanges = [\n{step = 1, set = {ri = 3}}, # mine\n]\n[model]\nname = "young"',
    ],
)
def test_an_edit_keeps_comments(text):
    tables = apply(tables_of(text), {"ri": 3, "form.size": [1, 2, 3], "title": "T", "ro": None})
    edited = toml_editing.rewritten(text, tables)
    assert tables_of(edited) == {name: table for name, table in tables.items() if table}
    assert "# mine" in edited or "[Model]" in text


@pytest.mark.parametrize(
    ("old", "new"),
    [("ri = 4", "ri = "), ("ri = 4", "ri = -4"), ("ri = 4", "rii = 4"), ("= 32", "= 0"),
     ("size", "sise"), ('"young"', '"yung"'), ("[grid]", "[gird]"), ("frames = 3", 'style = "x"')],
)  # fmt: skip
def test_an_error_is_found_at_its_line(texts, old, new):
    text = texts["cube"].replace(old, new)
    with pytest.raises(tcaart.InputError) as raised:
        tcaart.load(tables_of(text))
    assert new in text.split("\n")[toml_editing.line_of(str(raised.value), text) - 1]


def test_a_slow_page_gets_only_the_newest_frame():
    with (pages := Broadcaster()).outbox(list) as page:
        pages.post_packet("frame", b"1")
        assert page.take() == b"1"
        for packet in (b"2", b"3"):
            pages.post_packet("frame", packet)
        pages.post_packet("state", b"s")
        assert (page.take(), page.take()) == (b"s", None)
        page.drawn()
        assert (page.take(), page.take()) == (b"3", None)


@pytest.mark.parametrize(
    ("name", "changes", "place", "expected"),
    [
        ("plane", {"form.tiles": 2}, [0.6, 0.25], [0.2, 0.5]),
        ("plane", {"form.tiles": 2, "grid.boundary": "zero-flux"}, [0.6, 0.25], [0.8, 0.5]),
        ("plane", {"picture.zoom": 2}, [0, 1], [0.25, 0.75]),
        ("plane", {"form.panel": "relief"}, [0.3, 0.6, 1, 0.3, 0.6, 0], [0.3, 0.6]),
        ("cube", {"form.shape": "ball"}, [0.5, 0.2, 1, 0.5, 0.2, 0], [0.5, 0.2, 0.9]),
        ("cube", {"grid.domain": "ball"}, [0.5, 0.2, 1, 0.5, 0.2, 0], [0.5, 0.2, 0.87]),
        ("cube", {"picture.cutaway": "half"}, [0.3, 0, 0.6, 0.3, 1, 0.6], [0.3, 0.5, 0.6]),
        ("cube", {"form.foot": 30}, [0.3, 0, 0.2, 0.3, 1, 0.2], [0.3, 0, 0.6]),
        ("ball", {"skin.shape": "disc"}, [0.5, 0.87], [0.5, 0.9, 0]),
    ],
)
def test_a_stroke_lands_where_it_is_seen(texts, name, changes, place, expected):
    volume = tcaart.load_volume(tomllib.loads(texts[name]), changes)
    ((point,),) = stroke_placement.strokes(frames.preview(volume), [place])
    assert point == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("form", "label"),
    [
        ({"process": "filament"}, "Make it self-supporting"),
        ({"size": 4, "process": "powder"}, "Make it larger"),
        ({"fill": 0.93, "process": "resin"}, "Fill the cavities"),
        ({"fill": 0.93, "process": "resin"}, "Drill a drain"),
        ({"fill": 0.12, "pieces": "all"}, "Join the pieces"),
    ],
)
def test_a_remedy_mends_its_fault_or_lessens_it(texts, form, label):
    volume = tcaart.load_volume(tomllib.loads(texts["cube"]), {"form": form | {"refine": 2}})
    faults = verdict.verdict_on(body_of(volume), volume.recipe)["faults"]
    fault, remedy = next((f, r) for f in faults for r in f["remedies"] if r["label"] == label)
    assert np.all(np.abs(np.array(fault["places"]) - 0.5) <= 0.51)
    mended = volume.restyled(remedy["changes"])
    after = verdict.verdict_on(body_of(mended), mended.recipe)["faults"]
    assert fault["words"] not in [each["words"] for each in after]


def test_the_page_asks_for_nothing_outside():
    page = Path(page_state.__file__).parent / "page"
    assert not [path for path in page.iterdir() if "://" in path.read_text("utf-8")]
