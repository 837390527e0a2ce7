"""A user's program, written against release 0.2.0. It must pass, unchanged, on every later one.

It uses only what that release added to the public interface, and allows for more of everything.
"""

import json
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import tomli_w
import trimesh
from PIL import Image

import tcaart

INTERFACE = tomllib.loads(Path(__file__).with_name("interface-0.2.toml").read_text("utf-8"))
HELD = {"name": "young", "ri": 2.5, "ro": 4, "fill": 0.5}
SMALL = {"run": {"steps": 4}, "picture": {"size": 24}}
RECIPES = {
    "cube": SMALL | {"model": HELD, "grid": {"shape": 12}, "form": {"size": 20, "refine": 1}},
    "plane": SMALL | {"model": HELD, "grid": {"shape": [32, 32]}},
    "ball": SMALL | {"model": HELD, "skin": {"size": 18, "wavelength": 7}, "run": {"steps": 12}},
}

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")


@pytest.fixture(autouse=True)
def _the_users_files(_in_an_empty_folder):
    for name, tables in RECIPES.items():
        Path(f"{name}.toml").write_text(tomli_w.dumps(tables))
    Image.linear_gradient("L").resize((16, 12)).save("ramp.png")
    trimesh.creation.box([12, 18, 14]).export("box.stl")


@pytest.fixture(scope="module")
def skin():
    return tcaart.load_volume(RECIPES["ball"])


