"""The parts of the studio that need no server."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage

import tcaart
from tcaart import dials
from tcaart.jobs.output_folder import OutputFolder
from tcaart.meshes.bodies import body_of
from tcaart.recipe import building, inputs, presets, writing
from tcaart.recipe.overrides import apply
from tcaart.studio import (
    control_groups,
    controls,
    dropped_files,
    map_and_variations,
    own_file,
    page_state,
    toml_editing,
)
from tcaart.studio.broadcaster import Broadcaster
from tcaart.studio.document import Document
from tcaart.studio.favourites import Favourites
from tcaart.studio.input_store import InputStore, tables_of
from tcaart.studio.live import frames, stroke_placement, verdict
from tcaart.studio.live.playback import Playback
from tcaart.studio.opened_source import OpenedSource
from tcaart.studio.protocol import Set
from tcaart.studio.undo_history import UndoHistory

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")

RECIPES = [
    *map(presets.path_of, presets.names()),
    *sorted((Path(__file__).parents[2] / "gallery/pieces").glob("*.toml")),
]


@pytest.mark.parametrize("name", presets.names())
def test_every_preset_has_controls_a_map_and_a_text_that_can_be_edited(name):
    recipe, text = tcaart.load(name), presets.path_of(name).read_text()
    groups = {group["title"]: group["controls"] for group in control_groups.groups(recipe, str)}
    json.dumps(groups, allow_nan=False)
    for control in (*groups["Pattern"], *groups.get("Object", ())):
        assert control["kind"] != "slider" or control["low"] <= control["value"] <= control["high"]
    assert len(groups["Pattern"]) >= 2 and len(map_and_variations.axes_of(recipe)) >= 2
    changes = {"run.seed": 9, "picture.zoom": 1.5, "title": 'a "b"\n[c]'}
    edited = toml_editing.rewritten(text, apply(tables_of(text), changes))
    assert tcaart.load(tomllib.loads(edited)) == tcaart.load(name, changes)
    assert len(set(text.splitlines()) - set(edited.splitlines())) <= 3


@pytest.fixture
def document():
    root = Path.cwd()
    return Document(UndoHistory(OutputFolder(root, "studio"), "work"), InputStore(root, root))


def settings_of(control):
    """What a page sends for a slider's ends and middle, or for its choices."""
    if control["kind"] == "slider":
        low, high = control["low"], control["high"]
        by = "dial" if control.get("turns") else "value"
        middle = low + (high - low) / 2 // control["step"] * control["step"]
        return [(value, by) for value in (low, middle, high)]
    by = "typing" if control.get("isTyped") else "value"
    unset = [(None, "value")] * bool(control.get("optional") and "choices" in control)
    choices = control.get("choices", ())
    few = choices[:: len(choices) // 3 or 1]  # Shapes and styles are many, and alike to a recipe.
    return [(choice, by) for choice in few] + unset


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.stem)
def test_every_leading_control_takes_its_values(path):
    source = OpenedSource(str(path), Path.cwd())
    document = Document(UndoHistory(OutputFolder(Path.cwd(), "studio"), "work"), source.store)
    document.write(text := source.text())
    tables = inputs.resolve_paths(tables_of(text), Path())
    groups = control_groups.groups(document.recipe, str)
    for control in (c for group in groups if not group["folded"] for c in group["controls"]):
        for value, by in settings_of(control):
            changes = document.changes_for(Set(changes={control["path"]: value}, by=by))
            changed = building.build(apply(tables, inputs.resolve_paths(changes, Path())))
            if by == "dial":
                assert dials.value_of(changed, control["path"]) == pytest.approx(value, rel=0.01)


@pytest.mark.parametrize("name", ["labyrinth", "droplets"])
def test_a_dial_that_is_dragged_about_and_back_leaves_the_model_as_it_was(document, name):
    document.write(presets.path_of(name).read_text())
    model = document.recipe.model
    for share in (*np.random.default_rng(0).uniform(0.8, 1.2, 30).round(2).tolist(), 1):
        document.change(Set(changes={"model.ri": model.ri * share}, by="dial"))
    assert dict(document.recipe.model) == dict(model)


def test_a_refused_dial_names_only_itself(document, texts):
    document.write(texts["cube"])
    with pytest.raises(
        tcaart.InputError, match=r"^model\.ri cannot be 500 .* Try 3 to 5\.12 cells"
    ):
        document.change(Set(changes={"model.ri": 500}, by="dial"))


@pytest.mark.parametrize("name", ["ball.stl", "photo.png"])
def test_every_preset_takes_the_users_file_or_says_why_not(document, name):
    trimesh.creation.box((50, 60, 70)).export("ball.stl")
    Image.linear_gradient("L").save("photo.png")
    store, file = document.store, document.store.keep(Path(name))
    piece, refused = tcaart.load(next(dropped_files.starter_recipe(file, name))), set()
    for preset in presets.names():
        try:
            recipe = store.load(own_file.preset_on(preset, piece, store))
        except tcaart.InputError as error:
            assert f"cannot take {name}" in str(error)
            refused.add(preset)
        else:
            assert inputs.files_of(recipe) == [file] and own_file.name_of(recipe) == name
            if name == "ball.stl":
                sized = recipe.skin or recipe.form  # Without a size, a mesh keeps its own.
                assert (sized.size, sized.height) == (70 if recipe.space.domain else None, None)
    assert not refused & {"zebra", "lace-vase", "leopard", "labyrinth", "young-spots"}


def test_zebra_grows_on_a_flat_shape(document):
    Image.radial_gradient("L").save("photo.png")
    store, small = document.store, {"skin.size": 20, "run.steps": 5}
    piece = tcaart.load("lace", {"skin.shape": store.keep(Path("photo.png"))})
    document.write(presets.path_of("zebra").read_text("utf-8"))
    document.change(Set(changes={"skin.shape": "disc"}))
    for recipe in (document.recipe, store.load(own_file.preset_on("zebra", piece, store))):
        assert np.ptp(tcaart.grow(tcaart.load(recipe, small)).field) > 0


def test_kept_pieces_have_their_own_titles_and_not_the_presets_tips(document):
    favourites = Favourites(document.store)
    for seed in (1, 2, 2, 3):
        favourites.add(tcaart.load("zebra", {"run.seed": seed}))
    favourites.add(tcaart.load("zebra", {"title": "Zebra (2)", "about": "Mine."}))
    kept = {r.title: r.about for r in map(tcaart.load, favourites.paths().values())}
    assert kept == {"Zebra": "", "Zebra (2)": "", "Zebra (3)": "", "Zebra (4)": "Mine."}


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


def test_marks_remedies_and_strokes_do_not_depend_on_where_the_file_has_the_model(texts):
    found = []
    for shift in ([0, 0, 0], [300, -200, 100]):
        cone = trimesh.creation.cone(9, 20, sections=12)
        cone.apply_scale([1, 1, -1]).apply_translation(shift).export(name := f"{shift[0]}.stl")
        changes = {"skin.shape": name, "skin.size": None, "skin.up": "z", "skin.wavelength": 6}
        form = {"finish": "engrave", "depth": 0.5, "wall": 2, "process": "resin"}
        volume = tcaart.load_volume(tomllib.loads(texts["ball"]), changes | {"form": form})
        frame = frames.of_body(volume, body := body_of(volume), is_final=True)
        ((stroke,),) = stroke_placement.strokes(frame, [[0.5, 0.5, 1, 0.5, 0.5, 0]])
        faults = verdict.verdict_on(body, volume.recipe)["faults"]
        remedies = [remedy for fault in faults for remedy in fault["remedies"]]
        (drain,) = (r["changes"]["form.subtract"][0] for r in remedies if "drain" in r["label"])
        places = np.array([fault["places"][0] for fault in faults if fault["places"]])
        assert stroke == pytest.approx([0.5, 0.5, 1], abs=0.05) and len(places) > 1
        assert np.abs(places - 0.5).max() <= 0.51 and np.abs(drain["at"]).max() < 7
        found.append(drain["size"])
    assert found[1] == pytest.approx(found[0], abs=4)


def test_the_page_asks_for_nothing_outside():
    page = Path(page_state.__file__).parent / "page"
    assert not [path for path in page.iterdir() if "://" in path.read_text("utf-8")]


def test_a_large_grown_form_has_a_preview_in_the_colours_of_its_age():
    volume = tcaart.load_volume("coral", {"grid.shape": 96, "run.steps": 12})
    assert frames.preview(volume).body.solid.pattern.size < volume.field.size


def test_a_run_whose_frames_are_slow_keeps_its_pace(texts):
    run = Playback(tomllib.loads(texts["plane"]) | {"run": {"steps": 90}})
    run.play()
    run.advance(60, lambda: False)
    assert run.simulation.steps == 1
    run.due -= 60
    run.advance(60, lambda: False)
    assert run.simulation.steps == 9


@pytest.mark.parametrize("name", ["lace", "lace-pendant"])
def test_a_skins_preview_has_the_holes_of_the_finished_piece(name):
    volume = tcaart.grow(tcaart.load(name, {"skin.wavelength": 7}))
    cloud, preview = volume.surface.cloud, frames.preview(volume)
    within = cloud.points - 0.8 * cloud.normals

    def depths(body):
        grid = body.solid.sample_grid
        at = (within - grid.corner) / grid.pitch
        return grid.pitch * ndimage.map_coordinates(body.solid.pattern, at.T, order=1)

    rough, sharp = depths(preview.body), depths(body_of(volume))
    assert preview.volume is volume and 0.1 < (sharp < -0.4).mean() < 0.6
    assert ((rough > 0) != (sharp > 0))[np.abs(sharp) > 0.4].mean() < 0.01
    assert np.array_equal(depths(frames.preview(volume).body), rough)