def leaves(value, *path):
    """Each number or text in nested tables and lists, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    inner = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in inner for at, leaf in leaves(item, *path, key).items()}


def tables_of(keys):
    tables = {}
    for path, value in keys.items():
        section, key = path.split(".")
        tables.setdefault(section, {})[key] = value
    return tables


def names(table, group):
    return set(INTERFACE[table][group].split())


# Recipes


def test_every_preset_is_listed_in_a_group_and_loads():
    listed = {preset["name"]: preset for preset in tcaart.presets()}
    for name in INTERFACE["presets"].split():
        assert listed[name]["group"] and tcaart.load(name).model.name == listed[name]["model"]


@pytest.mark.parametrize("group", INTERFACE["keys"])
def test_every_key_takes_its_values_and_gives_them_back(run, group):
    keys = dict(INTERFACE["keys"][group])
    needed = keys.pop("with")
    for path, values in keys.items():
        for value in values:
            Path("mine.toml").write_text(tomli_w.dumps(tables_of(needed | {path: value})))
            printed = leaves(json.loads(run("presets mine.toml --json").out))
            assert leaves(tables_of({path: value})).items() <= printed.items(), (path, value)
            assert tcaart.load(tables_of(needed), {path: value}) == tcaart.load("mine.toml"), path


@pytest.mark.parametrize(
    ("source", "typed", "meant"),
    [
        ("cube.toml", {"form.size": "2.5 cm"}, {"form.size": 25}),
        ("cube.toml", {"form.size": "8 × 6 × 4 cm"}, {"form.size": [80, 60, 40]}),
        ("cube.toml", {"Picture.Size": "80x60 px"}, {"picture.size": [80, 60]}),
        ("cube.toml", {"grid.height": 30}, {"form.height": 30}),
        ("ball.toml", {"skin.height": "1 in"}, {"skin.size": None, "skin.height": 25.4}),
        ("gray-scott-worms", {"feed": 0.04, "kill": 0.06}, {"F": 0.04, "K": 0.06}),
    ],
)
def test_a_key_may_be_typed_in_other_ways(source, typed, meant):
    assert tcaart.load(source, typed) == tcaart.load(source, meant)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_may_be_saved_in_each_encoding(encoding):
    Path("a.toml").write_text(
        'title = "Café"\r\n[model]\r\nname = "young"\r\n', encoding, newline=""
    )
    assert tcaart.load("a.toml").title == "Café"


def test_the_schema_accepts_a_recipe_and_marks_a_mistake(run):
    run("schema -o recipe.schema.json")
    schema = json.loads(Path("recipe.schema.json").read_bytes())
    assert json.loads(run("schema").out) == schema
    validator = jsonschema.validators.validator_for(schema)(schema)
    assert validator.is_valid(RECIPES["ball"])
    assert not validator.is_valid(RECIPES["ball"] | {"skin": {"wavelenght": 7}})


@pytest.mark.parametrize(
    ("source", "file", "path"),
    [
        ("lace", "box.stl", ("skin", "shape")),
        ("cube.toml", "box.stl", ("form", "mesh")),
        ("halftone", "ramp.png", ("model", "fill", "image")),
    ],
)
def test_on_gives_a_recipe_the_users_file(run, source, file, path):
    printed = json.loads(run(f"presets {source} --on {file} --json").out)
    assert Path(leaves(printed)[path]).name == file


# Simulation


def test_a_steered_and_painted_run_is_grown_again_from_its_recipe():
    told = []
    simulation = tcaart.Simulation(
        source="plane.toml",
        overrides={"run.seed": 2},
        threads=1,
        progress=lambda *n: told.append(n),
    )
    assert (simulation.steps, simulation.total, simulation.stopped) == (0, 4, None)
    assert simulation.step() == 1 and simulation.step(count=4) == 4 and told
    simulation.set(overrides={"model.fill": 0.4, "picture.style": "ink"})
    simulation.paint([[0.2, 0.2], [0.8, 0.2]])
    simulation.paint(through=[[0.5, 0.7]], radius=0.2, state="dead")
    simulation.cancel()
    simulation.step(2)
    volume = simulation.snapshot()
    assert isinstance(volume, tcaart.Volume) and volume.steps == simulation.steps == 7
    assert [change.step for change in volume.recipe.run.changes] == [5]
    assert np.array_equal(tcaart.grow(volume.recipe).field, volume.field)
    resumed = tcaart.Simulation(volume)
    assert resumed.step() == simulation.step() == 1
    assert np.array_equal(resumed.snapshot().field, simulation.snapshot().field)


def test_a_refused_change_changes_nothing():
    simulation = tcaart.Simulation("plane.toml")
    with pytest.raises(tcaart.InputError, match=r"grid\.shape"):
        simulation.set({"model.fill": 0.2, "grid.shape": 16})
    simulation.step(4)
    assert np.array_equal(simulation.snapshot().field, tcaart.load_volume("plane.toml").field)


def test_paint_wakes_a_run_that_has_died():
    changes = {"grid.shape": [32, 32], "start.density": 0, "run.until": "steps"}
    simulation = tcaart.Simulation("young-spots", changes)
    simulation.step(3)
    assert simulation.stopped == "died"
    simulation.paint([[0.5, 0.5]], radius=0.1)
    assert simulation.step() == 1 and simulation.stopped is None
    assert simulation.snapshot().arrays["state"][16, 16]


def test_a_stroke_on_a_skin_is_placed_in_shares_of_its_box():
    simulation = tcaart.Simulation("ball.toml")
    simulation.paint([[0.5, 0.5, 1]], radius=0.15, state="dead")
    simulation.step()
    volume = simulation.snapshot()
    assert volume.box() == pytest.approx([18] * 3, abs=0.1)
    near = np.linalg.norm(volume.arrays["points"] - [9, 9, 18], axis=1) < 1.2
    assert near.any() and (volume.field[near] < 0).all()


# Volumes


@pytest.mark.parametrize(
    ("changes", "more"),
    [
        ({}, "lead"),
        ({"skin.pins": [{"text": "A"}]}, "lead held_live held_dead"),
        ({"model.name": "brusselator"}, "u v solver_u solver_v"),
    ],
)
def test_a_skin_has_a_value_for_each_point_in_memory_and_in_its_file(changes, more):
    volume = tcaart.load_volume("ball.toml", changes)
    volume.save("a.npz")
    (count,) = volume.field.shape
    with np.load("a.npz") as file:
        for name in names("arrays", "skin") | set(more.split()):
            is_vector = name in ("points", "normals", "inward")
            assert file[name].shape == ((count, 3) if is_vector else (count,)), name
            assert np.array_equal(file[name], volume.arrays[name]), name
        assert np.array_equal(file["field"], volume.field)
        assert json.loads(str(file["meta"]))["recipe"]["skin"]["wavelength"] == 7


def test_a_skins_points_are_in_millimetres(skin):
    points, normals, areas = (skin.arrays[name] for name in ("points", "normals", "areas"))
    np.testing.assert_allclose(points - 9, 9 * normals, atol=0.3)
    assert areas.sum() == pytest.approx(np.pi * 18**2, rel=0.02)


def test_equations_keep_each_species_by_its_name():
    keys = {"model.name": "custom", "model.equations": {"hare": "-hare", "fox": "hare"}}
    keys |= {"grid.shape": [8, 8], "start.values": {"hare": "1 + x", "fox": 0}, "run.time": 1}
    arrays = tcaart.load_volume(tables_of(keys)).arrays
    assert arrays["hare"][[0, -1], 0] == pytest.approx([np.exp(-1), 2 * np.exp(-1)], rel=0.02)
    assert arrays["fox"][0, 0] == pytest.approx(1 - np.exp(-1), rel=0.02)


def test_arrays_images_and_meshes_are_taken_from_memory():
    cells = np.random.default_rng(1).normal(size=(10, 10, 10))
    assert tcaart.measure(cells)["fill"] == pytest.approx((cells > 0).mean())
    assert np.array_equal(tcaart.load_volume(cells).field > 0, cells > 0)
    assert tcaart.render(cells, {"picture.size": 16}).size == (16, 16)
    with Image.open("ramp.png") as image:
        fill = {"image": image, "range": [0.3, 0.7]}
        changes = {"model.fill": fill, "form.mesh": trimesh.creation.box([12, 18, 14])}
        report = tcaart.make(RECIPES["cube"], "made", changes)
    assert report["mesh"]["size"] == pytest.approx([12, 18, 14], abs=0.5)
    assert len(list(Path("made/inputs").iterdir())) == 2
    assert tcaart.load_volume("made")._repr_png_().startswith(b"\x89PNG")


# Objects and pictures


@pytest.mark.parametrize("finish", ["lace", "emboss", "engrave", "inlay"])
def test_a_saved_skin_takes_each_finish(skin, finish):
    report = tcaart.make(skin, "made", {"form.finish": finish})
    assert names("fields", "skin") <= report.keys()
    assert names("fields", "mesh") <= report["mesh"].keys()
    assert report["mesh"]["valid"] and max(report["mesh"]["size"]) == pytest.approx(18, abs=0.5)
    assert ({"model.3mf", "model.prusa.3mf"} <= set(report["files"])) == (finish == "inlay")


def test_a_skin_grows_on_the_users_mesh(run):
    line = "export ball.toml --on box.stl --set skin.up=y --set skin.height=20 -o a.stl"
    run(f"{line} --set form.finish=engrave")
    assert trimesh.load("a.stl").extents == pytest.approx([13.3, 15.6, 20], abs=0.5)


def test_the_verdict_speaks_of_the_process_and_the_repairs():
    changes = {"form.process": "resin", "form.overhang": 45, "form.material": "brass"}
    changes["form.subtract"] = {"shape": "cylinder", "size": 5}
    mesh = tcaart.export(tcaart.load_volume("cube.toml"), "a.stl", changes)["mesh"]
    assert {"trapped", "trapped_at", "overhang_changed"} <= mesh.keys()
    assert mesh["material"] == "brass" and mesh["weight"] > 8 * mesh["volume"] / 1000


def test_a_halftone_prints_at_its_dpi(run):
    run("make halftone --on ramp.png --grid 48 --set form.size=25.4 --set picture.dpi=64 -o made")
    with Image.open("made/picture.png") as picture:
        assert picture.size == (64, 48) and picture.info["dpi"] == pytest.approx((64, 64), abs=0.1)


def test_a_plane_is_plotted_and_exported_as_a_height_map():
    volume = tcaart.load_volume("plane.toml")
    tcaart.render_to(volume, "a.svg", {"picture.plot": "centre-lines", "picture.pen": 0.5})
    assert 'stroke-width="0.5"' in Path("a.svg").read_text()
    tcaart.export(volume, "height.png")
    with Image.open("height.png") as heights:
        assert np.asarray(heights).max() > 60_000
    assert tcaart.load("height.png") == volume.recipe


@pytest.mark.parametrize("animate", ["morph", "fill=0.3:0.6"])
def test_a_pattern_moves_in_a_loop(run, animate):
    run(f"render plane.toml -o a.gif --animate {animate} --set picture.frames=4")
    with Image.open("a.gif") as film:
        assert film.n_frames == 4


def test_a_series_of_meshes_is_numbered(run):
    run("export cube.toml -o a/grow.ply --animate growth --set picture.frames=2")
    tcaart.export(
        tcaart.load_volume("cube.toml"), "b/m.stl", {"picture.frames": 2}, animate="morph"
    )
    assert all(Path(name).exists() for name in ("a/grow-0001.ply", "b/m-0001.stl", "b/m-0002.stl"))


def test_a_gallery_shows_variations(run):
    line = "gallery plane.toml --variations 2 --markdown --threads 1 --json -o near"
    assert json.loads(run(line).out)["made"] == ["plane-variation-1", "plane-variation-2"]
    report = tcaart.build_gallery("plane.toml", "far", variations=1, far=True, scheduler=None)
    assert report["made"] == ["plane-far-variation-1"]


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("studio", "--no-browser --port --output --set --seed --steps --grid --on"),
        ("gallery", "--far --scheduler"),
    ],
)
def test_a_command_lists_its_flags(run, command, flags):
    listing = run([command, "--help"]).out
    assert all(flag in listing for flag in flags.split())
